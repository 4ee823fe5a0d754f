// One lot: its auction, the bids for it, and its CRRs.

import { cents, grouped } from "../../money.js";
import { badge, largeAmount } from "../../parts/cells.js";
import { actions, button, caution, live, page, problem, tile, tiles, viewLink } from "../../parts/panel.js";
import { choice, reportTable } from "../../parts/table.js";
import { readable, session } from "../../session.js";
import { named, shortMonth, stamp, timeBetween } from "../../words.js";
import { offerButtons, waitingDecisions } from "../decisions/offers.js";
import { auctionOffers, proceedsOffers, takesBids } from "../defaults/offers.js";
import { bidFor, biddersFor, bidsTable } from "./bids.js";

const STATES = {
  held: "its auction has not opened", offered: "sealed bids are taken", sold: "the buyer is invoiced", paid: "the buyer has paid",
  delivered: "the buyer owns the CRRs",
};
const CAUSES = { decided: "by decision", no_bid: "no bid could win", empty: "it had nothing to sell" };

export default function oneLot({ id }) {
  const own = `lot_id=${id}`;
  const load = () => Promise.all([readable("lots", own), readable("lot-proceeds", own), waitingDecisions()]);
  function draw([[lot], [proceeds], waiting]) {
    if (!lot) return problem(new Error("There is no such lot."));
    const whole = { ...proceeds, ...lot };
    return [
      figures(whole),
      nextSteps(whole, waiting),
      bidsTable([own]),
      reportTable("lot-crrs", {
        title: "CRRs", about: "The month of the taking is voided, and so are CRRs with refund.", where: [own], sort: "fate,month", size: 15,
        choices: [choice("For sale or not", "fate", ["for_sale", "voided"])], empty: "The lot has no CRRs.",
        columns: ["month", "hedge", "source", "sink", "block", "mw", "hours", { name: "fate", draw: (row) => named(row.fate) }],
      }),
    ];
  }
  return page({ title: `Lot ${id}`, about: "It is sold whole, to the highest positive bid from a firm that is not in breach." },
    live(["lots", "lot-proceeds", "decisions"], load, draw, id));
}

function figures(lot) {
  const { lot_id: id, counter_party: firm, bids_close: closes } = lot;
  const months = [...new Set([lot.first_month, lot.last_month])].filter(Boolean).map(shortMonth).join(" to ");
  const remark = lot.state === "offered" && !takesBids(lot) ? "bids have closed" : STATES[lot.state] ?? CAUSES[lot.cause];
  // Only staff and the former owner may read the lot's explanation.
  const target = firm && { id };
  return tiles(
    tile("State", badge(lot.state, lot.state === "held" ? "plain" : undefined), remark),
    tile("For sale", `${grouped(lot.mwh)} MWh`, months),
    closes && tile("Bids close", takesBids(lot) ? timeBetween(session.market.now, closes) : "Closed", stamp(closes)),
    lot.price && tile("Price", largeAmount(lot.price, target)),
    cents(lot.proceeds) > 0n
      && tile("Proceeds in hand", largeAmount(lot.held, target), cents(lot.held) > 0n ? "not yet applied" : "nothing is left to apply"),
    firm && tile(`${named(lot.origin)} from`, viewLink(firm, ["defaults"], { firm }), "not shown to other firms"));
}

function nextSteps(lot, waiting) {
  const mayBid = takesBids(lot) && session.me.can.bid;
  if (mayBid && !biddersFor(lot).length) {
    return caution(session.me.counter_party === lot.counter_party ? "A firm may not bid for its own lot." : "Only a CRR account holder may bid.");
  }
  const buttons = [
    mayBid && button("Bid…", { isPrimary: true, onClick: () => bidFor(lot) }),
    offerButtons([...auctionOffers(lot), ...proceedsOffers(lot)], waiting, !takesBids(lot)),
  ].filter(Boolean);
  return buttons.length > 0 && actions(buttons);
}
