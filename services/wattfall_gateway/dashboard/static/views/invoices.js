// Every invoice with its state and dates, the cycles in which they are paid, and the payouts.

import { h } from "../library.js";
import { cents } from "../money.js";
import { amount, badge } from "../parts/cells.js";
import { invoiceDownloads } from "../parts/explanation.js";
import { rowsBehind } from "../parts/figures.js";
import { page } from "../parts/panel.js";
import { actionsColumn, choice, reportTable } from "../parts/table.js";
import { session } from "../session.js";
import { disputeButton } from "./disputes/filing.js";
import { signs } from "./statements/statements.js";

const KINDS = ["dam", "rtm", "settlement", "admin_fee", "auction", "card", "balancing", "uplift", "late_fee",
  "securitization_default", "securitization_uplift", "securitization_reallocation"];
// An invoice that only waits for its day needs nobody, so it has no warning's tone.
const TONES = {
  open: "plain", overdue: "bad", defaulted: "worst", paid: "good", drawn: "bad", offset: "warn",
  awaiting_payout: "plain", cut: "bad", paid_out: "good", withheld: "warn", written_off: "bad",
};

/** The unpaid charges whose cut-off is still to come. It goes by state and not by date, since a cut-off can be held. */
export const BEFORE_CUT_OFF = "state in open,overdue";

export const DOWNLOADS = { name: "download", draw: (row) => invoiceDownloads(row.invoice_id) };

/** An invoice's state, with the day on which it was closed. */
export const STATE = {
  name: "state",
  draw: (row) => [badge(row.state, TONES[row.state]), row.closed_date && h("span", { class: "quiet" }, ` ${row.closed_date}`)],
};

/** The day on which the money is to move: a charge's due date, or a credit's payout date. */
const DUE = { name: "due_date", label: "Due", draw: (row) => (cents(row.amount) > 0n ? row.due_date : row.payout_date) };

/** A credit has nothing outstanding of its own: what it was cut by is a claim. */
function outstanding(row) {
  if (cents(row.amount) > 0n) return amount(row.outstanding, { id: row.invoice_id }, { skipped: true });
  const claims = rowsBehind("claims", ...["participant_id", "kind", "invoice_date"].map((it) => `${it}=${row[it]}`));
  return row.state === "cut" && claims && h("a", { "href": claims.href, "aria-label": `Claim for ${row.invoice_id}` }, "Claim");
}

/** A table of charges that have yet to be paid. `options` are those of `reportTable`. */
export const unpaidTable = (condition, options) => reportTable("invoices", {
  where: [condition],
  sort: "due_date,-outstanding",
  columns: ["participant_id", "invoice_id", "due_date", { name: "payout_date", label: "Cut-off" }, "amount", "outstanding", STATE],
  ...options,
});

export default function invoices() {
  return page({ title: "Invoices", about: `${signs()} A credit is due on the day of its payout.` },
    reportTable("invoices", {
      title: "All invoices", sort: "-invoice_date", size: 15, empty: "Nothing has been invoiced.",
      columns: [
        { name: "invoice_id", wraps: true }, "participant_id", "kind", "amount", STATE, { name: "outstanding", draw: outstanding },
        { name: "invoice_date", label: "Issued" }, DUE, DOWNLOADS,
        actionsColumn(session.me.counter_party, disputeButton),
      ],
      choices: [
        choice("Any state", "state", Object.keys(TONES)),
        choice("Any kind", "kind", KINDS),
        { label: "Either side", options: [["amount>0", "Charges"], ["outstanding>0", "Unpaid charges"], ["amount<0", "Credits"]] },
      ],
    }),
    reportTable("cycles", {
      about: "Invoices that are paid together.", sort: "-invoice_date", size: 8, empty: "No cycle has opened.",
      columns: ["cycle_id", "due_date", "payout_date", STATE, "debits", "credits", "kept", "short"],
    }),
    reportTable("payouts", {
      sort: "-date", size: 8, empty: "Nothing has been paid out.", columns: ["date", "participant_id", "source", "cycle_id", "amount", "withheld"],
    }));
}
