// A firm's future credit exposure (FCE) by month, what its prices rest on, and its credit in auctions.

import { groups } from "../../money.js";
import { chart } from "../../parts/chart.js";
import { live } from "../../parts/panel.js";
import { columnsOf, rowsTable } from "../../parts/table.js";
import { readable } from "../../session.js";
import { named } from "../../words.js";
import { hasFullTpe } from "../credit/position.js";
import { firmsTable, ofFirm } from "../credit/tables.js";

export function crrsTab(id, position) {
  // Total Potential Exposure has no DIE: it counts those invoices with the others.
  const hasDie = !hasFullTpe(position);
  const reports = ["exposure-by-month", ...(hasDie ? ["die-by-month"] : [])];
  return [
    live(reports, () => Promise.all(reports.map((it) => readable(it, ...ofFirm(id)))), (found) => byMonth(id, found.flat(), hasDie), id),
    firmsTable("exposure-by-basis", id, {
      title: "What is not valued at own prices", where: ["basis!=prices"], isRare: true, sort: "month",
      columns: ["month", "hedge_type", "basis", "mwh", { name: "share", label: "Percent of all" }],
    }),
    firmsTable("bidding-credit", id, {
      title: "Credit in auctions", isRare: true,
      columns: [{ name: "auction_id", label: "Auction" }, { name: "participant_id", label: "Holder, if its own limit" }, "state", "limit",
        { name: "screening", label: "Bids could cost" }, { name: "lock", label: "Locked, or to be" }],
    }),
  ];
}

function byMonth(id, found, hasDie) {
  const parts = ["fceobl", "fceopt", ...(hasDie ? ["die"] : [])];
  const zeros = Object.fromEntries(parts.map((it) => [it, "0.00"]));
  const rows = [...groups(found, (it) => it.month).values()].map((own) => Object.assign({}, zeros, ...own));
  rows.sort((a, b) => a.month.localeCompare(b.month));
  return chart({
    title: hasDie ? "FCE and DIE by month" : "FCE by month",
    about: `FCEOBL is what obligations may lose, and FCEOPT what options earn.${hasDie ? " DIE is what is unpaid from long-term auctions." : ""}`,
    empty: rows.length ? "The CRRs add nothing to exposure in any month." : "No CRR is held, and nothing is owed on long-term auctions.",
    series: parts.map((it) => ({ name: named(it), points: rows.map((row) => [row.month, row[it], { id }]) })),
    table: rowsTable(rows, {
      id: "months", title: "Operating months", size: 12, figure: () => ({ id }),
      columns: columnsOf(`month ${parts.map((it) => `${it}$`).join(" ")} obligation_mwh# pwa# pwacp# option_mwh#`),
    }),
  });
}
