import { address, get } from "../api.js";
import { h } from "../dom.js";
import { cents, dollars, total } from "../money.js";
import { badge, largeAmount } from "../parts/cells.js";
import { rowsBehind } from "../parts/figures.js";
import { live, panel, tile, tiles } from "../parts/panel.js";
import { reportTable } from "../parts/table.js";
import { link } from "../route.js";
import { mayRead, readable, session } from "../session.js";
import { clock, counted, named, stamp, timeBetween, weekday } from "../words.js";
import { provisionalOf } from "./credit.js";

const JOBS = {
  day_start: "The day starts",
  opening: "Invoices and security are taken",
  month_close: "Monthly close, if one is due",
  late_fee: "Late fees, if any are due",
  uplift: "Uplift, if a set is due",
  scenario: "The scenario pays",
  cut_off: "Cut-off and payouts",
  call: "Collateral calls fall due",
  due: "Invoices fall due",
  auction: "An auction's bids close, if one is due",
};

export function today(signal) {
  const year = session.market.today?.slice(0, 4);
  return {
    about: "What falls due, what has come in, and what needs a person.",
    actions: year && h("a.button", { href: address(["calendar", year], { format: "ics" }), download: true }, `${year} calendar`),
    content: [
      live(["market", "invoices", "debts", "exposure", "forecast", "forecast-totals"], headline, signal),
      h("div.columns.aside", {},
        h("div.stack", {},
          reportTable("alerts", {
            signal, title: "Open alerts", where: ["state=open"], sort: "-raised", size: 5,
            columns: ["raised", { name: "text", label: "Matter" }], empty: "Nothing needs a person.",
          }),
          reportTable("invoices", {
            signal, title: "Falling due", follows: ["market"], sort: "due_date,-outstanding", size: 8,
            where: () => ["outstanding>0", session.market.today && `due_date>=${session.market.today}`],
            columns: ["due_date", "invoice_id", "participant_id", "outstanding"], minor: ["invoice_id"],
            empty: "No invoice is waiting to be paid.",
          }),
          reportTable("receipts", {
            signal, title: "Latest receipts", sort: "-time", size: 5,
            columns: ["time", "receipt_id", "participant_id", "amount", "state"], minor: ["time", "receipt_id"],
            empty: "No receipt has come.",
          })),
        h("div.stack", {},
          panel("Timetable", "", live(["market"], timetable, signal)),
          session.market.services?.length > 0 && panel("Services", "", live(["market"], services, signal)))),
    ],
  };
}

async function headline() {
  const { now, today: day, next_cut_off: cutOff } = session.market;
  if (!day) return null;
  const [due, debts, positions, coming] = await Promise.all([
    nextDue(day),
    readable("debts", "outstanding>0"),
    readable("exposure"),
    mayRead("forecast-totals") ? readable("forecast-totals") : readable("forecast", "side=receives"),
  ]);
  const dueDay = due[0]?.due_date ?? day;
  const [owed, left] = [total(due), total(due, "outstanding")];
  const behind = rowsBehind("invoices", `due_date=${dueDay}`, "amount>0");
  const pressed = positions.filter((it) => ["default", "call"].includes(it.status)).length;
  const paid = due.filter((it) => !cents(it.outstanding));
  return tiles(
    tile("Next cut-off", cutOff ? timeBetween(now, cutOff) : "None", cutOff && `${weekday(cutOff)}, ${clock(cutOff)}`),
    tile(dueDay === day ? "Due today" : `Next due, ${weekday(dueDay)}`, largeAmount(owed, behind), counted(due.length, "invoice")),
    tile("Come in so far", largeAmount(owed - left, behind), `${paid.length} of ${due.length} paid in full`),
    tile("Overdue", largeAmount(total(debts, "outstanding"), rowsBehind("debts", "outstanding>0")), counted(debts.length, "invoice")),
    mayRead("exposure") && tile("Exposure", largeAmount(total(positions, "exposure"), { href: link(["credit"]) }),
      (pressed ? `${counted(pressed, "firm")} called or in default` : `against ${dollars(total(positions, "security"))}`) + provisionalOf(positions)),
    tile("Forecast repayments", largeAmount(total(coming.filter((it) => it.source !== "unfunded")), rowsBehind("forecast", "side=receives")),
      "to payees who were cut"));
}

/** The invoices of the first due date from this day on. */
async function nextDue(day) {
  const { rows: [first] } = await get(["reports", "invoices"], { where: ["amount>0", `due_date>=${day}`], sort: "due_date", limit: 1 });
  return first ? readable("invoices", "amount>0", `due_date=${first.due_date}`) : [];
}

function timetable() {
  const { timetable: jobs, next, today: day } = session.market;
  const first = jobs.find((it) => !it.done);
  return [
    h("table.list", { "aria-label": "Today's jobs" }, h("tbody", {}, jobs.map((it) => h("tr", { key: it.job },
      h("td", {}, clock(it.time)),
      h("th", { scope: "row" }, JOBS[it.job] ?? named(it.job)),
      h("td.number", {}, it.done ? badge("done") : it === first && badge("next")))))),
    next && !next.time.startsWith(day) && h("p.foot", {}, `Next: ${weekday(next.time)}, ${clock(next.time)}`),
  ];
}

function services() {
  return h("table.list", { "aria-label": "Each service's lag" }, h("tbody", {}, session.market.services.map((it) => h("tr", { key: it.service },
    h("th", { scope: "row" }, named(it.service)),
    h("td.quiet", {}, stamp(it.market_time ?? "")),
    h("td.number", {}, it.lag_turns ? h("span.badge.warn", {}, `${counted(it.lag_turns, "turn")} behind`) : badge("current"))))));
}
