// A waterfall that is its own table: each row has its label, its bar and its exact amount.

import { h } from "../library.js";
import { figure } from "../money.js";
import { amount } from "./cells.js";

/** A step is {label, note, target} with `level` for a bar that stands on zero, or `change` for one that floats. */
export function waterfall(title, steps) {
  let level = 0n;
  const spans = steps.map((it) => [it.level === undefined ? level : 0n, (level = it.level ?? level + it.change)]);
  const [least, most] = spans.flat().reduce(([low, high], it) => [it < low ? it : low, it > high ? it : high], [0n, 0n]);
  const percent = (part) => `${Number((part * 10_000n) / (most - least || 1n)) / 100}%`;
  return h("table", { "class": "list waterfall", "aria-label": title }, h("tbody", steps.map((step, place) => {
    const [from, to] = spans[place][0] < spans[place][1] ? spans[place] : [...spans[place]].reverse();
    const kind = step.level !== undefined ? "level" : step.change < 0n ? "fall" : "rise";
    const value = step.level ?? step.change;
    const bar = to > from && h("span", { style: { marginLeft: percent(from - least), width: percent(to - from) } });
    return h("tr", { class: kind, key: step.label }, [
      h("th", { scope: "row" }, [step.label, step.note && h("small", step.note)]),
      h("td", { "class": "span", "aria-hidden": "true" }, [bar]),
      h("td", { class: "number" }, amount(value, step.target, { text: (kind === "rise" && value ? "+" : "") + figure(value) })),
    ]);
  })));
}
