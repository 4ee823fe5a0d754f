// What the Queue and Treasury both list. A table is given as its `report` and the options of `reportTable`.

import { actionsColumn, reportTable } from "../../parts/table.js";
import { session } from "../../session.js";
import { named } from "../../words.js";
import { decisionButtons } from "../decisions/decisions.js";
import { offersColumn, offersOn } from "../decisions/offers.js";

/** Both pages list the decisions that wait, and have them answered there. */
export const LISTED = { isListed: true };

// The decisions that deal with an alert of each kind.
const REMEDIES = {
  security_return_waiting: ["return_security", "dismiss"],
  overpayment: ["refund", "book_security"],
  payout_bounced: ["resend"],
  bank_report_late: ["waive_bank_report"],
  no_activity: ["use_activity"],
  cycle_incomplete: ["withdraw"],
};

export const remediesOf = ({ kind, subject }) => offersOn(subject, ...REMEDIES[kind] ?? []);

export const drawTable = ({ report, ...options }, changes) => reportTable(report, { ...options, ...changes });

export const toApprove = () => ({
  report: "decisions", id: "waiting", title: "Waiting for approval", where: ["state=waiting"],
  columns: ["time", { name: "decision_id", label: "Id" }, "action", "subject", "target", "amount", "reason", "entered_by",
    actionsColumn(session.me.can.decide || session.me.can.approve, decisionButtons)],
});

const placing = (column, waiting) => offersColumn((row) => offersOn(row[column], "match", "dismiss"), waiting, LISTED);

export const inSuspense = (waiting) => ({
  report: "receipts", id: "receipts", title: "In suspense", where: ["state=suspense"],
  about: "Match each before the cut-off, or its payer's security is drawn.", empty: "Every receipt has been placed.",
  columns: ["time", "receipt_id", "amount", { name: "invoice_id", label: "Quotes" }, "likely_payers", placing("receipt_id", waiting)],
});

export const unmatchedEntries = (waiting) => ({
  report: "bank-entries", id: "unmatched", title: "Unmatched at the bank", where: ["outcome=unmatched"], empty: "No bank entry is unexplained.",
  columns: ["date", "entry_id", "amount", { name: "party_name", label: "Other party" }, "text", placing("entry_id", waiting)],
});

const kindOf = (row) => named(row.input.replace(/(?<=.)[A-Z]/g, (it) => `_${it.toLowerCase()}`));

export const waitingInputs = (waiting) => ({
  report: "waiting", id: "inputs", title: "Waiting inputs", about: "Each is taken by itself once what it waits for has come.", size: 8,
  empty: "No input waits for its time, for its cycle or for anything else.",
  columns: [{ name: "input", draw: kindOf }, { name: "key", label: "Id" }, "amount", { name: "waits_for", wraps: true }, "effective", "source",
    offersColumn((row) => offersOn(`${row.input} ${row.key}`, "withdraw"), waiting, LISTED)],
});
