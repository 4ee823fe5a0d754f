// One page of a table: its head and its rows.

import { h } from "../dom.js";
import { named } from "../words.js";
import { amount, cell } from "./cells.js";
import { isNumeric } from "./sources.js";

const PROSE = /^(text|about|reason|description|detail|note|pushed_into_call|invoices)$/;

function classOf(column) {
  const classes = { number: isNumeric(column), prose: column.wraps || PROSE.test(column.name), minor: column.minor, acts: column.name === "actions" };
  return Object.keys(classes).filter((it) => classes[it]).join(" ") || null;
}

export function head(columns, sort, sortBy) {
  return h("thead", {}, h("tr", {}, columns.map((column) => {
    const { name, label = named(name) } = column;
    const order = sort === name ? "ascending" : sort === `-${name}` ? "descending" : null;
    const descends = order ? order === "ascending" : isNumeric(column);
    return h("th", { scope: "col", class: classOf(column), "aria-sort": order },
      column.type ? h("button", { onclick: () => sortBy(descends ? `-${name}` : name) }, label) : label);
  })));
}

export function body(columns, rows, figure) {
  // A row is known by its ids, so that focus follows it when others come and go.
  const ids = (row) => Object.keys(row).filter((it) => /_id$|^(counter_party|raised|subject|date|month)$/.test(it)).map((it) => row[it]);
  const seen = new Map();
  return h("tbody", {}, rows.map((row) => {
    const id = JSON.stringify(ids(row));
    seen.set(id, (seen.get(id) ?? 0) + 1);
    const reached = new Set();
    function content(column) {
      const value = row[column.name];
      if (column.draw) return column.draw(row);
      if (column.type !== "amount" || !value) return cell(column, value);
      // Tab stops once in a row for each explanation, however many amounts lead to it.
      const target = figure(row, column.name);
      const skipped = reached.has(JSON.stringify(target));
      reached.add(JSON.stringify(target));
      return amount(value, target, { skipped });
    }
    return h("tr", { key: `${id} ${seen.get(id)}` }, columns.map((it) => h("td", { class: classOf(it) }, content(it))));
  }));
}
