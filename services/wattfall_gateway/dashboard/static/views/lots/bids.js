// Bids for lots: the form that sends one, and what became of each.

import { send } from "../../api.js";
import { h } from "../../library.js";
import { cents, dollars } from "../../money.js";
import { ask } from "../../parts/dialog.js";
import { faultAt } from "../../parts/form.js";
import { reportTable } from "../../parts/table.js";
import { isFirm, readable, session } from "../../session.js";
import { named, stamp } from "../../words.js";

const REASONS = {
  unknown_lot: "There is no such lot",
  lot_not_open: "The lot was not open for bids",
  not_account_holder: "Only a CRR account holder may bid",
  own_lot: "The lot was this firm's, or it has failed to pay for it",
  price: "Another bid was higher or came first, or this one was not above zero",
  barred: "The firm was in breach at the sale",
};
const reasonOf = ({ reason }) => REASONS[reason] ?? named(reason);

/** The account holders for whom the reader may bid. `lot` names its former owner only to staff and to that firm. */
export const biddersFor = (lot) => [...session.participants.values()].filter((it) => it.role === "crrah" && it.counter_party !== lot.counter_party);

export const bidsTable = (where, lotColumn) => reportTable("lot-bids", {
  title: isFirm() ? "Your bids" : "Bids", about: "Only the bidder's firm and the operator see a bid.", where, sort: "-time,-price",
  columns: [lotColumn, "time", "participant_id", "price", "state", { name: "reason", texts: REASONS }, "invoice_id"],
  empty: isFirm() ? "You have made no bid." : "No bid has come.",
});

export function bidFor(lot) {
  const options = biddersFor(lot).map(({ participant_id: id, name }) => [id, name ? `${id}: ${name}` : id]);
  async function act({ participant_id, price }, key) {
    const bids = () => readable("lot-bids", `lot_id=${lot.lot_id}`, `participant_id=${participant_id}`);
    const known = new Set((await bids()).map((it) => it.lot_bid_id));
    await send(["lot-bids"], { lot_id: lot.lot_id, participant_id, price }, { key });
    // The gateway takes any bid that is well formed, and only the report says whether it stands.
    const judged = (await bids()).find((it) => !known.has(it.lot_bid_id));
    if (!judged) return "The bid is sent. The table of bids says whether it stands.";
    if (judged.state === "refused") throw faultAt("price", `The bid is refused. ${reasonOf(judged)}`);
    return cents(price) > 0n ? `The bid of ${dollars(price)} stands.` : `${participant_id} has withdrawn from this lot.`;
  }
  ask({
    title: `Bid for lot ${lot.lot_id}`,
    before: () => h("p", `Bids close at ${stamp(lot.bids_close)}. The highest wins, and is invoiced at its own price.`),
    fields: [
      { name: "participant_id", label: "Account holder", options },
      { name: "price", label: "Price for the whole lot", type: "amount", hint: "It replaces the holder's earlier bid. A bid of 0 withdraws." },
    ],
    values: { participant_id: options.length === 1 ? options[0][0] : undefined },
    verb: "Send the bid",
    act,
  });
}
