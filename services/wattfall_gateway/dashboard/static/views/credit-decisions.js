// The buttons of Credit's decisions. One that has been entered gives way to its approval, so that nobody enters it twice.

import { actions, live, viewLink } from "../parts/panel.js";
import { readable } from "../session.js";
import { named } from "../words.js";
import { mayDecide } from "./credit-tables.js";
import { decisionButtons } from "./decisions.js";

/** `draw` gets the decisions that wait for approval. A participant is shown none. */
export const withWaiting = (draw) => live(["decisions"], () => readable("decisions", "state=waiting"), draw);

/**
 * The decision that waits on this `subject` with an action from `among`, or else what `offer` draws, for a role that may decide.
 * `isNamed` has it say which decision waits, where nothing beside it does.
 */
export function decisionFor(waiting, { among, subject, isNamed = among.length > 1 }, offer) {
  const entered = waiting.find((it) => among.includes(it.action) && it.subject === subject);
  if (!entered) return mayDecide() && offer();
  const words = isNamed ? `${named(entered.action)}: waits for approval` : "Waits for approval";
  return actions(viewLink(words, ["queue"]), decisionButtons(entered));
}
