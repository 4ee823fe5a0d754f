// What has been enforced against one firm, and the decisions that fit how it stands.

import { panel } from "../../parts/panel.js";
import { proposals } from "../credit/decisions.js";
import { breaches, holdbacks, latePayments, restrictions, standing, withEnforcement } from "../credit/enforcement.js";
import { offerButtons, offersOn, withWaiting } from "../decisions/offers.js";

export const enforcementTab = (id, marks) => withEnforcement((isEnforced) => [
  withWaiting((waiting) => [proposals(id, waiting, isEnforced), decisions(id, marks, waiting, isEnforced)]),
  standing(id, isEnforced), restrictions(id), latePayments(id, isEnforced), breaches(id, isEnforced), holdbacks(id),
]);

/** Only a choice of buttons: the decision's form says whether it can be carried out, and what it would do. */
function decisions(subject, marks, waiting, isEnforced) {
  const has = (...kinds) => marks.some((it) => kinds.includes(it.kind));
  const isActive = isEnforced && !has("terminated", "left", "closed_out");
  const fitting = [
    has("frozen") ? "unfreeze" : "freeze",
    has("hold") ? "release_payouts" : isActive && "hold_payouts",
    isActive && "impose_level",
    has("level") && "lift_level",
    isEnforced && "excuse",
    has("holdback") && "release_holdback",
  ].filter(Boolean);
  const buttons = offerButtons(offersOn(subject, ...fitting), waiting);
  return buttons && panel("Decide", "Each needs a second person's approval.", buttons);
}
