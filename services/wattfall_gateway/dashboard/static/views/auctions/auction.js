// One auction that is run here, from its notice to its results.

import { h } from "../../library.js";
import { grouped } from "../../money.js";
import { badge, largeAmount } from "../../parts/cells.js";
import { explain } from "../../parts/explanation.js";
import { figureOf } from "../../parts/figures.js";
import { caution, live, noSuchPage, page, tabs, tile, tiles } from "../../parts/panel.js";
import { choice, reportTable } from "../../parts/table.js";
import { readable, session } from "../../session.js";
import { counted, named, shortMonth, weekday } from "../../words.js";
import { biddingButtons, ownCredit, unescaped } from "./bidding.js";

const RESULTS = {
  AccountHolder: "Holder", BidType: "Side", HedgeType: "Hedge", Source: "Source", Sink: "Sink", StartDate: "From", EndDate: "To",
  TimeOfUse: "Time of use", MW: "MW", ShadowPricePerMWH: "Price",
};

export const termOf = (auction) => [...new Set([auction.first_month, auction.last_month])].map(shortMonth).join(" to ");

/** Gives a function from a day to the hour, such as 17:00, at which its invoices fall due and its auctions' bids close. */
export async function loadDueHours() {
  const values = await readable("parameters", "parameter=due_time");
  return (day) => values.findLast((it) => it.since <= day)?.value.slice(0, 5);
}

export const closingDay = (auction) => auction.deadline || auction.bids_close;

async function load(id) {
  const [[found], hourOn] = await Promise.all([readable("auctions", `auction_id=${id}`), loadDueHours()]);
  return found ? { ...found, hour: hourOn(closingDay(found)) } : null;
}

export default ({ id }) => live(["auctions", "parameters"], () => load(id), (it) => (it ? auction(it) : noSuchPage()), id);

function auction(it) {
  const own = (report, options) => reportTable(report, { where: [`auction_id=${it.auction_id}`], ...options });
  const about = session.me.counter_party ? "Your own bids, and the results that all may see. " : "";
  return page({ title: `Auction ${it.auction_id}`, about: `${about}Prices are dollars per MWh.`, actions: biddingButtons(it) },
    headline(it),
    session.me.counter_party && ownCredit(it),
    tabs(
      { id: "bids", title: "Bids", draw: () => bids(own, it) },
      { id: "credit", title: "Credit", draw: () => credit(own, it) },
      { id: "results", title: "Results", draw: () => results(own) }));
}

function headline(it) {
  const close = weekday(closingDay(it));
  return [
    it.state === "over_limit" && caution(`There are too many bids. Each holder must cut to ${grouped(it.allowance)} by ${close}, or lose them all.`),
    it.state === "held" && caution("The bids have closed, but the auction could not be cleared. It is tried again on each business day."),
    tiles(
      tile("State", badge(it.state), termOf(it)),
      tile("Bids close", close, `at ${it.hour} Central time; open from ${weekday(it.bids_open)}`),
      tile("On offer", `${it.capacity_percent}%`, `of the network ${it.network}`),
      it.minimum_price && tile("Minimum option price", `$${it.minimum_price}`, "per MWh"),
      it.revenue && tile("Revenue", largeAmount(it.revenue, figureOf("auctions", it, "revenue")),
        `${counted(Number(it.awards), "award")} from ${counted(Number(it.bids), "bid")}`)),
  ];
}

/** A bid's full id ends in the one that its file gave it. */
const ownId = ({ bid_id: id }) => unescaped(id.split(".").at(-1));

function why(row) {
  const onClick = () => explain({ id: row.bid_id });
  return h("button", { "class": "more", onClick, "title": row.detail || null, "aria-label": `Explain ${row.bid_id}` }, named(row.reason) || "Why");
}

function bids(own, auction) {
  const isCleared = auction.state === "cleared";
  return own("bids", {
    title: "Bids and offers", size: 15, about: "To find one, filter by its portfolio, its id or a point.",
    empty: session.me.counter_party ? "You have sent no bid." : "No bid has come.",
    columns: [
      { name: "participant_id", label: "Holder" }, "portfolio", { name: "bid_id", draw: (row) => h("span", { title: row.bid_id }, ownId(row)) },
      "side", "hedge", "source", "sink", "time_of_use", ...(auction.first_month === auction.last_month ? [] : ["first_month", "last_month"]),
      "mw", "price", "state", isCleared && "awarded_mw", isCleared && "clearing_price", { name: "reason", draw: why },
    ],
    choices: [choice("Any state", "state", ["waiting", "standing", "refused", "won", "part", "lost"])],
  });
}

function credit(own, { state }) {
  const before = own("bidding-credit", {
    title: "Limits and locks", about: "A row with a holder is that holder's own limit.", sort: "-lock",
    empty: "Limits are shown from the auction's notice until it is invoiced.",
    columns: ["counter_party", { name: "participant_id", label: "Holder" }, "state", "credit", "other_locks", "own_limit", "limit",
      { name: "screening", label: "Bids could cost" }, "lock", { name: "binds", label: "May cut awards" }],
  });
  if (state !== "cleared") {
    return [before, own("bid-screening", {
      title: "Each bid's part", about: "Of what its firm's bids could cost. Dropping a bid may save less than its part.", sort: "-screening",
      columns: ["counter_party", "bid_id", { name: "screening", label: "Part" }], empty: "No bid of a screened firm stands.",
    })];
  }
  return [
    own("auction-credit", {
      title: "Credit used", about: "A shadow price marks a firm whose credit ran out.", sort: "-used", empty: "No bid took credit.",
      columns: ["counter_party", "available", "own_limit", "limit", "used", "shadow_price", "locked"],
    }),
    own("holder-credit", {
      title: "Holders' own limits", columns: ["participant_id", "limit", "used", "shadow_price"], empty: "No holder set one.",
    }),
    before,
  ];
}

const results = (own) => [
  own("auction-results", {
    title: "Awards", about: "An export has the columns of ERCOT's MarketResults file.", empty: "Nothing has been awarded.",
    columns: Object.entries(RESULTS).map(([name, label]) => ({ name, label })),
  }),
  own("binding-constraints", {
    about: "The branches that the auction filled, and what a further MW on each was worth.", sort: "-shadow_price", empty: "No branch is full.",
    columns: ["month", "block", "branch", "direction", "contingency", "limit_mw", "shadow_price"],
  }),
  own("network-remarks", { columns: ["kind", "subject", "text"], empty: "Nothing had to be worked around." }),
];
