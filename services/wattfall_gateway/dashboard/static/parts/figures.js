// What explains an amount: its own record if it has one, and otherwise the nearest, or the rows that add up to it.

import { link } from "../route.js";
import { firmOf, mayRead, session } from "../session.js";
import { daysAfter } from "../words.js";

const IDS = ["payout_id", "claim_id", "right_id", "receipt_id", "invoice_id"];

const rowsOn = (as_of, report, where) => ({ report, where, href: link(["reports", report], { "rows.where": where, "rows.as_of": as_of }) });
export const rowsBehind = (report, ...where) => (mayRead(report) ? rowsOn("", report, where) : null);

/** A figure of a past day leads to that day's explanation or rows. A view shows only today, so it leads to none. */
export function onPastDay(target, as_of) {
  if (!target || !as_of) return target;
  if (target.id) return { ...target, as_of: target.as_of || as_of };
  const { report, where } = target.rows ?? target;
  return report ? rowsOn(as_of, report, where) : null;
}

/** Today, a cycle's default has a view of its own. */
const defaultOf = (cycle) => ({ href: link(["defaults", cycle]), rows: rowsBehind("debts", `cycle_id=${cycle}`) });
const firmFigure = (firm) => (session.firms.has(firm) && mayRead("exposure") ? { id: firm } : null);

const onDay = (row) => ({ id: row.counter_party, as_of: row.date < session.market.today ? row.date : "" });
const closeOf = (row, column) =>
  (["revenue", "card_refund"].includes(column)
    ? rowsBehind("invoices", "kind=card", `period=${row.month}`)
    : column === "account"
      ? rowsBehind("congestion", `month=${row.month}`)
      : rowsBehind("invoices", "kind=balancing", `period=${row.month}`));

const NEAREST = {
  auctions: (row) => rowsBehind("auction-results", `auction_id=${row.auction_id}`),
  "bank-entries": (row) => rowsBehind("reconciliation", `date=${row.date}`),
  congestion: (row) => rowsBehind("monthly-close", `month=${row.month}`),
  cycles: (row, column) => (column === "short" ? defaultOf(row.cycle_id) : rowsBehind("invoices", `cycle_id=${row.cycle_id}`)),
  decisions: (row) => (["write_off", "late_fee_cost"].includes(row.action) ? { id: row.subject } : null),
  "exposure-changes": (row) => ({ ...onDay(row), since: daysAfter(row.date, -1) }),
  "exposure-history": onDay,
  forecast: (row) => (row.side === "receives" ? rowsBehind("claims", `participant_id=${row.participant_id}`) : firmFigure(firmOf(row.participant_id))),
  "forecast-totals": (row) => rowsBehind("forecast", "side=receives", `source=${row.source}`),
  instructions: (row) => rowsBehind("payouts", `participant_id=${row.participant_id}`, `date=${row.date}`),
  ledger: (row) => rowsBehind("ledger", `transaction=${row.transaction}`),
  "monthly-close": closeOf,
  // A notice is public, but the invoice that it names is not.
  notices: (row) => (row.invoice_id && session.participants.has(row.participant_id) ? { id: row.invoice_id } : defaultOf(row.cycle_id)),
  reconciliation: (row) => rowsBehind("bank-entries", `date=${row.date}`),
  releases: (row) => rowsBehind("instructions", `message_id=${row.message_id}`),
  "trial-balance": (row) => rowsBehind("ledger", `account=${row.account}`),
};

export function figureOf(report, row, column) {
  if (Object.hasOwn(NEAREST, report)) return NEAREST[report](row, column);
  const id = IDS.map((it) => row[it]).find(Boolean);
  return id ? { id } : firmFigure(row.counter_party ?? row.defaulter ?? firmOf(row.participant_id));
}
