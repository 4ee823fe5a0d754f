// The buttons with which a page offers decisions. An offer is {action, subject, target}, as `decide` takes it.
// One that has been entered gives way to a note that it waits, so that nobody enters it twice.

import { h } from "../../library.js";
import { actions, button, live, rowButton, viewLink } from "../../parts/panel.js";
import { actionsColumn } from "../../parts/table.js";
import { mayRead, readable, session } from "../../session.js";
import { named } from "../../words.js";
import { decide, decisionButtons } from "./decisions.js";

// Where an action's own name would not do for its button.
const VERBS = {
  approve_release: "Ask for approval", book_security: "Book as security", confirm_change: "Confirm",
  confirm_restore: "Confirm the restore", excuse: "Excuse a Late Payment", forfeit: "Declare forfeit", lift_level: "Lift the level",
  offer_lot: "Offer the lot", release_holdback: "Release the holdback", repossess: "Repossess CRRs", return_security: "Return",
  sell_lot: "Sell the lot", use_activity: "Use another month", void_lot: "Void the lot", waive_bank_report: "Go on without it",
};

export const verbOf = ({ action, target }) => [VERBS[action] ?? named(action), action === "impose_level" && target].filter(Boolean).join(" ");

export const offersOn = (subject, ...each) => each.map((action) => ({ action, subject }));

/** The decisions that wait for approval, which the functions below take as `waiting`. A participant is shown none. */
export const waitingDecisions = () => readable("decisions", "state=waiting");
export const withWaiting = (draw) => live(["decisions"], waitingDecisions, draw);

export const waitingFor = ({ action, subject, target }, waiting) =>
  waiting.find((it) => it.action === action && it.subject === subject && (!target || it.target === target));

/** For a panel. With `isNext`, the first stands out. */
export function offerButtons(offers, waiting, isNext = false) {
  const buttonOf = (offer, place) => button(`${verbOf(offer)}…`, {
    "isPrimary": isNext && !place, "aria-label": `${verbOf(offer)} ${offer.subject}`, "onClick": () => decide(offer),
  });
  const drawn = drawOffers(offers, waiting, buttonOf, false);
  return drawn.length > 0 && actions(drawn);
}

/** For a table's row or a line of text. With `isListed`, the page lists what waits, and so it is answered there. */
export const rowOffers = (offers, waiting, { isListed = false } = {}) =>
  drawOffers(offers, waiting, (offer) => rowButton(verbOf(offer), offer.subject, () => decide(offer)), isListed).flatMap((it) => [it, " "]);

/** A column of the offers that `offersOf` gives for each row. `options` are those of `rowOffers`. */
export const offersColumn = (offersOf, waiting, options) =>
  actionsColumn(mayRead("decisions"), (row) => rowOffers(offersOf(row), waiting, options));

function drawOffers(offers, waiting, buttonOf, isListed) {
  // A firm's desk has no second person, and so takes no decisions.
  const mayDecide = session.me.can.decide && !session.market.desk;
  return offers.map((offer, place) => {
    const entered = waitingFor(offer, waiting);
    if (!entered) return mayDecide && buttonOf(offer, place);
    const words = offers.length > 1 ? `${named(offer.action)}: waits for approval` : "Waits for approval";
    return isListed ? h("span", { class: "quiet" }, words) : [viewLink(words, ["queue"]), " ", decisionButtons(entered)];
  }).filter(Boolean);
}
