// The buttons of Credit's decisions. One that has been entered gives way to its approval, so that nobody enters it twice.

import { h } from "../library.js";
import { live, rowButton } from "../parts/panel.js";
import { link } from "../route.js";
import { readable, session } from "../session.js";
import { named } from "../words.js";
import { mayDecide } from "./credit-tables.js";
import { answer } from "./decisions.js";

/** `draw` gets the decisions that wait for approval. A participant is shown none. */
export const withWaiting = (draw) => live(["decisions"], () => readable("decisions", "state=waiting"), draw);

/**
 * The decision that waits with one of these `actions` on this `subject`, or else what `offer` draws, for a role that may decide.
 * `isNamed` has it say which decision waits, where nothing beside it does.
 */
export function decisionFor(waiting, { actions, subject, isNamed = actions.length > 1 }, offer) {
  const entered = waiting.find((it) => actions.includes(it.action) && it.subject === subject);
  if (!entered) return mayDecide() && offer();
  const [name, { can, name: reader }] = [named(entered.action), session.me];
  const answering = (verdict) => rowButton(named(verdict), `${name.toLowerCase()} ${subject}`, () => answer(entered, verdict));
  const next = can.approve && entered.entered_by !== reader
    ? [answering("approve"), answering("reject")]
    : h("a", { href: link(["queue"]) }, "Waits for approval");
  return h("span", [isNamed && `${name}: `, next]);
}
