import { h } from "../dom.js";
import { cents, groups, plain, total } from "../money.js";
import { chart } from "../parts/chart.js";
import { rowsBehind } from "../parts/figures.js";
import { kept } from "../parts/panel.js";
import { columnsOf, reportTable, rowsTable } from "../parts/table.js";
import { link } from "../route.js";
import { mayRead, readable, session } from "../session.js";
import { DOWNLOADS } from "./invoices.js";

export function auctions(signal) {
  const month = () => session.market.today?.slice(0, 7);
  return {
    about: "The CRR auctions, what they have invoiced, and who holds the rights.",
    content: [
      reportTable("auctions", {
        signal, title: "Auctions run here", sort: "-bids_close", size: 5, minor: ["kind", "first_month", "last_month", "bids_open"], empty: "No auction has been announced.",
        columns: [{ name: "auction_id", draw: (row) => h("a", { href: link(["auctions", row.auction_id]) }, row.auction_id) },
          "kind", "state", "first_month", "last_month", "bids_open", "bids_close", "bids", "awards", "revenue"],
      }),
      byMonth(signal),
      reportTable("invoices", {
        signal, title: "Auction invoices", where: ["kind=auction"], sort: "-period", size: 8, minor: ["period", "due_date"],
        empty: "No auction has been invoiced.",
        columns: ["invoice_id", { name: "period", label: "Month" }, "due_date", "amount", "outstanding", DOWNLOADS],
        choices: [{ label: "Paid or not", options: [["outstanding>0", "Unpaid"]] }],
      }),
      reportTable("positions", {
        signal, title: "CRRs held", about: "For this month and later ones.", follows: ["market"], size: 8,
        where: () => (month() ? [`month>=${month()}`] : []), empty: "No CRR is held.",
      }),
      reportTable("invoice-lines", {
        signal, title: "Awards", sort: "-month", size: 8, empty: "No CRR has been awarded.",
        columns: ["month", "participant_id", "hedge", "source", "sink", "block", "mw", "price", "amount"],
      }),
      reportTable("transfers", { signal, sort: "-date", size: 8, empty: "No CRR has changed hands." }),
    ],
  };
}

function byMonth(signal) {
  const table = rowsTable({
    id: "months", title: "Operating months", signal, size: 12, columns: columnsOf("month invoiced$ unpaid$"),
    figure: (row) => rowsBehind("invoices", "kind=auction", `period=${row.month}`),
  });
  const drawn = chart({ title: "Invoiced by operating month", about: "Charges, before what is owed to sellers.", table, signal, empty: "No auction has been invoiced." });
  async function load() {
    const [charges, open] = await Promise.all([
      mayRead("cycles") ? readable("cycles", "kind=auction") : readable("invoices", "kind=auction", "amount>0"),
      readable("invoices", "kind=auction", "outstanding>0"),
    ]);
    const unpaid = groups(open, (it) => it.period);
    const rows = [...groups(charges, (it) => it.period)].sort(([a], [b]) => a.localeCompare(b)).map(([month, each]) => ({
      month,
      invoiced: plain(total(each, mayRead("cycles") ? "debits" : "amount")),
      unpaid: plain(total(unpaid.get(month) ?? [], "outstanding")),
    }));
    table.show(rows);
    drawn.show([
      { name: "Settled", points: rows.map((it) => [it.month, cents(it.invoiced) - cents(it.unpaid)]) },
      { name: "Unpaid", points: rows.map((it) => [it.month, it.unpaid]) },
    ]);
  }
  drawn.prepend(kept(["cycles", "invoices"], load, signal));
  return drawn;
}
