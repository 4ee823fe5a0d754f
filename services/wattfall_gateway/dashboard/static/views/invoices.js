import { invoiceDownloads } from "../parts/explanation.js";
import { choice, reportTable } from "../parts/table.js";

const KINDS = ["dam", "rtm", "settlement", "admin_fee", "auction", "card", "balancing", "uplift", "late_fee",
  "securitization_default", "securitization_uplift", "securitization_reallocation"];

export const DOWNLOADS = { name: "download", draw: (row) => invoiceDownloads(row.invoice_id) };

export function invoices(signal) {
  return {
    about: "A positive amount is owed to the operator, and a negative one by it.",
    content: [
      reportTable("invoices", {
        signal, title: "All invoices", sort: "-invoice_date", size: 15, minor: ["kind", "invoice_date", "participant_id"], empty: "Nothing has been invoiced.",
        columns: ["invoice_id", "kind", "invoice_date", "due_date", "participant_id", "amount", "outstanding", DOWNLOADS],
        choices: [
          choice("Any kind", "kind", KINDS),
          { label: "Paid or not", options: [["outstanding>0", "Unpaid"], ["amount>0", "Charges"], ["amount<0", "Credits"]] },
        ],
      }),
      reportTable("cycles", {
        signal, about: "Invoices that are paid together.", sort: "-invoice_date", size: 8, empty: "No cycle has opened.",
        columns: ["cycle_id", "due_date", "payout_date", "state", "debits", "credits", "kept", "short"],
      }),
      reportTable("payouts", { signal, sort: "-date", size: 8, columns: ["date", "participant_id", "source", "cycle_id", "amount", "withheld"], empty: "Nothing has been paid out." }),
    ],
  };
}
