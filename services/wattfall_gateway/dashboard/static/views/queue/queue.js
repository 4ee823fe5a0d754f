// What needs a person, the most pressing first. Then the inputs that wait, the change log and all decisions.

import { h } from "../../library.js";
import { grouped } from "../../money.js";
import { button, empty, live, page, tile, tiles, viewLink } from "../../parts/panel.js";
import { choice, reportTable } from "../../parts/table.js";
import { countOf, mayRead, session } from "../../session.js";
import { stamp } from "../../words.js";
import { proposalColumns } from "../credit/decisions.js";
import { decide } from "../decisions/decisions.js";
import { offersColumn, offersOn, withWaiting } from "../decisions/offers.js";
import { drawTable, inSuspense, LISTED, remediesOf, toApprove, unmatchedEntries, waitingInputs } from "./tables.js";

// These have a table of their own.
const SHOWN_ELSEWHERE = "turn_failed,receipt_in_suspense,bank_entry_unmatched,change_waiting,enforcement_proposed";

const ofDispute = (subject) => viewLink("Open the dispute", ["disputes", subject]);
const onTab = (text, view, tab) => () => viewLink(text, [view], { tab });
// The page on which an alert of each kind is dealt with, given its subject.
const PAGES = {
  dispute_waiting: ofDispute, dispute_due: ofDispute, dispute_uncorrected: ofDispute,
  call_missed: onTab("Open the calls", "credit", "calls"),
  security_expiring: onTab("Open the instruments", "credit", "security"),
  payouts_unreleased: onTab("Open the release", "treasury", "pay"),
  release_not_written: onTab("Open the release", "treasury", "pay"),
  unreconciled: onTab("Open the reconciliation", "treasury", "reconcile"),
};
const MATTER = { name: "text", label: "Matter", draw: ({ text, kind, subject }) => [stamp(text), " ", PAGES[kind]?.(subject)] };

// Credit and the forecast are only suspended, and hold nothing that could be withdrawn. A failed release is made again.
const ofHeldTurn = ({ service, subject }) => offersOn(subject, "retry", ...(service === "intake" && subject !== "release" ? ["withdraw"] : []));

/** Credit's alerts clear themselves. One with a remedy is not merely acknowledged, but an overpayment may stay as the firm's credit. */
function ofAlert(alert) {
  const { service, kind, subject } = alert;
  if (service === "credit") return [];
  const remedies = remediesOf(alert);
  return remedies.length && kind !== "overpayment" ? remedies : [...remedies, { action: "acknowledge", subject, target: kind }];
}

const needs = (waiting) => [
  {
    report: "alerts", id: "held", title: "Held turns", where: ["state=open", "kind=turn_failed"], about: "Retry each once its cause is mended.",
    columns: ["raised", "subject", { name: "text", label: "What failed" }, offersColumn(ofHeldTurn, waiting, LISTED)],
  },
  toApprove(),
  inSuspense(waiting),
  unmatchedEntries(waiting),
  {
    report: "changes", id: "unconfirmed", title: "Changes to confirm", where: ["state=waiting"],
    about: "Check each with the firm by another channel.",
    columns: ["time", "key", "field", "old", "new", "changed_by",
      offersColumn((row) => offersOn(row.change_id, "confirm_change", "dismiss"), waiting, LISTED)],
  },
  {
    report: "proposals", id: "proposals", title: "Proposed by credit", about: "Nothing is imposed until two people decide it.", where: [],
    columns: ["counter_party", ...proposalColumns(waiting, LISTED)],
  },
  {
    report: "alerts", id: "alerts", title: "Other alerts", where: ["state=open", `kind not in ${SHOWN_ELSEWHERE}`], sort: "-raised", size: 8,
    columns: ["raised", "kind", MATTER, offersColumn(ofAlert, waiting, LISTED)],
    choices: [{ label: "All alerts", options: [["service!=credit", "To be answered"], ["service=credit", "Credit's"]] }],
  },
].filter((it) => mayRead(it.report));

export default function queue() {
  const actions = session.me.can.decide && button("Enter a decision", { isPrimary: true, onClick: () => decide() });
  return page({ title: "Queue", about: "A decision takes effect when a second person has approved it.", actions },
    withWaiting((waiting) => [pressing(needs(waiting)), drawTable(waitingInputs(waiting))]),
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

/** The count of each table's rows, and those that have any. */
function pressing(tables) {
  const load = () => Promise.all(tables.map((it) => countOf(it.report, ...it.where)));
  const goTo = (title) => document.querySelector(`section[aria-label="${title}"] .scroll`)?.focus();
  const jump = ({ title }, count) =>
    h("button", { "class": "amount", "type": "button", "aria-label": `${title}: ${count}`, "onClick": () => goTo(title) }, grouped(count));
  return live([...new Set(tables.map((it) => it.report))], load, (counts) => [
    h("div", { class: "counts" }, tiles(tables.map((it, place) => tile(it.title, counts[place] ? jump(it, counts[place]) : "0")))),
    tables.filter((_, place) => counts[place]).map((it) => drawTable(it)),
    !counts.some(Boolean) && empty("Nothing needs a person."),
  ]);
}
