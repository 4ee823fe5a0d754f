// The balancing account and auction revenue, month by month.

import { cents } from "../money.js";
import { chart } from "../parts/chart.js";
import { figureOf } from "../parts/figures.js";
import { columns, live, page } from "../parts/panel.js";
import { reportTable } from "../parts/table.js";
import { readable } from "../session.js";

const USES = { to_load: "To load", balancing_refund: "To claims", to_holders: "To CRR holders", to_fund: "To the fund" };

export default function balancing() {
  return page({ title: "Balancing account", about: "Congestion rent left after CRRs are paid, and each month's close." },
    live(["monthly-close"], () => readable("monthly-close"), charts),
    reportTable("monthly-close", {
      about: "The figures behind both charts.", sort: "-month", size: 12, empty: "No month has closed.",
      columns: ["month", "account", ...Object.entries(USES).map(([name, label]) => ({ name, label })), "fund",
        { name: "revenue", label: "Auction revenue" }, { name: "card_refund", label: "Of it, to claims" }],
    }),
    reportTable("congestion", {
      title: "Hourly congestion", sort: "-hour_start", empty: "No hour has been settled.",
      columns: ["hour_start", "rent", "charges", "credits", "to_account", "shortfall", "basis", "revision"],
      choices: [{ label: "Every hour", options: [["shortfall>0", "With a shortfall"]] }],
    }));
}

function charts(months) {
  const series = (name, column, value = (row) => row[column]) => ({
    name, points: months.map((it) => [it.month, value(it), figureOf("monthly-close", it, column)]),
  });
  return columns(
    chart({
      title: "Where the balancing account went", empty: "No month has closed with money in the account.",
      series: Object.entries(USES).map(([column, name]) => series(name, column)),
    }),
    chart({
      title: "Where auction revenue went", empty: "No month has closed with auction revenue.",
      series: [series("To load", "card_to_load", (it) => cents(it.revenue) - cents(it.card_refund)), series("To claims", "card_refund")],
    }));
}
