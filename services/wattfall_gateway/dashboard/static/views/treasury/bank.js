// Money that comes in: the bank's reports, their reconciliation, who has not paid, and who has paid too much.

import { get } from "../../api.js";
import { cents, total } from "../../money.js";
import { figureOf, rowsBehind } from "../../parts/figures.js";
import { button, caution, empty, live, panel, viewLink } from "../../parts/panel.js";
import { choice, reportTable } from "../../parts/table.js";
import { waterfall } from "../../parts/waterfall.js";
import { firstOf, readable, session } from "../../session.js";
import { counted, longDay, stamp } from "../../words.js";
import { decide } from "../decisions/decisions.js";
import { offersColumn } from "../decisions/offers.js";
import { BEFORE_CUT_OFF, unpaidTable } from "../invoices.js";
import { drawTable, inSuspense, LISTED, remediesOf, unmatchedEntries } from "../queue/tables.js";
import { alertsOf } from "./alerts.js";
import { bankFiles } from "./files.js";

const OUTCOMES = ["receipt", "receipt_return", "already_entered", "payment", "payment_return", "transfer", "charge", "repeat", "withdrawn",
  "other_account", "unmatched", "dismissed"];
// What lies between the ledger's cash and the bank's balance.
const DIFFERENCES = {
  not_debited: "Payouts that the bank has yet to pay",
  not_booked: "Receipts that the ledger has yet to take",
  transfers: "Draws on security, and the operator's own transfers",
  charges: "The bank's charges and interest",
  unmatched: "Entries that match nothing",
  opening: "From before the bank's first report",
  unexplained: "Unexplained",
};
const FROM_THE_BANK = "input in BankEntryReported,BankBalanceReported";

export const bankReports = (waiting) => [
  alertsOf(["bank_report_late", "bank_report_corrected", "bank_report_deleted", "settlement_account_unseen"], waiting),
  session.me.can.submit && bankFiles(),
  live(["waiting"], () => get(["reports", "waiting"], { where: FROM_THE_BANK, limit: 1 }), ({ rows: [first], total: count }) => first && caution(
    `${counted(count, "line")} of the bank's reports will be booked later, from ${stamp(first.effective)}. `,
    viewLink("See what waits", ["reports", "waiting"], { "rows.where": FROM_THE_BANK }))),
  reportTable("bank-entries", {
    title: "The bank's entries", about: "A positive amount came in.", sort: "-date,-time", empty: "No entry of a bank's report has been booked.",
    columns: ["date", "amount", { name: "outcome", label: "Taken as" }, "participant_id", { name: "matches", wraps: true }, "text"],
    choices: [choice("Any outcome", "outcome", OUTCOMES)],
  }),
];

export const reconciliation = (waiting) => [
  alertsOf(["unreconciled", "likely_payer", "receipt_entered_twice", "return_not_booked"], waiting),
  drawTable(inSuspense(waiting)),
  drawTable(unmatchedEntries(waiting)),
  panel("From the ledger to the bank", "At the latest closing balance.", live(["reconciliation", "instructions"], loadBridge, bridge)),
  reportTable("reconciliation", { title: "Each day's reconciliation", sort: "-date", size: 5, empty: "No day has been reconciled." }),
];

/** The latest reconciliation, and what lies behind its amounts. Rows that usually make one up are given only if they do add up to it. */
async function loadBridge() {
  const row = await firstOf("reconciliation", "-date");
  if (!row) return null;
  async function ifExact(column, report, condition) {
    const where = [condition, `date<=${row.date}`];
    const isExact = cents(row[column]) !== 0n && total(await readable(report, ...where)) === cents(row[column]);
    return isExact ? rowsBehind(report, ...where) : null;
  }
  const [unpaid, charges] = await Promise.all([
    ifExact("not_debited", "instructions", "state not in debited,bounced"), ifExact("charges", "bank-entries", "outcome=charge"),
  ]);
  return { row, targets: { not_debited: unpaid, charges } };
}

function bridge(found) {
  if (!found) return empty("No closing balance has come. A day's final report brings one, at the end of that day.");
  const { row, targets } = found;
  const targetOf = (column) => targets[column] ?? figureOf("reconciliation", row, column);
  return waterfall("The ledger's cash, the differences, and the bank's balance", [
    { label: "The ledger's cash", level: cents(row.ledger), target: targetOf("ledger") },
    ...Object.entries(DIFFERENCES).map(([name, label]) => ({ label, change: cents(row[name]), target: targetOf(name) })).filter((it) => it.change),
    { label: "The bank's balance", note: longDay(row.date), level: cents(row.bank) },
  ]);
}

export const collection = () => [
  unpaidTable(BEFORE_CUT_OFF, {
    id: "unpaid", title: "Not paid yet", about: "What is unpaid at its cut-off is drawn from security.", empty: "No invoice is waiting to be paid.",
    choices: [{ label: "Any due date", options: [["state=overdue", "Overdue"], [`due_date<=${session.market.today}`, "Due by today"]] }],
  }),
  reportTable("receipts", {
    id: "clearing", title: "Not yet good", about: "At the bank, but they pay nothing until they clear.", where: ["state=clearing"],
    columns: ["time", "receipt_id", "participant_id", "method", "amount"], empty: "No receipt is clearing.",
  }),
  unpaidTable("state=defaulted", {
    id: "defaulted", title: "Unpaid after the cut-off", tools: viewLink("Defaults", ["defaults"]), empty: "No invoice is in default.",
  }),
];

export const refunds = (waiting) => [
  reportTable("alerts", {
    id: "overpaid", title: "Overpayments", about: "Money that has paid no invoice.", where: ["state=open", "kind=overpayment"], sort: "-raised",
    tools: session.me.can.decide && button("Refund another receipt…", { onClick: () => decide({ action: "refund" }) }),
    columns: ["raised", { name: "text", label: "Matter" }, offersColumn(remediesOf, waiting, LISTED)],
    empty: "No overpayment waits for an answer.",
  }),
  reportTable("payouts", {
    id: "refunded", title: "Refunded", about: "Each goes to the bank with the next release.", where: ["source=overpayment"], sort: "-date",
    columns: ["date", "payout_id", "participant_id", "amount"], empty: "Nothing has been refunded.",
  }),
];
