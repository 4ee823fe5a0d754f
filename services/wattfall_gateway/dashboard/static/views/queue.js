// What needs a person, the most pressing first. Then the inputs that wait, the change log and all decisions.

import { get } from "../api.js";
import { h } from "../library.js";
import { grouped } from "../money.js";
import { button, empty, live, page, rowButton, tile, tiles } from "../parts/panel.js";
import { actionsColumn, choice, reportTable } from "../parts/table.js";
import { mayRead, session } from "../session.js";
import { named } from "../words.js";
import { decide, decisionButtons } from "./decisions.js";

// The decisions that deal with an alert of each kind. Any other can only be acknowledged.
const REMEDIES = {
  security_return_waiting: { Return: "return_security", Dismiss: "dismiss" },
  overpayment: { "Refund": "refund", "Book as security": "book_security", "Acknowledge": "acknowledge" },
  payout_bounced: { "Send again": "resend" },
  bank_report_late: { Waive: "waive_bank_report" },
  no_activity: { "Use another month": "use_activity" },
  cycle_incomplete: { Withdraw: "withdraw" },
};
// These have a table of their own.
const SHOWN_ELSEWHERE = "turn_failed,receipt_in_suspense,bank_entry_unmatched,change_waiting,enforcement_proposed";

/** A button for each of `actions`, which has them by their words. */
const deciding = (subject, actions, target) => Object.entries(actions).map(([text, action]) =>
  rowButton(text, subject, () => decide({ action, subject, target: action === "acknowledge" ? target : undefined })));
const remedies = (draw) => actionsColumn(session.me.can.decide, draw);
const PLACING = { Match: "match", Dismiss: "dismiss" };
const changeButtons = (row) => row.state === "waiting" && deciding(row.change_id, { Confirm: "confirm_change", Dismiss: "dismiss" });
const proposalButton = ({ counter_party: subject, action, target }) =>
  rowButton("Decide", `${named(action)} ${subject}`, () => decide({ action, subject, target }));
const answers = () => actionsColumn(session.me.can.decide || session.me.can.approve, decisionButtons);

// Credit and the forecast are only suspended, and hold nothing that could be withdrawn. A failed release is made again.
const heldButtons = ({ service, subject }) =>
  deciding(subject, service === "intake" && subject !== "release" ? { Retry: "retry", Withdraw: "withdraw" } : { Retry: "retry" });
// Credit's alerts clear themselves.
const alertButtons = ({ service, kind, subject }) =>
  service !== "credit" && deciding(subject, REMEDIES[kind] ?? { Acknowledge: "acknowledge" }, kind);

const needs = () => [
  {
    report: "alerts", id: "held", title: "Held turns", where: ["state=open", "kind=turn_failed"], about: "Retry each once its cause is mended.",
    columns: ["raised", "subject", { name: "text", label: "What failed" }, remedies(heldButtons)],
  },
  {
    report: "decisions", id: "waiting", title: "Waiting for approval", where: ["state=waiting"],
    columns: ["time", { name: "decision_id", label: "Id" }, "action", "subject", "target", "amount", "reason", "entered_by", answers()],
  },
  {
    report: "receipts", id: "receipts", title: "In suspense", where: ["state=suspense"], about: "Receipts that could not be placed.",
    columns: ["time", "receipt_id", "amount", { name: "invoice_id", label: "Quotes" }, "likely_payers",
      remedies((it) => deciding(it.receipt_id, PLACING))],
  },
  {
    report: "bank-entries", id: "bank-entries", title: "Unmatched at the bank", where: ["outcome=unmatched"],
    columns: ["date", "entry_id", "amount", "party_name", "text", remedies((it) => deciding(it.entry_id, PLACING))],
  },
  {
    report: "changes", id: "unconfirmed", title: "Changes to confirm", where: ["state=waiting"],
    about: "Check each with the firm by another channel.",
    columns: ["time", "key", "field", "old", "new", "changed_by", remedies(changeButtons)],
  },
  {
    report: "proposals", id: "proposals", title: "Proposed by credit", about: "Nothing is imposed until it is decided.",
    columns: ["counter_party", "action", "target", { name: "reason", label: "Because" }, remedies(proposalButton)],
  },
  {
    report: "alerts", id: "alerts", title: "Other alerts", where: ["state=open", `kind not in ${SHOWN_ELSEWHERE}`], sort: "-raised", size: 8,
    columns: ["raised", "kind", { name: "text", label: "Matter" }, remedies(alertButtons)],
  },
].filter((it) => mayRead(it.report));

export default function queue() {
  const actions = session.me.can.decide && button("Enter a decision", { isPrimary: true, onClick: () => decide() });
  const count = async ({ report, where }) => (await get(["reports", report], { where, limit: 1 })).total;
  return page({ title: "Queue", about: "A decision takes effect when a second person has approved it.", actions },
    live([...new Set(needs().map((it) => it.report))], () => Promise.all(needs().map(count)), pressing),
    waitingInputs(),
    reportTable("changes", {
      title: "Change log", about: "Who changed which participant, setting or parameter.", sort: "-time", size: 8,
      empty: "Nothing has changed since the market opened.",
      columns: ["time", "table", "key", "field", "old", "new", "changed_by", "state", { name: "approved_by", label: "Second person" }],
    }),
    reportTable("decisions", {
      title: "All decisions", sort: "-time", size: 8, empty: "No decision has been entered.",
      choices: [choice("Any state", "state", ["waiting", "carried_out", "rejected", "withdrawn", "refused"])],
      columns: ["time", { name: "decision_id", label: "Id" }, "action", "subject", "target", "amount", "entered_by",
        { name: "approved_by", label: "Answered by" }, "state", "cause"],
    }));
}

/** The counts, and a table for each that is not zero. */
function pressing(counts) {
  const goTo = (title) => document.querySelector(`section[aria-label="${title}"] .scroll`)?.focus();
  const jump = ({ title }, count) =>
    h("button", { "class": "amount", "type": "button", "aria-label": `${title}: ${count}`, "onClick": () => goTo(title) }, grouped(count));
  return [
    h("div", { class: "counts" }, tiles(needs().map((it, place) => tile(it.title, counts[place] ? jump(it, counts[place]) : "0")))),
    needs().filter((_, place) => counts[place]).map(({ report, ...table }) => reportTable(report, table)),
    !counts.some(Boolean) && empty("Nothing needs a person."),
  ];
}

function waitingInputs() {
  const kind = (row) => named(row.input.replace(/(?<=.)[A-Z]/g, (it) => `_${it.toLowerCase()}`));
  return reportTable("waiting", {
    id: "inputs", title: "Waiting inputs", about: "Each is taken by itself once what it waits for has come.", size: 8,
    empty: "No input waits for its time, for its cycle or for anything else.",
    columns: [{ name: "input", draw: kind }, { name: "key", label: "Id" }, "amount", { name: "waits_for", wraps: true }, "effective", "source",
      remedies((row) => deciding(`${row.input} ${row.key}`, { Withdraw: "withdraw" }))],
  });
}
