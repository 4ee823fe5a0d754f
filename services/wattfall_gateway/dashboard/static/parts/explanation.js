// How a figure came about: its tree, and the drawer that shows one over any view.

import { address, get } from "../api.js";
import { h, VDialog } from "../library.js";
import { remember, setting } from "../route.js";
import { longDay, stamp } from "../words.js";
import { useReturnOfFocus } from "./dialog.js";
import { button, live } from "./panel.js";

const SETTINGS = ["explain", "explain.since", "explain.as_of"];
const SOURCES = ["invoices", "receipts", "payouts", "claims", "uncollected", "rights", "exposure", "bids"];

export const explain = ({ id, since, as_of }) => remember({ "explain": id, "explain.since": since, "explain.as_of": as_of }, { push: true });

export const invoiceDownloads = (id) => ["pdf", "xml"].map((format) => {
  const [href, text] = [address(["invoices", id], { format }), format.toUpperCase()];
  return h("a", { "class": "file", href, "download": "", "aria-label": `${text} of ${id}` }, text);
});

export const ExplanationDrawer = () => setting("explain") && h(Drawer);

const Drawer = {
  setup() {
    useReturnOfFocus();
    const close = () => remember(Object.fromEntries(SETTINGS.map((it) => [it, ""])));
    return () => {
      const [id, since, as_of] = SETTINGS.map(setting);
      function draw(trees) {
        const isInvoice = trees.flatMap((it) => [it, ...(it.inputs ?? [])]).some((it) => it.document === `invoices/${id}`);
        return [
          trees.map((it) => tree(it, { id, as_of })),
          isInvoice && h("p", { class: "downloads" }, ["The invoice as issued:", invoiceDownloads(id)]),
        ];
      }
      const kind = as_of ? `Explanation, at the end of ${longDay(as_of)}` : "Explanation";
      const drawer = { "modelValue": true, "onUpdate:modelValue": close, "class": "drawer", "aria-labelledby": "explained" };
      return h(VDialog, drawer, () => h("div", { class: "sheet" }, [
        h("div", { class: "head" }, [
          h("div", [h("p", { class: "quiet" }, kind), h("h2", { id: "explained" }, id)]),
          button("Close", { onClick: close }),
        ]),
        live(as_of ? [] : SOURCES, () => get(["explanations", id], { since, as_of }), draw, [id, since, as_of]),
      ]));
    };
  },
};

/** A node of an explanation, with `unfolded` levels open. `id` is the figure that it explains, and `as_of` its day if that is past. */
export function tree(root, { id, as_of, unfolded = 3 } = {}) {
  function branch(node, depth) {
    const { section, formula, rounding, note, inputs } = node;
    const label = node.label.charAt(0).toUpperCase() + node.label.slice(1);
    const line = [h("span", { class: "label" }, label), h("span", { class: "value" }, node.value)];
    const other = node.document?.slice(node.document.indexOf("/") + 1);
    const remarks = [
      formula && h("span", `= ${formula}`),
      rounding && h("span", `Rounding: ${rounding}`),
      note && h("span", stamp(note)),
      section && h("span", { class: "section" }, /^\d/.test(section) ? `Protocols ${section}` : `Our ${section}`),
      other && other !== id
        && h("button", { "class": "more", "onClick": () => explain({ id: other, as_of }), "aria-label": `Explain ${other}` }, "Explain"),
    ].filter(Boolean);
    const beneath = remarks.length > 0 && h("p", { class: "remarks" }, remarks);
    if (!inputs?.length) return h("li", [h("div", { class: "line" }, line), beneath]);
    const branches = h("ul", inputs.map((it) => branch(it, depth + 1)));
    return h("li", h("details", { open: depth < unfolded }, [h("summary", { class: "line" }, line), beneath, branches]));
  }
  return h("ul", { class: "tree" }, branch(root, 0));
}
