// What has been repaid on claims, and what is forecast to be.

import { groups, plain, total } from "../money.js";
import { chart } from "../parts/chart.js";
import { rowsBehind } from "../parts/figures.js";
import { caution, live } from "../parts/panel.js";
import { columnsOf, rowsTable } from "../parts/table.js";
import { readable, session } from "../session.js";
import { daysAfter, named } from "../words.js";

const FUNDS = ["card_refund", "uplift", "balancing_refund", "recovery", "financing"];
const SALES = ["crr_sale", "crr_sale_estimate"]; // only in the forecast: once paid, they are recoveries

export const cycleOfClaim = ({ claim_id: id, participant_id: party }) => id.slice(0, -`.C.${party}`.length);

/** Rows of date, source and amount. Staff get the notices' totals, which include what the operator's funds were repaid. */
export async function repaid(cycle) {
  const where = cycle ? [`cycle_id=${cycle}`] : [];
  const rows = session.me.counter_party
    ? (await Promise.all(FUNDS.map((it) => readable("payouts", ...where, `source=${it}`)))).flat()
    : (await readable("notices", ...where)).map((it) => ({ ...it, date: it.time.slice(0, 10), source: it.notice.match(/^(.*)_paid$/)?.[1] }));
  return rows.filter((it) => FUNDS.includes(it.source));
}

/** Of one cycle, or of all. */
export function repayments(signal, cycle) {
  const table = rowsTable({
    id: "repayments", title: "Each repayment", signal, size: 12, sort: "date", columns: columnsOf("date source state amount$"),
    figure: ({ date, source, state }) => (state === "paid"
      ? rowsBehind("payouts", `date=${date}`, `source=${source}`, cycle && `cycle_id=${cycle}`)
      : rowsBehind("forecast", `date=${date}`, `source=${source}`, "side=receives")),
  });
  const drawn = chart({
    title: "Repayment timeline", about: "By month and fund. Outlined bars are forecast.", table, signal,
    empty: "Nothing has been repaid, and nothing is forecast.",
  });
  async function load() {
    const [paid, coming, short] = await Promise.all([repaid(cycle), readable("forecast", "side=receives"), cycle && shortfall(cycle)]);
    const forecast = !cycle || short.amount ? coming : [];
    const rows = [...summed(paid, "paid"), ...summed(forecast, "forecast")];
    table.show(rows);
    drawn.show(series(rows));
    return cycle && forecast.length > 0 && (!short.isAlone || total(forecast) > short.amount)
      && caution("The forecast is for all short-pays together, and this is not the only one.");
  }
  drawn.firstChild.after(live(["notices", "payouts", "forecast", "claims", "debts"], load, signal));
  return drawn;
}

/** What a cycle is short of: its open claims or, before the cut-off makes any, its debts. */
async function shortfall(cycle) {
  const own = `cycle_id=${cycle}`;
  const [claims, debts, open] = await Promise.all([readable("claims", own), readable("debts", own), readable("claims", "outstanding>0")]);
  return { amount: total(claims.length ? claims : debts, "outstanding"), isAlone: open.every((it) => cycleOfClaim(it) === cycle) };
}

const summed = (rows, state) =>
  [...groups(rows, (it) => `${it.date} ${it.source}`).values()].map((it) => ({ date: it[0].date, source: it[0].source, state, amount: plain(total(it)) }));

function series(rows) {
  const [known, months] = [rows.map((it) => it.date.slice(0, 7)).sort(), []];
  for (let month = known[0]; month <= known.at(-1); month = daysAfter(`${month}-28`, 4).slice(0, 7)) months.push(month);
  return ["paid", "forecast"].flatMap((state) => [...FUNDS, ...SALES].map((source, style) => {
    const byMonth = groups(rows.filter((it) => it.state === state && it.source === source), (it) => it.date.slice(0, 7));
    const outline = state === "forecast";
    return { name: named(source) + (outline ? ", forecast" : ""), style, outline, points: months.map((it) => [it, total(byMonth.get(it) ?? [])]) };
  }));
}
