// How one value is drawn.

import { h } from "../dom.js";
import { cents, dollars, figure, grouped } from "../money.js";
import { link } from "../route.js";
import { firmOf, mayRead, session } from "../session.js";
import { named, stamp } from "../words.js";
import { explain } from "./explanation.js";

// Each tone has its own shape, and the word is always written, so colour is never the only signal.
const TONES = {
  good: "ok live cured carried_out booked paid_out cleared current done standing won",
  warn: "warning incomplete waiting suspense clearing stale behind cured_late lapsed open part over_limit",
  bad: "call missed refused returned escalated disconnected held",
  worst: "default",
};
const toneOf = (state) => Object.keys(TONES).find((it) => TONES[it].split(" ").includes(state)) ?? "plain";
const STATES = /^(state|status(_before|_after)?)$/;
const WORDS = /^(kind|cause|form|action|notice|side|method|role|outcome|basis|service|source|direction)$/;

export const badge = (state, tone = toneOf(state)) => state && h(`span.badge.${tone}`, {}, named(state));

export const firmLink = (firm, text = firm) =>
  (mayRead("exposure") && session.firms.has(firm) ? h("a.firm", { href: link(["credit", firm]) }, text) : text);

/** `target` is what explains it: `{id, since, as_of}` for a recorded explanation, or `{href}` for the rows behind it. */
export function amount(value, target, { text = figure(value), skipped = false } = {}) {
  const properties = { tabindex: skipped && -1, class: cents(value) ? null : "zero" };
  if (target?.href) return h("a.amount", { ...properties, href: target.href, title: "Show the rows behind this" }, text);
  if (!target) return h("span.amount", { class: properties.class }, text);
  return h("button.amount", { ...properties, type: "button", title: `Explain ${target.id}`, onclick: () => explain(target) }, text);
}

export function largeAmount(value, target) {
  const text = dollars(value);
  return amount(value, target, { text: [text.slice(0, -3), h("small", {}, text.slice(-3))] });
}

export function meter(percent, status) {
  const width = `${Math.min(100, Number(percent || 100))}%`;
  return h(`span.meter.${toneOf(status)}`, {},
    h("span.track", { "aria-hidden": "true" }, h("span", { style: { width } })),
    percent ? `${grouped(percent)}%` : "No security");
}

/** Any cell but an amount. */
export function cell({ name, type }, value) {
  if (!value) return "";
  if (type === "number") return name === "transaction" ? value : grouped(value);
  if (STATES.test(name)) return badge(value);
  if (["counter_party", "largest_bearer"].includes(name)) return firmLink(value);
  if (name === "participant_id") return firmLink(firmOf(value), value);
  if (WORDS.test(name) && /^[a-z_]+$/.test(value)) return named(value);
  // An id or a subject is typed back in as it is shown.
  return /_id$|^(subject|key)$/.test(name) ? value : stamp(value);
}
