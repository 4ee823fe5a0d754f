// What explains an amount: its own record if it has one, or else the rows that add up to it.

import { link } from "../route.js";
import { mayRead, session } from "../session.js";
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
export const firmFigure = (firm) => (session.firms.has(firm) && mayRead("exposure") ? { id: firm } : null);

const onDay = (row) => ({ id: row.counter_party, as_of: row.date < session.market.today ? row.date : "" });
const linesOf = (month, figure) => rowsBehind("close-lines", `month=${month}`, `figure=${figure}`);
const ofItsFirm = (row) => firmFigure(row.counter_party);
const byId = (column) => (row) => ({ id: row[column] });
const ofItsDispute = byId("dispute_id");
// A name's own dots and tildes are escaped in an id that joins names by dots.
const ofItsLock = (row) => ({ id: `${row.auction_id}.${row.counter_party.replaceAll("~", "~0").replaceAll(".", "~1")}` });

function closeLine({ month, kind, subject }) {
  if (kind === "figure") return linesOf(month, subject);
  if (kind === "day") return rowsBehind("congestion", `month=${month}`, `hour_start>=${subject}`, `hour_start<=${subject}`, "to_account!=0");
  return null;
}

function ofCycle({ cycle_id: cycle }, column) {
  if (column === "short") return defaultOf(cycle);
  const sign = { debits: "amount>0", credits: "amount<0" }[column];
  return sign ? rowsBehind("invoices", `cycle_id=${cycle}`, sign) : null;
}

function ofShortPay({ cycle_id: cycle, kind }, column) {
  const claims = kind === "auction" ? "uncollected" : "claims";
  return rowsBehind(["short_paid", "unpaid"].includes(column) ? "debts" : claims, `cycle_id=${cycle}`);
}

const AGES = { days_0_30: [0, 30], days_31_60: [31, 60], days_61_90: [61, 90], days_over_90: [91] };

function ofAge(row, column) {
  const [least, most] = AGES[column] ?? [];
  return rowsBehind("ageing", `counter_party=${row.counter_party}`, least && `days>=${least}`, most && `days<=${most}`);
}

// The firm's explanation has its shortfall and its level's cover, as they are now. The notice is the record of the rest.
const ofCall = (row, column) => (column === "outstanding" && !row.closed && row.kind !== "restore" ? ofItsFirm(row) : null);

const ofInstrument = (row, column) =>
  rowsBehind("instrument-history", `counter_party=${row.counter_party}`, `instrument=${row.instrument}`,
    ["drawn", "expired"].includes(column) && `change=${column}`);

function ofReconciliation({ date }, column) {
  if (column === "unmatched") return rowsBehind("bank-entries", "outcome=unmatched", `date<=${date}`);
  // The filter finds the accounts of cash, which no condition can name.
  return column === "ledger" ? { href: link(["reports", "trial-balance"], { "rows.q": "cash:", "rows.as_of": date }) } : null;
}

// A figure that is given, or has no parts in any report, leads nowhere: near rows would only mislead.
const BEHIND = {
  "ageing-by-firm": ofAge,
  // The revenue is the whole market's, and a firm sees only its own lines.
  "auctions": (row) => (session.me.counter_party ? null : rowsBehind("invoice-lines", `auction_id=${row.auction_id}`)),
  "bank-entries": (row) => (row.outcome === "receipt" ? { id: row.matches } : null),
  "bid-screening": ofItsLock,
  "bidding-credit": ofItsLock,
  "breaches": byId("breach_id"),
  "calls": ofCall,
  "close-lines": closeLine,
  "crr-settlement": byId("id"),
  "cycles": ofCycle,
  "decisions": (row) => (["write_off", "late_fee_cost"].includes(row.action) ? { id: row.subject } : null),
  "default-steps": byId("subject"),
  "die-by-month": ofItsFirm,
  "dispute-days": ofItsDispute,
  "dispute-history": ofItsDispute,
  "disputes": ofItsDispute,
  "escrow-calls": byId("call_id"),
  "escrows": byId("escrow_id"),
  "exposure": ofItsFirm,
  "exposure-by-month": ofItsFirm,
  "exposure-changes": (row) => ({ ...onDay(row), since: daysAfter(row.date, -1) }),
  "exposure-history": onDay,
  "forecast-sales": byId("figure_id"),
  "forecast-totals": (row) => rowsBehind("forecast-cycles", `source=${row.source}`),
  "instructions": (row) => rowsBehind("payouts", `date=${row.date}`, `participant_id=${row.participant_id}`),
  "instruments": ofInstrument,
  "interest": byId("interest_id"),
  "issuers": byId("issuer"),
  "late-payments": byId("late_payment_id"),
  "ledger": (row) => rowsBehind("ledger", `transaction=${row.transaction}`),
  "liability": ofItsFirm,
  "liability-history": onDay,
  "lot-proceeds": byId("lot_id"),
  "lots": (row) => (session.me.counter_party ? null : { id: row.lot_id }),
  "monthly-close": (row, column) => linesOf(row.month, column),
  // A notice is public, but the invoice that it names is not.
  "notices": (row) =>
    (row.invoice_id && session.participants.has(row.participant_id) ? { id: row.invoice_id } : row.cycle_id && defaultOf(row.cycle_id)),
  "reconciliation": ofReconciliation,
  "releases": (row) => rowsBehind("instructions", `message_id=${row.message_id}`),
  "returnable": (row, column) => (column === "free" ? { id: `returnable-${row.counter_party}` } : null),
  "security": (row, column) => (column === "held" ? rowsBehind("ledger", `account=security:${row.counter_party}:${row.form}`) : null),
  "settlement-statements": byId("statement_id"),
  "short-pays": ofShortPay,
  "statement-lines": (row) => ({ id: `${row.statement_id}/${row.charge_type}` }),
  "trial-balance": (row) => rowsBehind("ledger", `account=${row.account}`),
};

export function figureOf(report, row, column) {
  if (Object.hasOwn(BEHIND, report)) return BEHIND[report](row, column);
  const id = IDS.map((it) => row[it]).find(Boolean);
  return id ? { id } : null;
}
