// The decisions that carry a lot on, as offers for decisions/offers.js.

import { cents } from "../../money.js";
import { session } from "../../session.js";
import { offersOn } from "../decisions/offers.js";

export const takesBids = (lot) => lot.state === "offered" && Date.parse(session.market.now) <= Date.parse(lot.bids_close);

/** What can be decided of a lot's auction now. The first is the usual course, unless bids are still taken. */
export function auctionOffers(lot) {
  const steps = { held: ["offer_lot", "void_lot"], offered: takesBids(lot) ? ["void_lot"] : ["sell_lot", "offer_lot", "void_lot"] };
  return offersOn(lot.lot_id, ...steps[lot.state] ?? []);
}

/** `lot` has its row of lot-proceeds too. */
export const proceedsOffers = (lot) => (cents(lot.held) > 0n ? offersOn(lot.lot_id, "apply_proceeds") : []);
