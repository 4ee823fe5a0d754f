// A firm's exposure as a tree down to each formula, beside its limits and what moved it.

import { get } from "../../api.js";
import { h } from "../../library.js";
import { amount } from "../../parts/cells.js";
import { tree } from "../../parts/explanation.js";
import { columns, live, panel, stack } from "../../parts/panel.js";
import { readable } from "../../session.js";
import { hasFullTpe, headroomOf } from "../credit/position.js";
import { ofFirm } from "../credit/tables.js";
import { UNKNOWN } from "../desk/reading.js";
import { whyItMoved } from "./changes.js";

export function exposureTab(id, position, isSecurityKnown) {
  const [title, about] = hasFullTpe(position)
    ? ["Total Potential Exposure", "Open a line to see how it came about."]
    : ["Simplified exposure", "Total Potential Exposure needs a credit profile and the rules in force."];
  // The full method's first tree holds TPE and then each limit. Only TPE is unfolded at first, and the limits rest on security.
  const parts = ({ inputs }) => (isSecurityKnown ? inputs : inputs.slice(0, 1));
  const roots = ([first, ...others]) => [...(hasFullTpe(position) ? parts(first) : [first]), ...others];
  const draw = (trees) => h("div", { class: "trees" }, roots(trees).map((it, place) => tree(it, { id, unfolded: place ? 0 : 3 })));
  return columns(
    panel(title, about, live(["exposure", "liability"], () => get(["explanations", id]), draw, id)),
    stack(limits(id, position, isSecurityKnown), whyItMoved(id)));
}

function limits(id, position, isSecurityKnown) {
  const load = async () => Object.fromEntries((await readable("liability", ...ofFirm(id))).map((it) => [it.component, it.amount]));
  const onSecurity = ({ shortfall, remainder_collateral: remainder, aclc, acld }) => [
    ["Headroom", "Security less exposure", headroomOf(position)],
    ["Shortfall", "What a margin call asks for, with any level's cover and locked credit", shortfall],
    ["Remainder Collateral", "Security less TPES, bilateral trades and locked credit", remainder],
    ["Limit in the DAM (ACLD)", "", acld],
    ["Limit for auctions (ACLC)", "", aclc],
    ["May spend in an auction now", "Nothing in default, or while a missed call stands", position.auction_credit],
  ];
  const draw = (figures) => list(id, [
    ...(isSecurityKnown ? onSecurity(figures) : [["Headroom and limits", "They need a security table", UNKNOWN]]),
    ["FCE", "Future credit exposure of the CRRs held", position.fce],
    ["Forecast uplift", "A share of defaults, as exposure counts it", position.uplift],
  ]);
  return panel("Limits and other figures", "", live(["liability"], load, draw, id));
}

/** A line whose figure the firm does not have is left out. */
const list = (id, lines) => h("table", { class: "list figures" }, h("tbody", lines
  .filter(([, , value]) => value !== undefined)
  .map(([label, note, value]) => h("tr", { key: label }, [
    h("th", { scope: "row" }, [label, note && h("small", note)]), h("td", { class: "number" }, value === UNKNOWN ? value : amount(value, { id })),
  ]))));
