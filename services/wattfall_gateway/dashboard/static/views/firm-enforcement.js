// What has been enforced against one firm, and the decisions that fit how it stands.

import { actions, button, panel } from "../parts/panel.js";
import { decisionFor, withWaiting } from "./credit-decisions.js";
import { breaches, holdbacks, latePayments, proposals, restrictions, standing, withEnforcement } from "./credit-enforcement.js";
import { decide } from "./decisions.js";

export const enforcementTab = (id, marks) => withEnforcement((isEnforced) => [
  withWaiting((waiting) => [proposals(id, waiting, isEnforced), decisions(id, marks, waiting, isEnforced)]),
  standing(id, isEnforced), restrictions(id), latePayments(id, isEnforced), breaches(id, isEnforced), holdbacks(id),
]);

/** Only a choice of buttons: the decision's form says whether it can be carried out, and what it would do. */
function decisions(subject, marks, waiting, isEnforced) {
  const has = (...kinds) => marks.some((it) => kinds.includes(it.kind));
  const isActive = isEnforced && !has("terminated", "left", "closed_out");
  const fitting = [
    has("frozen") ? ["unfreeze", "Unfreeze…"] : ["freeze", "Freeze…"],
    has("hold") ? ["release_payouts", "Release payouts…"] : isActive && ["hold_payouts", "Hold payouts…"],
    isActive && ["impose_level", "Impose a level…"],
    has("level") && ["lift_level", "Lift the level…"],
    isEnforced && ["excuse", "Excuse a Late Payment…"],
    has("holdback") && ["release_holdback", "Release the holdback…"],
  ].filter(Boolean);
  const offer = ([action, text]) => decisionFor(waiting, { among: [action], subject, isNamed: true },
    () => button(text, { onClick: () => decide({ action, subject }) }));
  const offered = fitting.map(offer).filter(Boolean);
  return offered.length > 0 && panel("Decide", "Each needs a second person's approval.", actions(offered));
}
