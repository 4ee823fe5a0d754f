// The decisions that carry a default on. An offer is {action, subject, target}, as `decide` takes it.

import { cents } from "../money.js";
import { actions, button, viewLink } from "../parts/panel.js";
import { mayRead, readable, session } from "../session.js";
import { decide, decisionButtons } from "./decisions.js";

const VERBS = {
  hold_payouts: "Hold payouts", give_notice: "Give notice", impose_level: "Impose level", reinstate: "Reinstate", repossess: "Repossess CRRs",
  forfeit: "Declare forfeit", offer_lot: "Offer the lot", sell_lot: "Sell the lot", void_lot: "Void the lot", apply_proceeds: "Apply proceeds",
  terminate: "Terminate", close_out: "Close out", write_off: "Write off",
};

export const verbOf = ({ action, target }) => [VERBS[action], target].filter(Boolean).join(" ");

export const waitingDecisions = () => readable("decisions", "state=waiting", `action in ${Object.keys(VERBS)}`);
export const waitingFor = ({ action, subject }, waiting) => waiting.find((it) => it.action === action && it.subject === subject);

export const takesBids = (lot) => lot.state === "offered" && Date.parse(session.market.now) <= Date.parse(lot.bids_close);

/** What can be decided of a lot's auction now. The first is the usual course, unless bids are still taken. */
export function auctionOffers(lot) {
  const steps = { held: ["offer_lot", "void_lot"], offered: takesBids(lot) ? ["void_lot"] : ["sell_lot", "offer_lot", "void_lot"] };
  return (steps[lot.state] ?? []).map((action) => ({ action, subject: lot.lot_id }));
}

/** `lot` has its row of lot-proceeds too. */
export const proceedsOffers = (lot) => (cents(lot.held) > 0n ? [{ action: "apply_proceeds", subject: lot.lot_id }] : []);

/** A button for each offer, or those that answer its decision if that already waits. With `isNext`, the first stands out. */
export function offerButtons(offers, waiting, isNext = false) {
  if (!offers.length || !mayRead("decisions")) return null;
  return actions(offers.map((offer, place) => {
    const verb = verbOf(offer);
    const entered = waitingFor(offer, waiting);
    if (entered) return actions(viewLink(`${verb}: entered by ${entered.entered_by}`, ["queue"]), decisionButtons(entered));
    const properties = { "isPrimary": isNext && !place, "aria-label": `${verb}: ${offer.subject}`, "onClick": () => decide(offer) };
    return session.me.can.decide && button(`${verb}…`, properties);
  }));
}
