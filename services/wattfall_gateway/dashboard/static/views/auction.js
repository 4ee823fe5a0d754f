// One auction that is run here, from its notice to its results.

import { upload } from "../api.js";
import { h } from "../dom.js";
import { grouped } from "../money.js";
import { badge, largeAmount } from "../parts/cells.js";
import { explain } from "../parts/explanation.js";
import { rowsBehind } from "../parts/figures.js";
import { ask, field } from "../parts/form.js";
import { caution, live, tile, tiles } from "../parts/panel.js";
import { choice, reportTable } from "../parts/table.js";
import { readable, session } from "../session.js";
import { counted, named, shortMonth, weekday } from "../words.js";

const RESULTS = {
  AccountHolder: "Holder", BidType: "Side", HedgeType: "Hedge", Source: "Source", Sink: "Sink", StartDate: "From", EndDate: "To",
  TimeOfUse: "Time of use", MW: "MW", ShadowPricePerMWH: "Price",
};
const why = (row) => h("button.more", { onclick: () => explain({ id: row.bid_id }), "aria-label": `Explain ${row.bid_id}` }, named(row.reason) || "Why");

export function oneAuction(signal, id) {
  const own = (report, options) => reportTable(report, { signal, where: [`auction_id=${id}`], size: 8, ...options });
  return {
    title: `Auction ${id}`,
    about: session.me.counter_party ? "Your own bids, and the results that all may see." : "Prices are dollars per MWh.",
    actions: session.me.can.bid && live(["auctions"], () => submitButton(id), signal),
    content: [
      live(["auctions"], () => headline(id), signal),
      own("bids", {
        title: "Bids and offers", size: 10, minor: ["side", "hedge", "time_of_use"], empty: "No bid has come.",
        columns: ["participant_id", "side", "hedge", "source", "sink", "time_of_use", "mw", "price", "state", "awarded_mw", "clearing_price", { name: "reason", draw: why }],
        choices: [choice("Any state", "state", ["waiting", "standing", "refused", "won", "part", "lost"])],
      }),
      own("binding-constraints", {
        about: "The branches that the auction filled, and what a further MW on each was worth.", sort: "-shadow_price", empty: "No branch is full.",
        columns: ["month", "block", "branch", "direction", "contingency", "limit_mw", "shadow_price"],
      }),
      own("auction-results", {
        title: "Results", about: "An export has the columns of ERCOT's MarketResults file.", empty: "Nothing has been awarded.",
        columns: Object.entries(RESULTS).map(([name, label]) => ({ name, label })),
      }),
      own("auction-credit", {
        title: "Credit", about: "A shadow price marks a firm whose credit ran out.", sort: "-used", empty: "Limits are set when the bids close.",
        columns: ["counter_party", "available", "own_limit", "limit", "used", "shadow_price"],
      }),
      own("network-remarks", { columns: ["kind", "subject", "text"], empty: "Nothing had to be worked around." }),
    ],
  };
}

async function headline(id) {
  const [it] = await readable("auctions", `auction_id=${id}`);
  if (!it) return h("p.empty", {}, "No auction of this name has been announced.");
  const term = [...new Set([it.first_month, it.last_month])].map(shortMonth).join(" to ");
  return [
    it.state === "over_limit" && caution(`There are too many bids. Each holder must cut to ${grouped(it.allowance)} by the close on ${weekday(it.deadline)}, or lose them all.`),
    it.state === "held" && caution("The bids have closed, but the auction could not be cleared. It is tried again on each business day."),
    tiles(
      tile("State", badge(it.state), term),
      tile("Bids close", weekday(it.deadline || it.bids_close), `open from ${weekday(it.bids_open)}`),
      tile("On offer", `${it.capacity_percent}%`, `of ${it.network}`),
      it.minimum_price && tile("Minimum option price", `$${it.minimum_price}`, "per MWh"),
      it.revenue && tile("Revenue", largeAmount(it.revenue, rowsBehind("auction-results", `auction_id=${id}`)),
        `${counted(Number(it.awards), "award")} from ${counted(Number(it.bids), "bid")}`)),
  ];
}

async function submitButton(id) {
  const [it] = await readable("auctions", `auction_id=${id}`);
  return ["open", "over_limit"].includes(it?.state) && h("button.button.primary", { onclick: () => submit(id) }, "Submit a portfolio");
}

function submit(auction) {
  ask({
    title: `Submit a portfolio to ${auction}`,
    verb: "Submit",
    content: field("Portfolio", h("input", { type: "file", name: "file", accept: ".csv,.xml", required: true }),
      "ERCOT's CSV or XML, for one holder. It replaces the last of its name."),
    async act({ file }, key) {
      const taken = await upload(["bids"], { auction, portfolio: file.name.replace(/\.\w+$/, "") }, file, key);
      return `${taken.portfolio_id} stands, with ${counted(taken.bids, "bid")}.`;
    },
  });
}
