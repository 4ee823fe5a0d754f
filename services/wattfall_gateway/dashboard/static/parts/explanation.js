// The panel that shows how a figure came about.

import { address, get } from "../api.js";
import { h, redraw } from "../dom.js";
import { watch } from "../live.js";
import { remember, setting } from "../route.js";
import { longDay, stamp } from "../words.js";
import { problem } from "./panel.js";

export const EXPLANATION_SETTINGS = ["explain", "explain.since", "explain.as_of"];
const UNFOLDED = 3; // levels
const SOURCES = ["invoices", "receipts", "payouts", "claims", "uncollected", "rights", "exposure", "bids"];

let dialog, closing;

export function explain({ id, since, as_of }) {
  remember({ explain: id, "explain.since": since, "explain.as_of": as_of }, { push: true });
  showExplanation();
}

export const invoiceDownloads = (id) => ["pdf", "xml"].map((format) =>
  h("a.file", { href: address(["invoices", id], { format }), download: true, "aria-label": `${format.toUpperCase()} of ${id}` }, format.toUpperCase()));

/** Opens, changes or closes the panel, as the address says. */
export function showExplanation() {
  const [id, since, as_of] = EXPLANATION_SETTINGS.map(setting);
  closing?.abort();
  if (!id) return dialog?.close();
  dialog ??= document.body.appendChild(h("dialog.drawer", { "aria-labelledby": "explained", onclose: closed, onclick: outside }));
  const { signal } = (closing = new AbortController());
  const [failure, body] = [h("div"), h("div", {}, h("p.quiet", {}, "Loading…"))];
  const heading = h("h2", { id: "explained", tabindex: -1 }, id);
  dialog.replaceChildren(h("div.sheet", {},
    h("header", {},
      h("div", {}, h("p.quiet", {}, as_of ? `Explanation, at the end of ${longDay(as_of)}` : "Explanation"), heading),
      h("button.button", { onclick: () => dialog.close() }, "Close")),
    failure, body));
  if (!dialog.open) dialog.showModal();
  heading.focus();
  async function load() {
    const trees = await get(["explanations", id], { since, as_of });
    const isInvoice = trees.flatMap((it) => [it, ...(it.inputs ?? [])]).some((it) => it.document === `invoices/${id}`);
    redraw(body,
      trees.map((it) => h("ul.tree", {}, branch(it, 0, id))),
      isInvoice && h("p.downloads", {}, "The invoice as issued:", invoiceDownloads(id)));
  }
  watch(as_of ? [] : SOURCES, load, signal, (error) => {
    redraw(failure, error && problem(error));
    if (error) body.querySelector(":scope > .quiet")?.remove();
  });
}

function branch(node, depth, shown) {
  const { section, formula, rounding, note, inputs } = node;
  const line = [h("span.label", {}, node.label.charAt(0).toUpperCase() + node.label.slice(1)), h("span.value", {}, node.value)];
  const other = node.document?.slice(node.document.indexOf("/") + 1);
  const remarks = h("p.remarks", {},
    formula && h("span", {}, `= ${formula}`),
    rounding && h("span", {}, `Rounding: ${rounding}`),
    note && h("span", {}, stamp(note)),
    section && h("span.section", {}, /^\d/.test(section) ? `Protocols ${section}` : `Our ${section}`),
    other && other !== shown && h("button.more", { onclick: () => explain({ id: other }), "aria-label": `Explain ${other}` }, "Explain"));
  if (!inputs?.length) return h("li", { key: node.label }, h("div.line", {}, line), remarks);
  return h("li", { key: node.label }, h("details", { open: depth < UNFOLDED },
    h("summary.line", {}, line), remarks, h("ul", {}, inputs.map((it) => branch(it, depth + 1, shown)))));
}

function closed() {
  if (dialog.open) return;
  closing.abort();
  remember(Object.fromEntries(EXPLANATION_SETTINGS.map((it) => [it, ""])));
}

function outside(event) {
  if (event.target === dialog) dialog.close();
}
