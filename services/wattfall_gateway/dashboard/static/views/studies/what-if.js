// Plays a change on a copy of the books, and shows who gains and loses.

import { send } from "../../api.js";
import { h } from "../../library.js";
import { cents, grouped, total } from "../../money.js";
import { askAnew, askedIn, asking } from "../../parts/asking.js";
import { largeAmount } from "../../parts/cells.js";
import { chart, rowsOfCharts } from "../../parts/chart.js";
import { faultAt } from "../../parts/form.js";
import { columns, page, panel, tile, tiles } from "../../parts/panel.js";
import { link } from "../../route.js";
import { session } from "../../session.js";
import { counted, longDay, shortDay } from "../../words.js";
import { largest, studyTable, telling, useStudy } from "./study.js";

const RULEBOOKS = ["card-refund", "combined", "default-uplift", "ercot-2026", "load-and-generation"];
const CHANGES = ["stops", "posts", "sells", "point", "rulebook"];
const FIRST = ["counter_party", "net", "status_before", "status_after", "exposure_before", "exposure_after"];
const CHARTED = 6; // of the losers, and as many of the gainers
// The gateway refuses a name under its request's field, and a number under that and the name.
const NUMBERS = { post: "amount", sell: "price", shift_prices: "shift" };

const isAChange = (values) => CHANGES.some((it) => values[it]);
const asked = () => askedIn(fields({}).map((it) => it.name));

export default {
  setup() {
    const study = useStudy(request, () => (isAChange(asked()) ? asked() : null));
    async function act(values) {
      if (!isAChange(values)) throw faultAt("", "Choose a change: a firm, a settlement point or a rulebook.");
      const running = study.run(values);
      askAnew(values);
      await running;
    }
    return () => page({ title: "What-if", about: "Plays a change on a copy of the books, and shows who gains and loses. Nothing is recorded." },
      asking({ title: "The change", about: "Fill in one pair, or several.", asked: asked(), fields, layout: "pairs", verb: "Run", act },
        () => study.draw(outcome)));
  },
};

/** Half of a change is never dropped in silence, so each field of a pair is needed once the other is filled. */
function fields(values) {
  const { today, rulebook } = session.market;
  const firm = { options: [...session.firms.keys()].map((it) => [it, it]), clearable: true };
  const day = { type: "date", min: today, isOptional: true };
  return [
    { name: "stops", label: "Firm that stops paying", ...firm, isOptional: !values.since, answersFor: ["stops_paying"] },
    { name: "since", label: "From the due date", ...day },
    { name: "posts", label: "Firm that posts security", ...firm, isOptional: !values.amount, answersFor: ["post"] },
    { name: "amount", label: "Amount posted", type: "amount", isOptional: !values.posts },
    { name: "sells", label: "Sell the CRRs of", ...firm, isOptional: !values.price, answersFor: ["sell"] },
    { name: "price", label: "Price of the lot", type: "amount", isOptional: !values.sells },
    { name: "point", label: "Point whose price shifts", isOptional: !values.shift, answersFor: ["shift_prices"] },
    { name: "shift", label: "Shift, in $/MWh", type: "number", isOptional: !values.point },
    { name: "rulebook", label: "Another rulebook", options: RULEBOOKS.filter((it) => it !== rulebook).map((it) => [it, it]), isOptional: true },
    { name: "until", label: "Play until", ...day },
  ];
}

function request({ stops, since, posts, amount = "", sells, price = "", point, shift = "", rulebook, until }) {
  const change = {
    ...(stops && { stops_paying: { [stops]: since ?? null } }),
    ...(posts && { post: { [posts]: amount } }),
    ...(sells && { sell: { [sells]: price } }),
    ...(point && { shift_prices: { [point]: shift } }),
    rulebook,
    until,
  };
  return send(["what-if"], change).catch((error) => {
    for (const fault of error.faults.filter((it) => it.file.includes("."))) fault.file = NUMBERS[fault.file.split(".")[0]] ?? fault.file;
    throw error;
  });
}

function inWords({ stops, since, posts, amount, sells, price, point, shift, rulebook }) {
  const size = (number) => `$${grouped(number.replace(/[-+$,]/g, ""))}`;
  const parts = [
    stops && `${stops} stops paying${since ? ` from ${longDay(since)}` : ""}`,
    posts && `${posts} ${amount.includes("-") ? "takes back" : "posts"} ${size(amount)}`,
    sells && `the CRRs of ${sells} are sold for ${size(price)}`,
    point && `prices at ${point} ${shift.startsWith("-") ? "fall" : "rise"} by ${size(shift)}/MWh`,
    rulebook && `the rulebook is ${rulebook}`,
  ];
  return `If ${parts.filter(Boolean).join(", and ")}`;
}

const loss = (row) => -cents(row.net);
const rise = (row) => cents(row.exposure_after) - cents(row.exposure_before);

function outcome(answer, question) {
  const { rows, as_of, through } = answer;
  const day = shortDay(through);
  // The other rows are money on its way, such as through the operator's funds, which nobody gains or loses.
  const firms = rows.filter((it) => session.firms.has(it.counter_party));
  const labels = Object.fromEntries(["status", "exposure", "security"].flatMap((it) => {
    const name = it.charAt(0).toUpperCase() + it.slice(1);
    return [[`${it}_before`, `${name} without, ${day}`], [`${it}_after`, `${name} with, ${day}`]];
  }));
  const targetOf = (row) => ({ href: link(["what-if"], { ...question, "outcome.where": `counter_party=${row.counter_party}` }) });

  // The losers are picked apart from the gainers, so that a few large gains cannot crowd them out.
  function bothEnds(title, harm, [worse, better], shown) {
    const [losers, gainers] = [largest(firms, harm, CHARTED), largest(firms, (it) => -harm(it), CHARTED).reverse()];
    const points = (own) => own.map((it) => [it.counter_party, shown(it), targetOf(it)]);
    const series = [{ name: worse, style: 4, points: points(losers) }, { name: better, style: 2, points: points(gainers) }];
    return losers.length + gainers.length > 0 && chart({ title, axis: "name", series, table: true });
  }
  const charts = [
    bothEnds("The largest losses and gains", loss, ["Loses", "Gains"], (it) => it.net),
    bothEnds(`The largest changes in exposure on ${day}`, rise, ["Exposure rises", "Exposure falls"], rise),
  ].filter(Boolean);

  return [
    panel(inWords(question), "", h("p", `The books of ${longDay(as_of)} were played twice, without the change and with it. `
      + `Every figure compares the two at the end of ${longDay(through)}${through > as_of ? ", so neither is today's" : ""}.`)),
    rows.length > 0 && summary(firms),
    charts.length > 0 && columns(...charts),
    rowsOfCharts("outcome", studyTable(answer, {
      id: "outcome", file: "what-if", title: "Who gains and loses", about: "Money is with the change, less without it.", size: 15,
      columns: telling(answer, [...new Set([...FIRST, ...answer.columns.map((it) => it.name)])], labels),
      empty: "The change makes no difference to anyone.",
    })),
  ];
}

function summary(firms) {
  const [losers, exposed] = [firms.filter((it) => loss(it) > 0n), firms.filter((it) => rise(it) > 0n)];
  const changed = firms.filter((it) => it.first_status_change).map((it) => it.counter_party);
  return tiles(
    tile("Money lost", largeAmount(-total(losers, "net")), `by ${counted(losers.length, "firm")}`),
    tile("Exposure added", largeAmount(exposed.reduce((sum, it) => sum + rise(it), 0n)), `for ${counted(exposed.length, "firm")}`),
    tile("Credit status changes", counted(changed.length, "firm"), changed.slice(0, 4).join(", "), changed.length > 4 && " and others"));
}
