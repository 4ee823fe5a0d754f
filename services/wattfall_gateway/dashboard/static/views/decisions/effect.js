// What a decision would do, as the gateway finds by trying it on a copy of the books.

import { get, send } from "../../api.js";
import { h } from "../../library.js";
import { cents, dollars, figure } from "../../money.js";
import { caution, facts } from "../../parts/panel.js";
import { counted, stamp } from "../../words.js";

const MOST_POSTINGS = 20;

/** Any movement of money, and any other decision, may change the answer. */
export const FOLLOWS = ["decisions", "trial-balance"];

/** The gateway's preview, with the `others` that wait on the same subject. */
export async function tryOut(proposal) {
  const where = ["state=waiting", `subject=${proposal.subject}`];
  const [preview, waiting] = await Promise.all([send(["decisions", "preview"], proposal), get(["reports", "decisions"], { where })]);
  return { ...preview, others: waiting.rows };
}

export const standing = ({ amount, about }) => stamp([amount && dollars(amount), about].filter(Boolean).join(" "));

/** A cause as a sentence. An id at its start keeps its spelling. */
export const sentence = (cause) => `${cause.replace(/^[a-z]+ /, (it) => it[0].toUpperCase() + it.slice(1))}${/[.?]$/.test(cause) ? "" : "."}`;

/** `state` is that of `useLive`, and `ownId` the decision's own, if it has been entered. A refusal is for the caller to show. */
export function effect({ value, error, isLoading }, ownId = "") {
  const box = (...content) =>
    h("section", { "class": "effect", "aria-label": "Effect", "aria-live": "polite", "aria-busy": isLoading || null }, content);
  if (isLoading) return box(h("p", { class: "quiet" }, "Trying it on a copy of the books…"));
  if (error) return box(caution(`Its effect could not be worked out. ${error.message}`));
  if (value.refusal) return null;
  const others = value.others.filter((it) => it.decision_id !== ownId);
  return box(
    h("h3", value.needs_approval ? "If it is approved now" : "It needs no second person, and acts at once"),
    h("ul", value.effects.map((it) => h("li", stamp(it)))),
    postings(Object.entries(value.postings)),
    others.map((it) => caution(`${it.decision_id} of ${it.entered_by} also waits on ${it.subject}: ${`${it.action} ${it.target}`.trim()}.`)),
  );
}

function postings(all) {
  if (!all.length) return h("p", { class: "quiet" }, "No money moves now.");
  const size = ([, it]) => cents(it.replace("-", ""));
  const largest = all.toSorted((a, b) => (size(a) < size(b)) - (size(a) > size(b))).slice(0, MOST_POSTINGS);
  const side = (amount) => `${figure(amount.replace("-", ""))} ${amount.startsWith("-") ? "credit" : "debit"}`;
  return h("details", [
    h("summary", `Postings to ${counted(all.length, "account")}${all.length > largest.length ? `, the ${largest.length} largest` : ""}`),
    facts(largest.map(([account, it]) => [account, side(it)])),
  ]);
}
