// What waits for a person: money in suspense, decisions to approve, and alerts.

import { h } from "../dom.js";
import { reportTable } from "../parts/table.js";
import { session } from "../session.js";
import { answer, decide } from "./decisions.js";

const button = (text, subject, onclick) => h("button.button.small", { onclick, "aria-label": `${text} ${subject}` }, text);

// The decisions that deal with an alert of each kind. Any other can only be acknowledged.
const REMEDIES = {
  change_waiting: { Confirm: "confirm_change", Dismiss: "dismiss" },
  security_return_waiting: { Return: "return_security", Dismiss: "dismiss" },
  overpayment: { Refund: "refund", "Book as security": "book_security", Acknowledge: "acknowledge" },
};

export function queue(signal) {
  const { can, name } = session.me;
  const actions = (isAllowed, draw) => (isAllowed ? [{ name: "actions", draw }] : []);
  const placing = (subject, target) => [
    button("Match", subject, () => decide({ action: "match", subject, target })),
    button("Dismiss", subject, () => decide({ action: "dismiss", subject })),
  ];
  const answering = (row) => (row.entered_by === name ? ["Reject"] : ["Approve", "Reject"])
    .map((it) => button(it, row.decision_id, () => answer(row, it.toLowerCase())));
  // Credit's alerts clear themselves, and suspense has its own table.
  const remedying = ({ service, kind, subject }) => service !== "credit" && kind !== "receipt_in_suspense"
    && Object.entries(REMEDIES[kind] ?? { Acknowledge: "acknowledge" })
      .map(([text, action]) => button(text, subject, () => decide({ action, subject, target: action === "acknowledge" ? kind : "" })));
  return {
    about: "A decision takes effect when a second person has approved it.",
    actions: can.decide && h("button.button.primary", { onclick: () => decide({}) }, "Enter a decision"),
    content: [
      reportTable("decisions", {
        id: "waiting", signal, title: "Waiting for approval", where: ["state=waiting"], minor: ["time"], empty: "No decision is waiting.",
        columns: ["time", "action", "subject", "target", "amount", "reason", "entered_by", ...actions(can.approve, answering)],
      }),
      reportTable("receipts", {
        signal, title: "In suspense", about: "Receipts that could not be placed.", where: ["state=suspense"], minor: ["time", "invoice_id"], empty: "Every receipt has been placed.",
        columns: ["time", "receipt_id", "amount", { name: "invoice_id", label: "Quotes" }, "likely_payers",
          ...actions(can.decide, (row) => placing(row.receipt_id, row.likely_payers.split(" ")[0]))],
      }),
      reportTable("bank-entries", {
        signal, title: "Unmatched at the bank", where: ["outcome=unmatched"], minor: ["date"], empty: "No bank entry is unexplained.",
        columns: ["date", "entry_id", "amount", "party_name", "text", ...actions(can.decide, (row) => placing(row.entry_id))],
      }),
      reportTable("alerts", {
        signal, title: "Open alerts", where: ["state=open"], sort: "-raised", size: 8, minor: ["raised", "kind"], empty: "Nothing needs a person.",
        columns: ["raised", "kind", { name: "text", label: "Matter" }, ...actions(can.decide, remedying)],
      }),
      reportTable("changes", {
        signal, title: "Changes to master data", sort: "-time", size: 8, minor: ["time", "table"], empty: "Nothing has changed since the market opened.",
        columns: ["time", "table", "key", "field", "old", "new", "changed_by", "state"],
      }),
      reportTable("decisions", {
        signal, title: "All decisions", sort: "-time", size: 8, empty: "No decision has been entered.",
        columns: ["time", "action", "subject", "target", "amount", "entered_by", { name: "approved_by", label: "Answered by" }, "state", { name: "cause", wraps: true }],
      }),
    ],
  };
}
