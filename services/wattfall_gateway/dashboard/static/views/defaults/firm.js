// One firm's default: what is to be decided next, and each step from its short-pay to its close-out.

import { h } from "../../library.js";
import { total } from "../../money.js";
import { amount, badge, largeAmount } from "../../parts/cells.js";
import { rowsBehind } from "../../parts/figures.js";
import { caution, empty, live, noSuchPage, page, panel, tile, tiles, viewLink } from "../../parts/panel.js";
import { reportTable } from "../../parts/table.js";
import { countOf, isFirm, readable, session } from "../../session.js";
import { counted, longDay, stamp } from "../../words.js";
import { offerOf } from "../credit/decisions.js";
import { noticeLink } from "../credit/tables.js";
import { offerButtons, waitingDecisions, waitingFor } from "../decisions/offers.js";
import { FUNDING_NOTICES, stepsOf } from "./steps.js";

const FOLLOWS = [
  "default-steps", "invoices", "ageing-by-firm", "breaches", "standing", "restrictions", "proposals", "decisions", "lots", "lot-proceeds",
  "lot-bids", "calls", "positions", "notices", "forecast-cycles", "forecast-sales", "parameters",
];
const MOST_ENTRIES = 4; // of one step. The table beneath has them all
const STATES = {
  done: ["Done", "good"], open: ["To decide", "bad"], waiting: ["Awaits approval", "warn"], optional: ["Optional", "plain"],
  running: ["Under way", "warn"], coming: ["To come", "plain"], skipped: ["Not needed", "plain"],
};

export function firmDefault(firm) {
  if (!session.firms.has(firm)) return noSuchPage();
  const about = [session.firms.get(firm), "Each step from the short-pay to the close-out."].filter(Boolean).join(" · ");
  const actions = viewLink(session.me.counter_party ? "Your credit" : "Its credit", ["credit", firm]);
  return page({ key: firm, title: `Default of ${firm}`, about, actions },
    live(FOLLOWS, () => read(firm), draw, firm),
    reportTable("default-steps", {
      title: "All that has happened", where: [`counter_party=${firm}`], sort: "time", empty: "Nothing has happened.",
      columns: ["time", "step", "subject", "amount"],
    }));
}

async function read(firm) {
  const [own, { today }] = [`counter_party=${firm}`, session.market];
  const asked = {
    history: readable("default-steps", own),
    invoices: readable("invoices", own, "state in overdue,defaulted"),
    ageing: readable("ageing-by-firm", own),
    breaches: readable("breaches", own),
    missedCalls: countOf("calls", own, "state=missed"),
    standings: readable("standing", own),
    freezes: readable("restrictions", own, "restriction=frozen"),
    proposals: readable("proposals", own),
    waiting: waitingDecisions(),
    lots: readable("lots"),
    proceeds: readable("lot-proceeds", own),
    bids: readable("lot-bids", "state=standing"),
    positions: countOf("positions", own, today && `month>=${today.slice(0, 7)}`, "mw>0"),
    funding: readable("notices", FUNDING_NOTICES),
    forecast: readable("forecast-cycles"),
    sales: readable("forecast-sales", own),
    parameters: readable("parameters", "parameter in enforcement,close_out_days,refunds,uplift_method"),
  };
  const found = Object.fromEntries(await Promise.all(Object.entries(asked).map(async ([name, rows]) => [name, await rows])));
  const [{ standing = "good", since, ended } = {}] = found.standings;
  const inForce = found.parameters.filter((it) => !it.since || it.since <= today);
  return {
    ...found, firm, standing, since, ended,
    lots: found.proceeds.map((row) => ({ ...row, ...found.lots.find((it) => it.lot_id === row.lot_id) })),
    holdsCrrs: found.positions > 0,
    rules: Object.fromEntries(inForce.map((it) => [it.parameter, it.value])),
  };
}

function draw(books) {
  if (!books.history.length && !books.proposals.length) return panel("Steps", "", empty(`${books.firm} has never short-paid.`));
  const steps = stepsOf(books);
  const next = steps.find((it) => stateOf(it, books) === "open");
  return [
    books.freezes.length > 0
      && caution(`${books.firm} is frozen. Nothing is drawn or set off, and repossession, its lots, termination and close-out must wait.`),
    !isFirm() && nextPanel(books, steps, next),
    figures(books),
    panel("Steps", "", h("ol", { class: "steps" }, steps.map((it) => drawStep(it, books, it === next)))),
  ];
}

const stateOf = ({ state, offers }, { waiting }) => (offers.some((it) => waitingFor(it, waiting)) ? "waiting" : state);

function nextPanel({ proposals, waiting }, steps, next) {
  const others = proposals.filter((it) => ["hold_payouts", "impose_level"].includes(it.action));
  const waits = steps.filter((it) => stateOf(it, { waiting }) === "waiting");
  const line = (title, says, buttons) => h("li", { key: title }, [h("h3", title), h("div", { class: "body" }, [h("p", says), buttons])]);
  const lines = [
    ...waits.map(({ title, offers }) => line(title, "It waits for a second person.",
      offerButtons(offers.filter((it) => waitingFor(it, waiting)), waiting))),
    next && line(next.title, next.says, offerButtons(next.offers.slice(0, 1), waiting, true)),
    ...others.map((it) => line(it.action === "hold_payouts" ? "Payouts" : "Enforcement level",
      `Proposed, since ${it.reason}.`, offerButtons([offerOf(it)], waiting))),
  ].filter(Boolean);
  return panel("To decide now", "", lines.length ? h("ul", { class: "steps" }, lines) : empty("No step needs a decision now."));
}

function figures({ firm, history, ageing, standings, standing, since }) {
  const own = `counter_party=${firm}`;
  function sum(label, steps, remark) {
    const rows = history.filter((it) => steps.includes(it.step));
    return tile(label, largeAmount(total(rows), rowsBehind("default-steps", own, `step in ${steps}`)), remark?.(rows));
  }
  return tiles(
    standings.length > 0 && tile("Standing", badge(standing), since && `since ${longDay(since)}`),
    sum("Short-paid", ["short_pay"], (rows) => counted(new Set(rows.map((it) => it.subject)).size, "invoice")),
    sum("Collected since", ["paid_late", "drawn", "offset", "recovered"], () => "paid, drawn, set off or recovered"),
    sum("Written off", ["written_off"]),
    tile("Past due", largeAmount(total(ageing, "overdue"), rowsBehind("ageing", own)), ageing[0] && `since ${longDay(ageing[0].oldest)}`));
}

function drawStep(step, books, isNext) {
  const { title, says, entries, offers } = step;
  const state = stateOf(step, books);
  const [word, tone] = isFirm() && ["open", "optional"].includes(state) ? ["Up to the operator", "warn"] : STATES[state] ?? [];
  const earlier = entries.length - MOST_ENTRIES;
  return h("li", { key: title, class: state }, [
    h("div", { class: "name" }, [h("h3", title), word && h("span", { class: ["badge", tone] }, word)]),
    h("div", { class: "body" }, [
      earlier > 0 && h("p", { class: "quiet" }, `After ${counted(earlier, "earlier entry", "earlier entries")}:`),
      entries.slice(-MOST_ENTRIES).map(drawEntry),
      says && h("p", says),
      offerButtons(offers, books.waiting, isNext),
    ]),
  ]);
}

function drawEntry({ time, text, path, notice, subject, amount: sum, target = { id: subject } }) {
  return h("div", { class: "entry" }, [
    h("time", { class: "quiet", datetime: time }, stamp(time)),
    h("span", [text, " ", path && viewLink(path[1], path), noticeLink(notice)]),
    sum && amount(sum, target),
  ]);
}
