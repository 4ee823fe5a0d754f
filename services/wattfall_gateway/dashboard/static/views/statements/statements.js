// Settlement statements, and the statement of account for a period.

import { address, get } from "../../api.js";
import { askAnew, askedIn, asking } from "../../parts/asking.js";
import { actions, button, live, page, tabs, viewLink } from "../../parts/panel.js";
import { choice, columnsOf, reportTable, rowsTable } from "../../parts/table.js";
import { setting } from "../../route.js";
import { session } from "../../session.js";
import { longDay, named } from "../../words.js";

const ACCOUNTS = {
  receivable: "Debts", payable: "Credit invoices", claims: "Claims", rights: "Rights", bounced: "Bounced payouts",
  credit: "Credit", security: "Security", escrow: "Escrow",
};

export const runOf = (row) => (row.run === "true_up" ? "True-up" : named(row.run));
export const STATEMENT = { name: "statement_id", draw: (row) => viewLink(row.statement_id, ["statements", row.statement_id]) };
export const signs = () => (session.me.counter_party
  ? "You owe a positive amount, and are owed a negative one."
  : "A positive amount is owed to the operator, and a negative one by it.");

export default function statements() {
  return page({ title: "Statements", about: signs() },
    tabs({ id: "settlement", title: "Settlement statements", draw: settlement }, { id: "account", title: "Statement of account", draw: account }));
}

function settlement() {
  return reportTable("settlement-statements", {
    title: "Every version", about: "Each bills its change from the one before.", sort: "-issued,-operating_day", size: 20,
    empty: "No statement has been issued here. A day gets one once its awards or meter data have come.",
    columns: [STATEMENT, "operating_day", "market", { name: "run", label: "Version", draw: runOf },
      "issued", "participant_id", "total", "billed", { name: "basis", label: "Data" }],
    choices: [choice("Any market", "market", ["dam", "rtm"]), choice("Any version", "run", ["initial", "final", "true_up", "resettlement"])],
  });
}

/** It reads the whole ledger, so it is drawn up only when it is asked for, and is not kept live. */
function account() {
  const { today } = session.market;
  const defaults = { firm: session.me.counter_party || undefined, from: today && `${today.slice(0, 7)}-01`, to: today };
  const asked = { ...defaults, ...askedIn(["firm", "participant", "from", "to"]) };
  const firms = [...session.firms].map(([id, name]) => [id, name ? `${id}: ${name}` : id]);
  const membersOf = (firm) => [...session.participants.values()].filter((it) => it.counter_party === firm).map((it) => it.participant_id);
  const question = {
    title: "Whose, and for when",
    about: "Each account entry by entry: invoices, payments, payouts, claims and security.",
    asked,
    layout: "row",
    fields: ({ firm, from }) => [
      { name: "firm", label: "Firm", options: firms },
      { name: "participant", label: "Participant", options: membersOf(firm).map((it) => [it, it]), isOptional: true, hint: "Blank for all." },
      { name: "from", label: "From", type: "date", max: today },
      { name: "to", label: "To", type: "date", min: from, max: today },
    ],
    verb: "Show",
    act: (values) => askAnew({ ...values, asked: String(Date.now()) }),
  };
  const path = ["statements", asked.participant || asked.firm];
  const parameters = (format) => ({ from: asked.from, to: asked.to, counter_party: asked.participant ? "" : "true", format });
  const file = (format) => button(`Download ${format.toUpperCase()}`, { href: address(path, parameters(format)), download: "" });
  const draw = (rows) => [actions(["pdf", "xlsx", "csv"].map(file)), entries(rows, path[1])];
  return asking(question, () => setting("firm") && live([], () => get(path, parameters("json")), draw, [asked, setting("asked")]));
}

function accountOf({ account: name }) {
  const [kind, ...rest] = name.split(":");
  return `${ACCOUNTS[kind] ?? named(kind)}, ${rest.join(", ").replace(/(?<=, )[a-z_]+$/, (form) => form.replaceAll("_", " "))}`;
}

function entries(rows, party) {
  const period = rows.length ? `, ${longDay(rows[0].date)} to ${longDay(rows.at(-1).date)}` : "";
  // A reference is an invoice, receipt, payout, claim or right, except in these accounts or where it lists several.
  const isExplained = ({ account, reference }) => reference && !reference.includes(" ") && !/^(security|escrow|bounced):/.test(account);
  const figure = (row, column) => (column !== "balance" && row.isExplained ? { id: row.reference } : null);
  return rowsTable(rows.map((it) => ({ ...it, account: accountOf(it), isExplained: isExplained(it) })), {
    id: "entries", title: `Account of ${party}${period}`, size: 25, figure,
    about: "Press Show for later entries.", empty: "Nothing was owed or moved in this period.",
    columns: columnsOf("account date entry reference debit$ credit$ balance$").map((it) => ({ ...it, wraps: it.name === "entry" })),
  });
}
