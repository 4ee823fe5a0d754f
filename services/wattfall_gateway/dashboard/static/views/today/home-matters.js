// What a participant must or may do now, the most pressing first.

import { address } from "../../api.js";
import { h } from "../../library.js";
import { cents, dollars, grouped, groups, total } from "../../money.js";
import { badge } from "../../parts/cells.js";
import { invoiceDownloads } from "../../parts/explanation.js";
import { rowsBehind } from "../../parts/figures.js";
import { live, panel, viewLink } from "../../parts/panel.js";
import { readable, session } from "../../session.js";
import { clock, longDay, named, weekday } from "../../words.js";
import { closingDay, loadDueHours, termOf } from "../auctions/auction.js";
import { holders } from "../auctions/bidding.js";
import { askedOf, UNMET } from "../credit/calls.js";
import { nextOf, turnOf } from "../disputes/disputes.js";

const MOST_LINES = 5; // of one kind, so that a firm with many invoices still sees what else needs it

const time = (instant) => (instant.length > 10 ? `${clock(instant)} on ${weekday(instant)}` : weekday(instant));
const notice = (id) => h("a", { href: address(["notices", id]), download: "" }, "The notice");
const creditPage = (tab) => viewLink("Your credit", ["credit", session.me.counter_party], { tab });
const CALLS = { margin: "more security", restore: "security to replace what was drawn", form: "security of another form" };

// Each has a report, the conditions on its rows, and for a row its label, its tone and what to say.
const kindsOn = (today) => [
  {
    report: "standing", where: ["standing in default,terminated"],
    say: (it) => [named(it.standing), "worst",
      `Your firm has been ${it.standing === "default" ? "in default" : "terminated"} since ${longDay(it.since)}.`,
      viewLink("What follows", ["defaults"], { firm: it.counter_party })],
  },
  {
    report: "breaches", where: ["state=open"],
    say: (it) => ["Breach", "bad", `Pay ${dollars(it.amount)} by ${time(it.cure_by)}, or your firm is in default.`, notice(it.breach_id)],
  },
  {
    report: "exposure", where: ["status=default", "past_due>0"],
    say: (it) => ["Unpaid", "worst", `You have left an invoice unpaid past its cut-off. Pay all that is overdue now: ${dollars(it.past_due)}.`],
  },
  {
    report: "invoices", where: ["state=overdue"],
    say: (it) => ["Overdue", "bad", `${payment(it)} now. It was due on ${weekday(it.due_date)}, and its cut-off is on ${weekday(it.payout_date)}.`,
      invoiceDownloads(it.invoice_id)[0]],
  },
  {
    report: "invoices", where: ["state=open", `due_date<=${today}`],
    say: (it, { hourOn }) => ["Due today", "warn", `${payment(it)} by ${hourOn(it.due_date)}.`, invoiceDownloads(it.invoice_id)[0]],
  },
  {
    report: "calls", where: [UNMET, "kind!=warning"],
    say: (it) => ["Call", "bad", `Post ${dollars(it.outstanding)} of ${CALLS[it.kind] ?? "security"}. ${deadline(it)}`, notice(it.call_id)],
  },
  {
    report: "escrow-calls", where: ["state in open,late"],
    say: (it) => ["Escrow", "bad", `Top up your escrow for the ${it.charge} charge by ${dollars(it.outstanding)}. ${deadline(it)}`],
  },
  {
    report: "restrictions", where: ["restriction=frozen"],
    say: (it) => ["Frozen", "bad", `The operator froze your account on ${longDay(it.since)}. Nothing is wired to you until it lifts that.`],
  },
  {
    report: "calls", where: ["kind=warning", "state=open"],
    say: () => ["Warning", "warn", "Your exposure is close to your security, so a call may follow.", creditPage("exposure")],
  },
  {
    report: "exposure", where: ["expiring>0"],
    say: (it) => ["Security", "warn", `${dollars(it.expiring)} of your security expires soon. Renew or replace it.`, creditPage("security")],
  },
  {
    report: "disputes", where: [turnOf("firm")],
    say: (it) => ["Dispute", "warn", `${nextOf(it)}, by ${weekday(it.due)}.`, viewLink(it.dispute_id, ["disputes", it.dispute_id])],
  },
  {
    report: "auctions", where: ["state in open,over_limit"], isForBidders: true,
    say: (it, { locks, hourOn }) => ["Auction", "plain",
      `Bids for ${termOf(it)} close at ${hourOn(closingDay(it))} on ${weekday(closingDay(it))}.${lockIn(it, locks)}`,
      viewLink(it.auction_id, ["auctions", it.auction_id])],
  },
  {
    report: "lots", where: ["state=offered"], isForBidders: true,
    say: (it) => ["Lot", "plain", `Repossessed CRRs are for sale until ${time(it.bids_close)}.`, viewLink(it.lot_id, ["lots", it.lot_id])],
  },
];

const payment = (invoice) => `Pay ${dollars(invoice.outstanding)} on ${invoice.invoice_id}`;
const deadline = (call) => `It ${call.state === "open" ? "is" : "was"} due by ${time(call.due)}.`;

function lockIn(auction, locks) {
  const lock = locks.find((it) => it.auction_id === auction.auction_id)?.lock;
  return cents(lock) > 0n ? ` Yours will lock ${dollars(lock)} of your credit.` : "";
}

async function load(kinds) {
  const hasEnded = (await readable("standing", "ended!=")).length > 0;
  const relevant = kinds.filter((it) => !it.isForBidders || (holders().length > 0 && !hasEnded));
  const [locks, hourOn, ...found] = await Promise.all([
    readable("bidding-credit", "participant_id="), loadDueHours(), ...relevant.map((it) => readable(it.report, ...it.where)),
  ]);
  return { locks, hourOn, found: relevant.flatMap((matter, place) => found[place].map((row) => ({ matter, row }))) };
}

function draw({ found, ...context }) {
  function line({ matter, row }) {
    const [label, tone, text, more] = matter.say(row, context);
    return h("li", [badge(label, tone), h("span", [text, " ", more])]);
  }
  function lines(own) {
    if (own.length <= MOST_LINES) return own.map(line);
    const [{ matter, row }] = own;
    const [label, tone] = matter.say(row, context);
    const others = own.slice(MOST_LINES - 1).map((it) => it.row);
    const sum = matter.report === "invoices" ? `, for ${dollars(total(others, "outstanding"))}` : "";
    const all = h("a", { href: rowsBehind(matter.report, ...matter.where).href }, `See all ${grouped(own.length)}`);
    const rest = h("li", [badge(label, tone), h("span", [`And ${grouped(others.length)} more${sum}. `, all])]);
    return [...own.slice(0, MOST_LINES - 1).map(line), rest];
  }
  const calls = found.filter(({ matter, row }) => matter.report === "calls" && row.kind !== "warning").map((it) => it.row);
  const about = calls.length > 1 && `Posting ${dollars(askedOf(calls))} meets all your calls.`;
  const kinds = [...groups(found, (it) => it.matter).values()];
  return found.length > 0 && panel("For your attention", about, h("ul", { class: "matters" }, kinds.flatMap(lines)));
}

export function matters() {
  const { today } = session.market;
  const kinds = kindsOn(today);
  return today && live([...new Set(kinds.map((it) => it.report)), "bidding-credit"], () => load(kinds), draw, today);
}
