// The desk's charts. The gateway sums the rows for each, so a chart costs the same for a portfolio of any size.

import { groups } from "../../money.js";
import { chart } from "../../parts/chart.js";
import { named } from "../../words.js";
import { like, rowsAt, rowsOf } from "./reading.js";

const MOST_BARS = 10;
const MOST_POINTS = 10_000; // that the gateway gives
const HEDGES = { OBL: "Obligations", OPT: "Options", FGR: "Flowgate rights" };
const PATH = ["source", "sink"];

/**
 * By part. A chart sums `table` by the columns `by`, for the rows that meet `where`, which a function may work out. It has a
 * series for each of the columns in `series`, or for each value of the column `split`. With `largest` it has only the rows that are
 * furthest from zero in its first column. A bar leads to its rows in the table `opens`, or else in its own. One that `isMain` is on
 * the desk's first page too.
 */
const CHARTS = {
  "positions": [
    {
      title: "MWh held by month", table: "positions-by-month", by: ["month"], split: "hedge_type", series: { mwh: "" }, unit: "MWh",
      opens: "crrs", isMain: true,
    },
  ],
  "value": [
    {
      title: "Gain at the marks, by month", table: "value", by: ["month"], split: "hedge_type", series: { gain: "" },
      opens: "value-by-path", isMain: true,
    },
    { title: "Paths that gain and lose most", table: "value-by-path", by: PATH, series: { gain: "Gain" }, largest: true },
  ],
  "realised": [
    { title: "Realised profit by month", table: "realised", by: ["month"], split: "hedge_type", series: { profit: "" }, opens: "realised-by-path" },
    { title: "Paths that have earned and lost most", table: "realised-by-path", by: PATH, series: { profit: "Profit" }, largest: true },
  ],
  "concentration": [
    { title: "The largest paths", table: "concentration-by-path", by: PATH, series: { mwh: "Held" }, unit: "MWh", largest: true },
    { title: "The largest points", table: "concentration-by-point", by: ["point"], series: { mwh: "Held" }, unit: "MWh", largest: true },
  ],
  "risk": [
    { title: "Profit at each past month's prices", table: "risk-by-scenario", by: ["scenario"], series: { profit: "Profit" }, isMain: true },
    { title: "Value at risk of each month alone", table: "risk", by: ["month"], where: ["month!=all"], series: { value_at_risk: "Value at risk" } },
  ],
  "credit": [
    {
      title: "FCE by month", table: "fce-by-month", by: ["month"], series: { fceobl: "Obligations", fceopt: "Options" },
      isMain: true, empty: "FCE is zero.",
    },
    { title: "Paths that move FCE most", table: "fce-by-path", by: PATH, series: { fce: "FCE" }, largest: true, empty: "FCE is zero." },
  ],
  "pricing": [
    { title: "What each month's FCE rests on", table: "fce-by-basis", by: ["month"], split: "basis", series: { mwh: "" }, unit: "MWh" },
  ],
  "history": [
    { title: "TPE and FCE by day", table: "days", by: ["date"], series: { tpe: "TPE", fce: "FCE" }, lines: ["tpe", "fce"], opens: "changes" },
    {
      title: "What has moved TPE since the first run", table: "changes", by: ["cause"], where: afterFirstDay,
      series: { tpe: "Change in TPE" }, largest: true, empty: "It has not moved.",
    },
  ],
  "outlook": [
    {
      title: "TPE, security and calls ahead", table: "outlook", by: ["date"], series: { tpe: "TPE", security: "Security", call: "Call" },
      lines: ["tpe", "security"], isMain: true,
    },
    { title: "Headroom by day", table: "outlook", by: ["date"], series: { headroom: "Headroom" }, empty: "It needs a security table." },
  ],
  "bid-credit": [
    { title: "Paths whose bids take most credit", table: "bid-credit", by: PATH, series: { credit: "Credit" }, largest: true },
  ],
  "uplift": [
    { title: "Uplift by invoice date", table: "uplift-invoices", by: ["invoice_date"], split: "state", series: { amount: "" } },
  ],
  "securitization": [
    { title: "Charges by invoice date", table: "securitization-charges", by: ["invoice_date"], split: "charge", series: { amount: "" } },
  ],
  "shadow": [
    {
      title: "ERCOT's figures less ours, by charge type", table: "shadow", by: ["charge_type"], where: ["state=open"],
      series: { difference: "Difference" }, largest: true, isMain: true, empty: "No amount differs.",
    },
    {
      title: "Operating days that differ most", table: "shadow", by: ["operating_day"], where: ["state=open", "operating_day!="],
      series: { difference: "Difference" }, largest: true, empty: "No amount differs.",
    },
  ],
};

/** The first day's changes are the whole of TPE, which was only read in then. */
async function afterFirstDay(asked) {
  const first = await rowsOf(asked, "changes", { sort: "date", limit: 1 });
  return first.map((it) => `date>${it.date}`);
}

/** A part's charts with their rows, for `drawChart`. */
export async function loadCharts(asked, { onlyMain = false } = {}) {
  const loaded = [];
  for (const it of (CHARTS[asked.part.name] ?? []).filter(({ isMain }) => isMain || !onlyMain)) {
    const where = typeof it.where === "function" ? await it.where(asked) : it.where;
    loaded.push({ ...it, where, asked, rows: await sums(asked, { ...it, where }) });
  }
  return loaded;
}

async function sums(asked, { table, by, split, series, where, largest }) {
  const read = (sort, limit) => rowsOf(asked, table, { where, sum_by: [...by, split].filter(Boolean).join(), sort, limit });
  if (!largest) return read(by.join(), MOST_POINTS);
  const [column] = Object.keys(series);
  const gains = (await read(`-${column}`, MOST_BARS)).filter((it) => Number(it[column]) > 0);
  const losses = (await read(column, MOST_BARS)).filter((it) => Number(it[column]) < 0);
  // Each end keeps half of the bars, if it can fill them.
  const room = (others) => Math.max(MOST_BARS / 2, MOST_BARS - others.length);
  return [...gains.slice(0, room(losses)), ...losses.slice(0, room(gains)).reverse()];
}

export function drawChart({ asked, rows, title, table, opens = table, by, split, series, where = [], lines = [], unit, largest, empty }) {
  const keys = [...by, split].filter(Boolean);
  const labelOf = (row) => by.map((it) => (it === "cause" ? named(row[it]) : row[it])).join(" → ");
  const points = (own, column) => own.map((it) => [labelOf(it), it[column], rowsAt(asked, opens, [...where, ...like(it, keys)])]);
  const drawn = split
    ? [...groups(rows, (it) => it[split])].sort().map(([it, own]) =>
      ({ name: HEDGES[it] ?? named(it), points: points(own, Object.keys(series)[0]) }))
    : Object.entries(series).map(([column, name]) => ({ name, line: lines.includes(column), points: points(rows, column) }));
  const axis = largest ? "name" : by[0].endsWith("date") ? "date" : "month";
  return chart({ title, series: drawn, axis, unit, table: true, empty });
}
