// The steps of one firm's default, in order, from its rows in the reports. Payments still judges each decision that is offered.
//
// A step is {title, state, says, entries, offers}. An entry is a row of default-steps, with `text` and perhaps a `notice` to print.
// `state` is done, open (a decision is next), optional (one may be taken), running, coming or skipped.

import { cents, dollars, groups, plain, total } from "../../money.js";
import { rowsBehind } from "../../parts/figures.js";
import { isFirm, session } from "../../session.js";
import { counted, daysAfter, longDay, named, stamp } from "../../words.js";
import { auctionOffers, proceedsOffers, takesBids } from "./offers.js";

const FUNDERS = ["uplift", "card_refund", "balancing_refund"];
export const FUNDING_NOTICES = `notice in ${FUNDERS.map((it) => `${it}_paid`)}`;

/** `books` is what firm.js has read. Steps that the rulebook lacks, or that the firm cannot come to, are left out. */
export function stepsOf(books) {
  const isEnforced = books.rules.enforcement === "true" || books.breaches.length > 0 || books.standing !== "good";
  const hasLots = books.lots.length > 0 || books.holdsCrrs;
  const all = [
    shortPay, draw, paidLate, cut,
    ...(isEnforced ? [breach, cure, defaulted] : []),
    repossession,
    ...(hasLots ? [auction, proceeds] : []),
    recoveries,
    ...(isEnforced ? [termination, closeOut] : []),
    writeOff, uplift,
  ];
  return all.map((step) => step(books)).filter(Boolean).map((it) => ({ entries: [], offers: [], ...it }));
}

/** The firm's rows of these steps. Each step has its text, or a function of the row that gives it. */
function entriesOf({ history }, texts) {
  // A draw has a row for each form of security, which the invoice's explanation tells apart.
  const alike = groups(history.filter((it) => Object.hasOwn(texts, it.step)), (it) => `${it.time} ${it.step} ${it.subject}`);
  return [...alike.values()].map((rows) => {
    const row = { ...rows[0], amount: rows[0].amount && plain(total(rows)) };
    const text = texts[row.step];
    return { ...row, text: typeof text === "function" ? text(row) : text };
  });
}

const ofInvoice = (words) => (row) => `${cents(row.amount) < 0n ? "Undone on" : words} ${row.subject}`;
const beforeCutOff = ({ invoices }) => invoices.filter((it) => it.state === "overdue");
const pastCutOff = ({ invoices }) => invoices.filter((it) => it.state === "defaulted");
const openBreaches = ({ breaches }) => breaches.filter((it) => it.state === "open");
const isInTrouble = ({ invoices, standing }) => invoices.length > 0 || ["breach", "default", "terminated"].includes(standing);
const proposed = ({ proposals, firm }, action) => (proposals.some((it) => it.action === action) ? [{ action, subject: firm }] : []);
const outcome = (entries, otherwise) => (entries.length ? { state: "done" } : { state: "skipped", says: otherwise });

function atCutOff(books, says) {
  const [day] = beforeCutOff(books).map((it) => it.payout_date).sort();
  return day && { state: "coming", says: `${says} at the cut-off on ${longDay(day)}.` };
}

function shortPay(books) {
  const entries = entriesOf(books, { short_pay: ofInvoice("Unpaid on") });
  return { title: "Short-pay", entries, ...outcome(entries, "No invoice has been short-paid.") };
}

function draw(books) {
  const entries = entriesOf(books, { drawn: ofInvoice("Drawn for") });
  const stayed = books.freezes.length > 0 && books.invoices.length > 0 && { state: "coming", says: "Nothing is drawn while the firm is frozen." };
  return { title: "Draw on security", entries, ...(stayed || atCutOff(books, "Any security is drawn") || outcome(entries, "Nothing was drawn.")) };
}

function paidLate(books) {
  const entries = entriesOf(books, { paid_late: ofInvoice("Paid late on"), offset: ofInvoice("Credits set off against") });
  return entries.length > 0 && { title: "Paid late or set off", state: "done", entries };
}

function cut(books) {
  const entries = entriesOf(books, { cut_off: "Missing at the cut-off of" }).map((it) => ({ ...it, path: ["defaults", it.cycle_id] }));
  const now = atCutOff(books, "Payees are cut for what is still missing") || outcome(entries, "Nothing was missing at a cut-off.");
  return { title: "Cut", entries, ...now };
}

function breach(books) {
  const entries = entriesOf(books, { breach: "Notice given" }).map((it) => ({ ...it, notice: it.subject }));
  const offers = proposed(books, "give_notice");
  const now = offers.length ? { state: "open", says: "A missed call has had no notice." } : outcome(entries, "No notice has been given.");
  return { title: "Notice of breach", entries, offers, ...now };
}

function cure(books) {
  const entries = entriesOf(books, { cured: "Cured", excused: "Excused", defaulted: "Ran out" }).map((it) => ({ ...it, amount: "" }));
  const [deadline] = openBreaches(books).map((it) => it.cure_by).sort();
  const running = deadline && { state: "running", says: `The breach can be cured until ${stamp(deadline)}.` };
  return { title: "Time to cure", entries, ...(running || outcome(entries, "There has been no breach to cure.")) };
}

function defaulted(books) {
  const noticeOf = (row) => row.step === "defaulted" && books.breaches.find((it) => it.breach_id === row.subject)?.default_id;
  const entries = entriesOf(books, { defaulted: "Notice of Default", reinstated: "Reinstated" }).map((it) => ({ ...it, notice: noticeOf(it) }));
  const step = { title: "Default", entries };
  if (books.standing === "default" && !books.invoices.length && !total(entriesOf(books, { written_off: "" }))) {
    if (books.missedCalls) return { ...step, state: "done", says: "Nothing is overdue. The Default can be ended once every missed call is met." };
    const says = "Nothing is overdue and no call is missed, so the Default can be ended.";
    return { ...step, state: "open", says, offers: [{ action: "reinstate", subject: books.firm }] };
  }
  if (books.standing === "breach") return { ...step, state: "coming", says: "It follows by itself if the breach is not cured in time." };
  return { ...step, ...outcome(entries, "No breach has become a Default.") };
}

function repossession(books) {
  const entries = entriesOf(books, { repossessed: "CRRs taken into lot", forfeited: "Awards forfeited into lot" }).map(withLot);
  const forfeits = pastCutOff(books).filter((it) => it.kind === "auction").slice(0, 1).map((it) => ({ action: "forfeit", subject: it.invoice_id }));
  const offers = [...forfeits, ...(books.holdsCrrs && isInTrouble(books) ? [{ action: "repossess", subject: books.firm }] : [])];
  const step = { title: "Repossession", entries, offers };
  if (!offers.length) return { ...step, ...outcome(entries, books.holdsCrrs ? "Nothing is overdue." : "The firm holds no CRRs.") };
  const estimate = total(books.sales.filter((it) => !it.lot_id));
  const says = [
    forfeits.length > 0 && "The awards on an unpaid auction invoice can be declared forfeit.",
    books.holdsCrrs && "The firm's CRRs can be taken, and sold as one lot.",
    estimate > 0n && `The forecast expects ${dollars(estimate)} for them.`,
  ];
  // Until the cut-off has drawn its security, the firm may owe nothing after all.
  const isDue = pastCutOff(books).length > 0 || books.standing === "terminated";
  return { ...step, state: isDue ? "open" : "optional", says: says.filter(Boolean).join(" ") };
}

const withLot = (row) => ({ ...row, path: ["lots", row.subject] });
const afterwards = (books, says) => (books.holdsCrrs && isInTrouble(books) ? { state: "coming", says } : null);

function auction(books) {
  const entries = entriesOf(books, { offered: "Offered: lot", sold: "Sold: lot", voided: "Voided: lot" }).map(withLot);
  const lots = books.lots.filter((it) => ["held", "offered"].includes(it.state));
  const step = { title: "One-time auction", entries, offers: lots.flatMap(auctionOffers) };
  if (!lots.length) return { ...step, ...(afterwards(books, "A lot is offered once, for sealed bids.") ?? outcome(entries, "There is no lot.")) };
  return { ...step, state: lots.every(takesBids) ? "running" : "open", says: lots.map((it) => auctionWords(it, books.bids)).join(" ") };
}

function auctionWords(lot, bids) {
  if (lot.state === "held") return `Lot ${lot.lot_id} has yet to be offered.`;
  const prices = bids.filter((it) => it.lot_id === lot.lot_id).map((it) => cents(it.price)).filter((it) => it > 0n);
  const highest = prices.reduce((most, it) => (it > most ? it : most), 0n);
  const closing = `Bids for lot ${lot.lot_id} ${takesBids(lot) ? "close" : "closed"} at ${stamp(lot.bids_close)}.`;
  if (isFirm()) return closing;
  return `${closing} It has ${prices.length ? `${counted(prices.length, "bid")}, and the highest is ${dollars(highest)}` : "no bid"}.`;
}

function proceeds(books) {
  const entries = entriesOf(books, { proceeds: "Credited from lot" }).map(withLot);
  const step = { title: "Proceeds", entries, offers: books.lots.flatMap(proceedsOffers) };
  const taken = books.lots.filter((it) => it.origin === "repossessed");
  if (step.offers.length) return { ...step, state: "open", says: `${dollars(total(taken, "held"))} is in hand, and pays the firm's debts first.` };
  if (taken.some((it) => it.state === "sold")) return { ...step, state: "running", says: "The buyer has yet to pay." };
  const says = "The price pays the firm's debts first.";
  if (taken.some((it) => ["held", "offered"].includes(it.state))) return { ...step, state: "coming", says };
  return { ...step, ...(afterwards(books, says) ?? outcome(entries, "No lot has brought the firm anything.")) };
}

function recoveries(books) {
  const entries = entriesOf(books, { recovered: ofInvoice("Recovered on") });
  return entries.length > 0 && { title: "Recoveries", state: "done", entries };
}

function termination(books) {
  const entries = entriesOf(books, { terminated: "Terminated", left: "Left by its own wish" });
  const step = { title: "Termination", entries };
  if (books.standing === "default" || proposed(books, "terminate").length) {
    const says = "The firm can be terminated, and all its invoices then fall due at once.";
    return { ...step, state: "open", says, offers: [{ action: "terminate", subject: books.firm }] };
  }
  const grounds = "It needs a Default or a fourth Late Payment.";
  return { ...step, ...(books.standing === "breach" ? { state: "coming", says: grounds } : outcome(entries, grounds)) };
}

function closeOut(books) {
  const entries = entriesOf(books, { closed_out: "Final statement, and the debt that was left" }).map((it) => ({ ...it, notice: it.subject }));
  const [step, days] = [{ title: "Close-out", entries }, Number(books.rules.close_out_days)];
  if (!["terminated", "left"].includes(books.standing)) {
    const says = `It comes ${counted(days, "day")} after the firm has ended, at the soonest.`;
    const mayEnd = ["breach", "default"].includes(books.standing);
    return { ...step, ...(mayEnd ? { state: "coming", says } : outcome(entries, "The firm has not ended.")) };
  }
  const soonest = daysAfter(books.ended, days);
  const isUnsettled = (lot) => lot.origin === "repossessed" && (["held", "offered", "sold"].includes(lot.state) || cents(lot.held) > 0n);
  if (session.market.today < soonest) return { ...step, state: "coming", says: `From ${longDay(soonest)}, when no more can fall due.` };
  if (books.holdsCrrs || books.lots.some(isUnsettled)) return { ...step, state: "coming", says: "It waits until the firm's CRRs are settled." };
  const says = "The firm's credit and security pay its debts, and the rest goes back to it.";
  return { ...step, state: "open", says, offers: [{ action: "close_out", subject: books.firm }] };
}

function writeOff(books) {
  const [step, [oldest]] = [{ title: "Write-off", entries: entriesOf(books, { written_off: ofInvoice("Written off on") }) }, pastCutOff(books)];
  if (!oldest) {
    const later = beforeCutOff(books).length > 0 && { state: "coming", says: "Only debt that is past its cut-off can be written off." };
    return { ...step, ...(later || outcome(step.entries, "No debt is left.")) };
  }
  const says = `Debt that will not be collected can be given up, one invoice at a time. The oldest is ${oldest.invoice_id}.`;
  const offers = [{ action: "write_off", subject: oldest.invoice_id }];
  return { ...step, state: books.standing === "closed_out" ? "open" : "optional", says, offers };
}

/** Its amounts are those of whole cycles, which other firms may have short-paid too. */
function uplift(books) {
  const kinds = [books.rules.refunds === "true" && "refunds", books.rules.uplift_method !== "none" && "uplift"].filter(Boolean);
  const cycles = new Set(books.history.filter((it) => it.step === "cut_off").map((it) => it.cycle_id));
  const entries = books.funding.filter((it) => cycles.has(it.cycle_id)).map((it) => {
    const source = it.notice.replace(/_paid$/, "");
    const target = rowsBehind("notices", `notice=${it.notice}`, `time=${it.time.slice(0, 10)}`, `cycle_id=${it.cycle_id}`);
    return { time: it.time, amount: it.amount, text: `${named(source)} paid to the payees of`, path: ["defaults", it.cycle_id], target };
  });
  if (!kinds.length && !entries.length) return null;
  const step = { title: named(kinds.join(" and ") || "uplift"), entries };
  const about = "Others make the payees whole, and the firm still owes its debt.";
  // A firm is not shown the market's forecast.
  if (isFirm()) return { ...step, says: about, state: cycles.size || books.invoices.length ? "" : "skipped" };
  books.invoices.forEach((it) => cycles.add(books.history.find((row) => row.subject === it.invoice_id)?.cycle_id));
  const coming = books.forecast.filter((it) => cycles.has(it.cycle_id) && FUNDERS.includes(it.source));
  if (!coming.length) return { ...step, ...outcome(entries, "None is forecast.") };
  const [first] = coming.map((it) => it.date).filter(Boolean).sort();
  const says = `${dollars(total(coming))} is forecast for the cycles that it short-paid${first ? `, from ${longDay(first)}` : ""}. ${about}`;
  return { ...step, state: entries.length ? "running" : "coming", says };
}
