// The staff's first page: what falls due, what has come in, and what needs a person.

import { address } from "../../api.js";
import { h } from "../../library.js";
import { cents, dollars, grouped, total } from "../../money.js";
import { amount, badge, largeAmount } from "../../parts/cells.js";
import { rowsBehind } from "../../parts/figures.js";
import { button, live, page, panel, stack, tile, tiles, viewLink } from "../../parts/panel.js";
import { reportTable } from "../../parts/table.js";
import { link } from "../../route.js";
import { firstOf, readable, session } from "../../session.js";
import { clock, counted, named, stamp, timeBetween, weekday } from "../../words.js";
import { calledFirms, UNMET } from "../credit/calls.js";
import { provisionalOf } from "../credit/position.js";
import { OWED_FOLLOWS, owedTile, owedToPayees } from "../defaults/repayments.js";
import { BEFORE_CUT_OFF, STATE, unpaidTable } from "../invoices.js";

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

export default function today() {
  const { today: day, services: lags } = session.market;
  const year = day.slice(0, 4);
  const actions = button(`${year} calendar`, { href: address(["calendar", year], { format: "ics" }), download: "" });
  return page({ title: "Today", about: "What falls due, what has come in, and what needs a person.", actions },
    live(["invoices", "exposure", "calls", ...OWED_FOLLOWS], () => figures(day), headline, day),
    h("div", { class: "columns aside" }, [
      stack(
        reportTable("alerts", {
          title: "Open alerts", where: ["state=open"], sort: "-raised", size: 5, tools: viewLink("Answer in the queue", ["queue"]),
          columns: ["raised", { name: "text", label: "Matter" }], empty: "Nothing needs a person.",
        }),
        unpaidTable(BEFORE_CUT_OFF, {
          title: "Falling due", about: "Unpaid, until the cut-off.", size: 8, empty: "No invoice is waiting to be paid.",
          columns: ["due_date", "invoice_id", "participant_id", "outstanding", STATE],
        }),
        reportTable("receipts", {
          title: "Latest receipts", sort: "-time", size: 5, empty: "No receipt has come.",
          columns: ["time", "receipt_id", "participant_id", "amount", "state"],
        })),
      stack(panel("Timetable", "", timetable()), lags.length > 0 && panel("Services", "", services(lags))),
    ]));
}

async function figures(day) {
  const [due, late, positions, calls, owed] = await Promise.all([
    nextDue(day), readable("invoices", "state in overdue,defaulted"), readable("exposure"), readable("calls", UNMET), owedToPayees(),
  ]);
  return { due, late, positions, calls, owed };
}

/** The charges of the first due date from this day on. */
async function nextDue(day) {
  const first = await firstOf("invoices", "due_date", "amount>0", `due_date>=${day}`);
  return first ? readable("invoices", "amount>0", `due_date=${first.due_date}`) : [];
}

function headline({ due, late, positions, calls, owed }) {
  const { now, next_cut_off: cutOff } = session.market;
  const unpaid = (label, state, remark) => {
    const rows = late.filter((it) => it.state === state);
    const sum = largeAmount(total(rows, "outstanding"), rowsBehind("invoices", `state=${state}`));
    return tile(label, sum, `${counted(rows.length, "invoice")} ${remark}`);
  };
  return tiles(
    tile("Next cut-off", cutOff ? timeBetween(now, cutOff) : "None", cutOff && `${weekday(cutOff)}, ${clock(cutOff)}`),
    dueTile(due),
    unpaid("Overdue", "overdue", "before the cut-off"),
    unpaid("Defaulted", "defaulted", "past the cut-off"),
    exposureTile(positions, calls),
    owedTile(owed));
}

function dueTile(due) {
  const day = due[0]?.due_date ?? session.market.today;
  const [behind, left] = [rowsBehind("invoices", `due_date=${day}`, "amount>0"), total(due, "outstanding")];
  const paid = due.filter((it) => !cents(it.outstanding));
  return tile(day === session.market.today ? "Due today" : `Next due, ${weekday(day)}`, largeAmount(total(due), behind),
    `${grouped(paid.length)} of ${counted(due.length, "invoice")} paid`,
    left > 0n && ["; ", amount(left, behind, { text: dollars(left) }), " to come"]);
}

function exposureTile(positions, calls) {
  const [called, inDefault] = [calledFirms(calls), positions.filter((it) => it.status === "default").length];
  const remarks = [
    `against ${dollars(total(positions, "security"))}`, called && `${counted(called, "firm")} called`, inDefault && `${inDefault} in default`,
  ];
  const sum = largeAmount(total(positions, "exposure"), { href: link(["credit"]) });
  return tile("Exposure", sum, remarks.filter(Boolean).join("; "), provisionalOf(positions));
}

function timetable() {
  const { timetable: jobs, next, today: day } = session.market;
  const first = jobs.find((it) => !it.done);
  return [
    h("table", { "class": "list", "aria-label": "Today's jobs" }, h("tbody", jobs.map((it) => h("tr", { key: it.job }, [
      h("td", clock(it.time)),
      h("th", { scope: "row" }, JOBS[it.job] ?? named(it.job)),
      h("td", { class: "number" }, [it.done ? badge("done") : it === first && badge("next")]),
    ])))),
    !next.time.startsWith(day) && h("p", { class: "foot" }, `Next: ${weekday(next.time)}, ${clock(next.time)}`),
  ];
}

const services = (lags) => h("table", { "class": "list", "aria-label": "Each service's lag" }, h("tbody", lags.map(lag)));

const lag = (it) => h("tr", { key: it.service }, [
  h("th", { scope: "row" }, named(it.service)),
  h("td", { class: "quiet" }, stamp(it.market_time)),
  h("td", { class: "number" }, [it.lag_turns ? h("span", { class: "badge warn" }, `${counted(it.lag_turns, "turn")} behind`) : badge("current")]),
]);
