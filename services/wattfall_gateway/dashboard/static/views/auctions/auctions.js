// The CRR auctions, what they have invoiced, and who holds the rights.

import { cents, groups, plain, total } from "../../money.js";
import { chart } from "../../parts/chart.js";
import { rowsBehind } from "../../parts/figures.js";
import { live, page, tabs, viewLink } from "../../parts/panel.js";
import { columnsOf, reportTable, rowsTable } from "../../parts/table.js";
import { mayRead, readable, session } from "../../session.js";
import { DOWNLOADS, STATE } from "../invoices.js";

export const AUCTION = { name: "auction_id", draw: (row) => viewLink(row.auction_id, ["auctions", row.auction_id]) };

export default function auctions() {
  const about = session.me.counter_party
    ? "Open an auction to bid in it. The CRRs that you hold and their invoices are here too."
    : "The CRR auctions, what they have invoiced, and who holds the rights.";
  return page({ title: "Auctions", about },
    reportTable("auctions", {
      title: "Auctions run here", sort: "-bids_close", size: 5, empty: "No auction has been announced.",
      columns: [AUCTION, "kind", "state", "first_month", "last_month", "bids_open", "bids_close", "bids", "awards", "revenue"],
    }),
    tabs({ id: "crrs", title: "CRRs", draw: rights }, { id: "invoices", title: "Invoices", draw: invoices }));
}

function rights() {
  const month = session.market.today?.slice(0, 7);
  return [
    reportTable("positions", {
      title: "CRRs held", about: "For this month and later ones.", where: month ? [`month>=${month}`] : [], empty: "No CRR is held.",
    }),
    reportTable("invoice-lines", {
      title: "Awards", sort: "-month", empty: "No CRR has been awarded.",
      columns: ["month", "participant_id", "hedge", "source", "sink", "block", "mw", "price", "amount"],
    }),
    reportTable("transfers", { sort: "-date", empty: "No CRR has changed hands." }),
  ];
}

const invoices = () => [
  live(["cycles", "invoices"], invoicedByMonth, monthsChart),
  reportTable("invoices", {
    title: "Auction invoices", where: ["kind=auction"], sort: "-period", empty: "No auction has been invoiced.",
    columns: ["invoice_id", { name: "period", label: "For" }, "due_date", "amount", STATE, "outstanding", DOWNLOADS],
    choices: [{ label: "Paid or not", options: [["outstanding>0", "Unpaid"]] }],
  }),
];

/** Staff read each cycle's total, since all firms' invoices are many. */
async function invoicedByMonth() {
  const [charges, open] = await Promise.all([
    mayRead("cycles") ? readable("cycles", "kind=auction") : readable("invoices", "kind=auction", "amount>0"),
    readable("invoices", "kind=auction", "outstanding>0"),
  ]);
  const firstMonth = (it) => it.period.slice(0, 7); // a period may be a term, like 2025-02/2025-09, and a lot has none
  const unpaid = groups(open, firstMonth);
  return [...groups(charges.filter(firstMonth), firstMonth)].sort(([a], [b]) => a.localeCompare(b)).map(([month, each]) => ({
    month,
    invoiced: plain(total(each, mayRead("cycles") ? "debits" : "amount")),
    unpaid: plain(total(unpaid.get(month) ?? [], "outstanding")),
  }));
}

function monthsChart(rows) {
  const figure = (row, column) => rowsBehind("invoices", "kind=auction", `period=${row.month}`, column === "unpaid" ? "outstanding>0" : "amount>0");
  return chart({
    title: "Invoiced by operating month", empty: "No auction has been invoiced.",
    about: "Charges for awards, before what is owed to sellers. An invoice for several months stands at its first.",
    table: rowsTable(rows, { id: "months", title: "Operating months", size: 12, columns: columnsOf("month invoiced$ unpaid$"), figure }),
    series: [
      { name: "Settled", points: rows.map((it) => [it.month, cents(it.invoiced) - cents(it.unpaid), figure(it, "invoiced")]) },
      { name: "Unpaid", points: rows.map((it) => [it.month, it.unpaid, figure(it, "unpaid")]) },
    ],
  });
}
