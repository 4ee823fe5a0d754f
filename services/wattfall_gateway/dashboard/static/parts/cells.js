// How one value is drawn.

import { h } from "../library.js";
import { cents, dollars, figure, grouped } from "../money.js";
import { link } from "../route.js";
import { firmOf, mayRead, session } from "../session.js";
import { named, stamp } from "../words.js";
import { explain } from "./explanation.js";

// Each tone has its own shape, and the word is always written, so colour is never the only signal.
const TONES = {
  good: "ok good live cured carried_out booked paid paid_out cleared current done standing won granted",
  warn: "warning incomplete waiting suspense clearing stale behind cured_late lapsed open part over_limit awaiting_payout provisional",
  bad: "call missed refused returned escalated disconnected held breach overdue drawn written_off cut frozen rejected over_cap not_eligible",
  worst: "default defaulted terminated",
};
const toneOf = (state) => Object.keys(TONES).find((it) => TONES[it].split(" ").includes(state)) ?? "plain";
const STATES = /^(state|standing|status(_before|_after)?)$/;
const WORDS = /^(kind|cause|form|action|notice|side|method|role|outcome|basis|service|source|direction|figure|step|origin|market|check|certainty)$/;

export const badge = (state, tone = toneOf(state)) => state && h("span", { class: ["badge", tone] }, named(state));

export const firmLink = (firm, text = firm) =>
  (mayRead("exposure") && session.firms.has(firm) ? h("a", { class: "firm", href: link(["credit", firm]) }, [text]) : text);

/** `target` is what explains it: `{id, since, as_of}` for a recorded explanation, or `{href}` for the rows behind it. */
export function amount(value, target, { text = figure(value), skipped = false } = {}) {
  const [classes, tabindex] = [["amount", !cents(value) && "zero"], skipped ? -1 : null];
  if (target?.href) return h("a", { class: classes, tabindex, href: target.href, title: "Show the rows behind this" }, [text]);
  if (!target) return h("span", { class: classes }, [text]);
  return h("button", { class: classes, tabindex, type: "button", title: `Explain ${target.id}`, onClick: () => explain(target) }, [text]);
}

export function largeAmount(value, target) {
  const text = dollars(value);
  return amount(value, target, { text: [text.slice(0, -3), h("small", text.slice(-3))] });
}

export function meter(percent, status) {
  const width = `${Math.min(100, Number(percent || 100))}%`;
  return h("span", { class: ["meter", toneOf(status)] }, [
    h("span", { "class": "track", "aria-hidden": "true" }, h("span", { style: { width } })),
    percent ? `${grouped(percent)}%` : "No security",
  ]);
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
