// What payees are owed on their claims, what has been repaid, and what is forecast to be.

import { get } from "../../api.js";
import { h } from "../../library.js";
import { cents, dollars, groups, plain, total } from "../../money.js";
import { amount, largeAmount } from "../../parts/cells.js";
import { chart } from "../../parts/chart.js";
import { rowsBehind } from "../../parts/figures.js";
import { live, tile } from "../../parts/panel.js";
import { columnsOf, rowsTable } from "../../parts/table.js";
import { isFirm, readable, session } from "../../session.js";
import { daysAfter, longDay, named } from "../../words.js";

const FUNDS = ["card_refund", "uplift", "balancing_refund", "recovery", "financing", "securitization"];
const SALES = ["crr_sale", "crr_sale_estimate"]; // only in the forecast: once paid, they are recoveries
const HISTORY_DAYS = 730;
const LONGEST_CONDITION = 2000; // about a hundred cycles, which one firm can short-pay in ten weeks

export const OWED_FOLLOWS = ["short-pays", "claims", "forecast", "forecast-cycles"];

export const cycleOfClaim = ({ claim_id: id, participant_id: party }) => id.slice(0, -`.C.${party}`.length);

/** The condition that keeps a report that grows to its last two years. */
export const recent = (column) => session.market.today && `${column}>=${daysAfter(session.market.today, -HISTORY_DAYS)}`;

/**
 * The forecast, as rows of cycle_id, basis, date, source and amount: the market's for staff, and its own for a firm. Those whose
 * `basis` is "cut" add up to the claims that stand, and the "expected" ones repay cuts that are still to come. A row has no date if
 * it is past the forecast's horizon or unfunded. A firm is not told which, so its row has no source either.
 */
async function comingRepayments() {
  if (!isFirm()) return readable("forecast-cycles");
  const [payments, claims] = await Promise.all([readable("forecast", "side=receives"), readable("claims", "outstanding>0")]);
  // Only the documents split a payment by cycle.
  const documents = await Promise.all([...new Set(payments.map((it) => it.participant_id))].map((it) => get(["documents", "forecast", it])));
  const owed = groups(claims, cycleOfClaim);
  const dated = documents.flatMap((it) => it.rows).flatMap((row) => {
    const parts = row.cycle ? [[row.cycle, row.amount]] : Object.entries(row.cycles ?? {});
    const { date, source } = row;
    return parts.map(([cycle_id, part]) => ({ cycle_id, basis: owed.has(cycle_id) ? "cut" : "expected", date, source, amount: part }));
  });
  const undated = [...owed].map(([cycle_id, own]) => {
    const left = total(own, "outstanding") - total(dated.filter((it) => it.cycle_id === cycle_id));
    return { cycle_id, basis: "cut", date: "", source: "", amount: plain(left) };
  });
  return [...dated, ...undated.filter((it) => cents(it.amount) > 0n)];
}

/** What stands on all claims, and the forecast for them. Staff get the cycles' sums, since there is a claim for every payee. */
export async function owedToPayees() {
  const asked = isFirm() ? ["claims", "outstanding>0"] : ["short-pays", "owed>0", "kind!=auction"];
  const [cuts, coming] = await Promise.all([readable(...asked), comingRepayments()]);
  return { owed: total(cuts, isFirm() ? "outstanding" : "owed"), coming, cuts, cutRows: rowsBehind(...asked) };
}

/** Draws what `owedToPayees` gives. */
export function owedTile({ owed, coming }) {
  const [forClaims, expected] = ["cut", "expected"].map((basis) => coming.filter((it) => it.basis === basis));
  const undated = forClaims.filter((it) => !it.date);
  const unfunded = total(undated.filter((it) => it.source === "unfunded"));
  const last = forClaims.map((it) => it.date).sort().at(-1);
  const remarks = [
    !owed && "no claim is open",
    last && !undated.length && `to be repaid by ${longDay(last)}`,
    total(undated) > unfunded && `${dollars(total(undated) - unfunded)} has no date yet`,
    unfunded > 0n && `${dollars(unfunded)} is unfunded`,
    expected.length > 0 && `further cuts of ${dollars(total(expected))} are expected`,
  ];
  const label = isFirm() ? "Owed to you for cuts" : "Still owed to payees";
  return tile(label, largeAmount(owed, rowsBehind("claims", "outstanding>0")), remarks.filter(Boolean).join("; "));
}

/** Payments on claims, as rows of date, source and amount. Staff get the notices' totals, which include the operator's funds. */
export async function repaid(cycle) {
  const scope = (column) => (cycle ? `cycle_id=${cycle}` : recent(column));
  if (isFirm()) return readable("payouts", scope("date"), `source in ${FUNDS}`);
  const [notices, auctions] = await Promise.all([
    readable("notices", scope("time"), `notice in ${FUNDS.map((it) => `${it}_paid`)}`), cycle ? [] : readable("short-pays", "kind=auction"),
  ]);
  // An auction cuts no payee: what it recovers goes to the operator's funds.
  const skipped = new Set(auctions.map((it) => it.cycle_id));
  return notices.filter((it) => !skipped.has(it.cycle_id))
    .map((it) => ({ ...it, date: it.time.slice(0, 10), source: it.notice.replace(/_paid$/, "") }));
}

/** The rows behind what a source has paid, in these cycles, and on one day if that is given. */
export function paidRows(source, cycles, date) {
  const [report, ...where] = isFirm()
    ? ["payouts", `source=${source}`, date && `date=${date}`]
    : ["notices", `notice=${source}_paid`, date && `time=${date}`];
  return rowsBehind(report, ...where, among("cycle_id", cycles));
}

/** The condition that a column has one of these values, or none if the gateway would refuse it as too long. */
function among(column, values) {
  const each = [...new Set(values)];
  const condition = each.length === 1 ? `${column}=${each[0]}` : `${column} in ${each.map((it) => `"${it.replaceAll('"', '""')}"`)}`;
  return condition.length <= LONGEST_CONDITION && condition;
}

/** The timeline of one cycle, or of all. */
export function repayments(cycle) {
  const load = () => Promise.all([repaid(cycle), comingRepayments()]);
  return live(["notices", "payouts", "forecast", "forecast-cycles", "claims"], load, ([paid, coming]) => timeline(cycle, paid, coming), cycle);
}

function timeline(cycle, paid, all) {
  const coming = all.filter((it) => !cycle || it.cycle_id === cycle);
  const rows = summed([
    ...paid.map((it) => ({ ...it, state: "paid" })),
    ...coming.map((it) => ({ ...it, state: it.basis === "cut" ? "forecast" : "expected" })),
  ]);
  function figure({ date, source, state, cycles, amount: sum }) {
    if (state === "paid") return paidRows(source, cycles, date);
    const where = [`date=${date}`, `source=${source}`];
    if (!isFirm()) return rowsBehind("forecast-cycles", ...where, ...ofBasis(state === "forecast" ? "cut" : "expected", cycle));
    // A firm's row in the forecast may be for other cycles too.
    const isWhole = date && cents(sum) === total(all.filter((it) => it.date === date && it.source === source));
    return isWhole ? rowsBehind("forecast", ...where, "side=receives") : null;
  }
  const [day, ...others] = columnsOf("date source state amount$");
  const table = rowsTable(rows, {
    id: "repayments", title: "Each repayment", size: 12, sort: "date", figure,
    columns: [{ ...day, draw: (row) => row.date || "No date", order: (row) => row.date || "9999" }, ...others],
  });
  return chart({
    title: "Repayment timeline", about: `${cycle ? "This cycle" : "All cycles, going back two years"}. Outlined bars are forecast.`,
    series: series(rows.filter((it) => it.date)), table, note: coming.length > 0 && forecastSums(coming, cycle, all),
    empty: coming.length ? "No repayment has a date." : "Nothing has been repaid, and nothing is forecast.",
  });
}

const ofBasis = (basis, cycle) => [`basis=${basis}`, cycle && `cycle_id=${cycle}`];

/** The forecast in a few lines. All but the last add up to what payees are owed. */
function forecastSums(coming, cycle, all) {
  const forClaims = coming.filter((it) => it.basis === "cut");
  const dated = forClaims.filter((it) => it.date);
  const last = dated.map((it) => it.date).sort().at(-1);
  const isUnfunded = (it) => it.source === "unfunded";
  const later = isFirm() ? "Has no date yet" : "To be repaid past the forecast's horizon";
  const lines = [
    [last && `To be repaid by ${longDay(last)}`, dated, "cut", "date!="],
    [later, forClaims.filter((it) => !it.date && !isUnfunded(it)), "cut", "date=", "source!=unfunded"],
    ["Unfunded: nothing is forecast to repay it", forClaims.filter(isUnfunded), "cut", "source=unfunded"],
    ["Not cut yet, but expected to be", coming.filter((it) => it.basis === "expected"), "expected"],
  ].filter(([, rows]) => rows.length);
  function target(rows, basis, where) {
    if (!isFirm()) return rowsBehind("forecast-cycles", ...ofBasis(basis, cycle), ...where);
    return rows[0].date && total(rows) === total(all.filter((it) => it.date)) ? rowsBehind("forecast", "side=receives") : null;
  }
  return h("table", { "class": "list", "aria-label": "The forecast in sum" }, h("tbody", lines.map(([label, rows, basis, ...where]) => h("tr", [
    h("th", { scope: "row" }, label),
    h("td", { class: "number" }, amount(total(rows), target(rows, basis, where))),
  ]))));
}

function summed(rows) {
  return [...groups(rows, (it) => `${it.date} ${it.source} ${it.state}`).values()].map((own) => {
    const [{ date, source, state }] = own;
    return { date, source, state, amount: plain(total(own)), cycles: own.map((it) => it.cycle_id) };
  });
}

function series(rows) {
  const [known, months] = [rows.map((it) => it.date.slice(0, 7)).sort(), []];
  for (let month = known[0]; month <= known.at(-1); month = daysAfter(`${month}-28`, 4).slice(0, 7)) months.push(month);
  function points(own) {
    const byMonth = groups(own, (it) => it.date.slice(0, 7));
    return months.map((it) => [it, total(byMonth.get(it) ?? [])]);
  }
  const bySource = ["paid", "forecast"].flatMap((state) => [...FUNDS, ...SALES].map((source, style) => {
    const outline = state === "forecast";
    const own = rows.filter((it) => it.state === state && it.source === source);
    return { name: named(source) + (outline ? ", forecast" : ""), style, outline, points: points(own) };
  }));
  return [...bySource, { name: "For cuts still to come", style: 5, outline: true, points: points(rows.filter((it) => it.state === "expected")) }];
}
