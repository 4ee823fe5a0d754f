// The few figures of each part that a credit manager wants first.

import { h } from "../../library.js";
import { cents, dollars, grouped, total } from "../../money.js";
import { largeAmount } from "../../parts/cells.js";
import { firmFigure } from "../../parts/figures.js";
import { tile, tiles } from "../../parts/panel.js";
import { session } from "../../session.js";
import { clock, counted, longDay, shortMonth, weekday } from "../../words.js";
import { pageOf, rowsAt, rowsOf, UNKNOWN } from "./reading.js";

/**
 * A part's figures, each {label, amount or text, target, remark}. One that `isMain` is on the desk's first page too.
 * `words` are the part's headlines and wanted files.
 */
export const loadFigures = async (asked, words) => ((await FIGURES[asked.part.name]?.(asked, words)) ?? []).filter(Boolean);

export const drawFigures = (figures) => figures.length > 0 && tiles(...figures.map(({ label, amount, text, target, remark }) => {
  const worded = target ? h("a", { class: "amount", href: target.href }, text) : text;
  return tile(label, amount ? largeAmount(amount, target) : worded, remark);
}));

const outcome = (amount, gain, loss) => (cents(amount) < 0n ? `${loss} ${dollars(-cents(amount))}` : `${gain} ${dollars(amount)}`);

async function credit(asked, { wants }) {
  const rows = await rowsOf(asked, "liability");
  if (!rows.length) return [];
  const { tpe, fce, security, shortfall, aclc, acld } = Object.fromEntries(rows.map((it) => [it.component, it.amount]));
  const target = firmFigure(session.market.desk);
  const lacking = wants.length ? `so far: ${counted(wants.length, "more table")} would add to it` : "Total Potential Exposure";
  return [
    { label: "TPE", amount: tpe, target, remark: lacking, isMain: true },
    { label: "FCE", amount: fce, target, remark: "future credit exposure of the CRRs" },
    !security && { label: "Security", text: UNKNOWN, remark: "add a security table", isMain: true },
    security && {
      label: "Security", amount: security, target,
      remark: cents(shortfall) ? `${dollars(shortfall)} short` : "no shortfall", isMain: true,
    },
    security && { label: "Limit for auctions", amount: aclc, target, remark: `${dollars(acld)} for the DAM` },
  ];
}

async function outlook(asked) {
  const [calls, days] = [await rowsOf(asked, "outlook-calls"), await rowsOf(asked, "outlook", { sort: "headroom" })];
  const [[call], [tightest]] = [calls, days];
  if (!tightest?.headroom) return [{ label: "Next call", text: UNKNOWN, remark: "add a security table", isMain: true }];
  const last = days.map((it) => it.date).sort().at(-1);
  const target = rowsAt(asked, "outlook-calls");
  const due = call && `due ${weekday(call.due)} at ${clock(call.due)}`;
  return [
    !call && { label: "Next call", text: "None", target: rowsAt(asked, "outlook"), remark: `through ${longDay(last)}`, isMain: true },
    call && { label: call.since ? "Next call" : "Open call", amount: call.amount, target, remark: `on ${weekday(call.date)}, ${due}`, isMain: true },
    calls.length > 1 && { label: "All calls", amount: calls.at(-1).posted, target, remark: `${calls.length} by ${longDay(calls.at(-1).date)}` },
    {
      label: "Least headroom", amount: tightest.headroom, target: rowsAt(asked, "outlook", `date=${tightest.date}`),
      remark: `on ${weekday(tightest.date)}`,
    },
  ];
}

async function value(asked) {
  const [whole] = await rowsOf(asked, "value-total");
  const target = rowsAt(asked, "value");
  const gain = whole?.gain ? outcome(whole.gain, "a gain of", "a loss of") : "the gain is not known";
  return whole && [
    { label: "Value of the CRRs", amount: whole.value, text: UNKNOWN, target, remark: gain, isMain: true },
    { label: "Cost", amount: whole.cost, target, remark: `${grouped(whole.mwh)} MWh` },
    Number(whole.unpriced_mwh) && {
      label: "Cost of what has no mark", amount: whole.unpriced_cost, target,
      remark: `${grouped(whole.unpriced_mwh)} MWh`,
    },
  ];
}

async function realised(asked) {
  const [whole] = await rowsOf(asked, "realised-total");
  const target = rowsAt(asked, "realised");
  return whole && whole.mwh !== whole.unpriced_mwh ? [
    { label: "Profit so far", amount: whole.profit, target },
    { label: "Paid by the DAM", amount: whole.payment, target },
    { label: "Cost of those hours", amount: whole.cost, target },
  ] : [];
}

async function risk(asked) {
  const [whole] = await rowsOf(asked, "risk", { where: "month=all" });
  const target = rowsAt(asked, "risk-by-scenario");
  return whole && [
    { label: "Value at risk", amount: whole.value_at_risk, target, remark: `over ${counted(Number(whole.scenarios), "past month")}`, isMain: true },
    { label: "Expected shortfall", amount: whole.expected_shortfall, target, remark: "the mean loss in the worst months" },
    { label: "Worst outcome", amount: whole.worst_profit, target, remark: `at the prices of ${shortMonth(whole.worst_scenario)}` },
  ];
}

async function shadow(asked, { headlines }) {
  if (!headlines.length) return [];
  const open = await pageOf(asked, "shadow", { where: "state=open", limit: 1 });
  const deadlines = await rowsOf(asked, "shadow-disputes", { sum_by: "dispute_by", sort: "dispute_by" });
  const unchecked = await pageOf(asked, "shadow-unchecked", { limit: 1 });
  const deadline = deadlines.length > 0 && `dispute by ${longDay(deadlines[0].dispute_by)}`;
  const count = (page) => grouped(page.total);
  return [
    {
      label: "Differences from ERCOT", text: count(open), target: rowsAt(asked, "shadow", "state=open"), isMain: true,
      remark: deadline || (unchecked.total > 0 && `${count(unchecked)} not checked`),
    },
    deadline && {
      label: "To recover", amount: total(deadlines, "recoverable") || "0", target: rowsAt(asked, "shadow-disputes"),
      remark: "by the draft disputes",
    },
    { label: "Not checked", text: count(unchecked), target: rowsAt(asked, "shadow-unchecked") },
  ];
}

const CERTAINTY = { "published": "at ERCOT's published adders", "estimate": "an estimate", "lower bound": "at least: some paths have no adder" };

/** From the row of `bid-credit-total`. `targetOf` leads to the bids that meet some conditions. */
export const figuresOfBids = (whole, targetOf) => [
  { label: "Locked when bids close", amount: whole.lock, remark: whole.limit ? `of a limit of ${dollars(whole.limit)}` : "no limit is known" },
  { label: "Screening exposure", amount: whole.screening, target: targetOf([]), remark: CERTAINTY[whole.certainty] },
  whole.limit && {
    label: "Bids to drop", text: `${grouped(whole.dropped_bids)} of ${grouped(whole.bids)}`, target: targetOf(["drop=yes"]),
    remark: Number(whole.dropped_bids) ? `the rest take ${dollars(whole.screening_after)}` : "they all fit",
  },
].filter(Boolean);

async function bidCredit(asked) {
  const [whole] = await rowsOf(asked, "bid-credit-total");
  return whole && figuresOfBids(whole, (where) => rowsAt(asked, "bid-credit", where));
}

const FIGURES = { credit, outlook, value, realised, risk, shadow, "bid-credit": bidCredit };
