// The boxes that a view is made of.

import { h, onMounted, VBtn, VTab, VTabs, watchEffect } from "../library.js";
import { useLive } from "../live.js";
import { link, remember, setting } from "../route.js";

let isFirstPage = true;

const Page = {
  props: ["title", "about", "actions"],
  setup(props, { slots }) {
    watchEffect(() => (document.title = `${props.title} · Wattfall`));
    onMounted(() => {
      if (!isFirstPage && !setting("explain")) document.querySelector("h1").focus();
      isFirstPage = false;
      scrollTo(0, 0);
    });
    return () => h("div", { class: "view" }, [
      h("div", { class: "heading" }, [
        h("div", [h("h1", { tabindex: -1 }, props.title), props.about && h("p", [props.about])]),
        actions(props.actions),
      ]),
      slots.default(),
    ]);
  },
};

/** A whole view. `heading` is {title, about, actions}. */
export const page = (heading, ...content) => h(Page, heading, () => content);

export const noSuchPage = () => page({ title: "No such page" }, h("p", "Nothing is at this address, or your role cannot see it."));

export const panel = (title, about, ...content) => h("section", { "class": "panel", "aria-label": title }, [
  h("div", { class: "head" }, h("div", [h("h2", title), about && h("p", [about])])),
  content,
]);

export const columns = (...panels) => h("div", { class: "columns" }, panels);
export const stack = (...content) => h("div", { class: "stack" }, content);
export const actions = (...buttons) => h("div", { class: "actions" }, buttons);
export const tiles = (...each) => h("dl", { class: "tiles" }, each);
export const tile = (label, value, ...remark) =>
  h("div", { class: "tile", key: label }, [h("dt", label), h("dd", [value]), h("dd", { class: "quiet" }, remark)]);
export const caution = (...words) => h("p", { class: "caution" }, words);
export const empty = (text) => h("p", { class: "empty" }, text);
export const problem = (error, lead = "") => h("p", { class: "problem", role: "alert" }, lead + error.message);

/** Pairs of label and value. One without a value is left out. */
export const facts = (pairs) =>
  h("dl", { class: "facts" }, pairs.filter((it) => it?.[1]).map(([label, value]) => [h("dt", label), h("dd", [value])]));

/** `properties` are those of Vuetify's button, such as `onClick`, or `href` with `download`. `isPrimary` marks the page's main one. */
export const button = (text, { isPrimary, ...properties }) =>
  h(VBtn, { ...(isPrimary && { color: "primary", variant: "flat" }), ...properties }, () => text);

/** A button in a table's row. A screen reader hears `subject` with it. */
export const rowButton = (text, subject, onClick) => button(text, { "size": "small", "height": 24, "aria-label": `${text} ${subject}`, onClick });

export const viewLink = (text, path, settings) => h("a", { href: link(path, settings) }, text);

/** Tabs, of which the address names the open one. Each is {id, title, draw}, and a false one is left out. */
export function tabs(...each) {
  const shown = each.filter(Boolean);
  const open = shown.find((it) => it.id === setting("tab")) ?? shown[0];
  return [
    h(VTabs, { "modelValue": open.id, "onUpdate:modelValue": (tab) => remember({ tab }, { push: true }), "color": "primary", "density": "compact" },
      () => shown.map((it) => h(VTab, { key: it.id, value: it.id }, () => it.title))),
    h("div", { "key": open.id, "class": "stack", "role": "tabpanel", "aria-label": open.title }, [open.draw()]),
  ];
}

/** Says that `useLive`'s state is loading, or why it has failed. */
export const notice = ({ error, value, isLoading }) => (isLoading
  ? h("p", { "class": ["loading", value !== undefined && "again"], "aria-busy": "true" }, "Loading…")
  : error && problem(error, value === undefined ? "" : "Not up to date. "));

const Live = {
  props: ["follows", "load", "draw", "asked"],
  setup(props) {
    const state = useLive(props.follows, (question) => props.load(question), () => props.asked);
    return () => [notice(state), state.value !== undefined && props.draw(state.value)];
  },
};

/**
 * What `draw` makes of what `load` gives, loaded again whenever a collection that it `follows` changes. `asked` is whatever else
 * `load` depends on, as JSON. When that changes, the old answer goes at once, so that it never stands under a new question.
 */
export const live = (follows, load, draw, asked = null) =>
  h(Live, { key: JSON.stringify([follows, String(load), asked]), follows, load, draw, asked });
