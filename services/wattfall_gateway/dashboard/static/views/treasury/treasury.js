// A treasurer's day, in order: the bank's report, the reconciliation, who has not paid, payments, refunds and the ledger.

import { get } from "../../api.js";
import { cents, total } from "../../money.js";
import { badge, largeAmount } from "../../parts/cells.js";
import { rowsBehind } from "../../parts/figures.js";
import { live, page, tabs, tile, tiles, viewLink } from "../../parts/panel.js";
import { countOf, firstOf, readable, session } from "../../session.js";
import { counted, weekday } from "../../words.js";
import { withWaiting } from "../decisions/offers.js";
import { drawTable, toApprove } from "../queue/tables.js";
import { bankReports, collection, reconciliation, refunds } from "./bank.js";
import { otherFiles } from "./files.js";
import { ledger } from "./ledger.js";
import { payments, RELEASES_FOLLOW } from "./payments.js";

// The decisions that this page enters. The queue has all the others too.
const ACTIONS = ["match", "dismiss", "waive_bank_report", "approve_release", "confirm_restore", "resend", "refund", "book_security", "withdraw"];

export default function treasury() {
  const { can } = session.me;
  const about = can.decide
    ? "The day's work, in order. A match, a refund or a resend takes effect when a second person has approved it."
    : `An operator loads the bank's reports and releases payments. You can follow each step${can.approve ? ", and approve what they enter" : ""}.`;
  return page({ title: "Treasury", about },
    live(["reconciliation", "receipts", "bank-entries", "invoices", ...RELEASES_FOLLOW], figures, headline),
    withWaiting(steps));
}

const steps = (waiting) => [
  waiting.some((it) => ACTIONS.includes(it.action)) && drawTable(toApprove(), { where: ["state=waiting", `action in ${ACTIONS}`], size: 5 }),
  tabs(
    { id: "bank", title: "1. Bank reports", draw: () => bankReports(waiting) },
    { id: "reconcile", title: "2. Reconcile", draw: () => reconciliation(waiting) },
    { id: "unpaid", title: "3. Unpaid", draw: collection },
    { id: "pay", title: "4. Pay", draw: () => payments(waiting) },
    { id: "refund", title: "5. Refund", draw: () => refunds(waiting) },
    { id: "ledger", title: "6. Ledger and audit", draw: ledger },
    session.me.can.submit && { id: "files", title: "Other files", draw: () => otherFiles(waiting) }),
];

async function figures() {
  const [latest, unmatched, suspense, overdue, releases] = await Promise.all([
    firstOf("reconciliation", "-date"), countOf("bank-entries", "outcome=unmatched"),
    readable("receipts", "state=suspense"), readable("invoices", "state=overdue"), get(["releases"], { limit: 1 }),
  ]);
  return { latest, unmatched, suspense, overdue, releases };
}

function headline({ latest, unmatched, suspense, overdue, releases: { ready, holds } }) {
  const step = (text, tab) => viewLink(text, ["treasury"], { tab });
  const balance = latest && largeAmount(latest.bank, rowsBehind("reconciliation", `date=${latest.date}`));
  const verdict = latest && (cents(latest.unexplained) ? badge("unexplained", "bad") : badge("reconciled", "good"));
  return tiles(
    tile("At the bank", balance ?? "No report", latest ? step(`At the close of ${weekday(latest.date)}`, "bank") : "No closing balance has come"),
    tile("Reconciliation", verdict ?? "None yet", step(counted(unmatched, "unmatched entry", "unmatched entries"), "reconcile")),
    tile("In suspense", largeAmount(total(suspense), rowsBehind("receipts", "state=suspense")),
      step(counted(suspense.length, "receipt"), "reconcile")),
    tile("Overdue", largeAmount(total(overdue, "outstanding"), rowsBehind("invoices", "state=overdue")),
      step(`${counted(overdue.length, "invoice")} before the cut-off`, "unpaid")),
    tile("Ready to release", largeAmount(ready.amount, rowsBehind("instructions", "state=ready")),
      step(counted(ready.instructions, "instruction") + (holds.length ? ", held" : ""), "pay")));
}
