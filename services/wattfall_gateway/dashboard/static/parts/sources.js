// Where a table's rows come from. A source gives one page of them, and the links that export them all.
// It is read again when a collection that it `follows` changes, or its `identity` does.

import { address, get } from "../api.js";
import { h } from "../library.js";
import { compareNumbers } from "../money.js";
import { spellings } from "../words.js";

const MOST_SPELLINGS = 20; // that the gateway takes

/** The parameter that finds a text however the books spell it. */
export const searchFor = (text, texts) => ({ or_q: spellings(text, texts).slice(0, MOST_SPELLINGS) });

export const isNumeric = ({ type }) => type === "amount" || type === "number";

/** The gateway sorts, filters and pages, so a report may be of any size. */
export function fromReport(name, fixed, texts) {
  const parameters = ({ where, q, sort, as_of }) => ({ where: [...fixed, ...where], ...searchFor(q, texts), sort, as_of });
  return {
    follows: [name],
    identity: [name, fixed],
    page: (state, limit) => get(["reports", name], { ...parameters(state), limit, cursor: state.cursor }),
    exports: (state) => ["csv", "xlsx"].map((format) =>
      h("a", { class: "file", href: address(["reports", name], { ...parameters(state), format }), download: "" }, format.toUpperCase())),
  };
}

/** Rows that the page has put together itself. */
export function fromRows(name, columns, rows) {
  function chosen({ where, q, sort }) {
    const conditions = where.map((it) => it.match(/^(\w+)=(.*)$/)).filter(Boolean);
    const texts = spellings(q);
    const found = rows.filter((row) =>
      conditions.every(([, column, value]) => row[column] === value)
      && (!q || Object.values(row).some((cell) => texts.some((it) => String(cell).toLowerCase().includes(it)))));
    const column = columns.find((it) => it.name === sort.replace(/^-/, ""));
    if (!column) return found;
    const compare = isNumeric(column) ? compareNumbers : (a, b) => a.localeCompare(b);
    const value = column.order ?? ((row) => row[column.name] ?? "");
    return found.sort((a, b) => (sort.startsWith("-") ? -1 : 1) * compare(value(a), value(b)));
  }
  const download = (state) => save(`${name}.csv`, new Blob([csv(columns, chosen(state))], { type: "text/csv" }));
  return {
    follows: [],
    identity: JSON.stringify(rows, (_, it) => (typeof it === "bigint" ? String(it) : it)),
    async page(state, limit) {
      const [found, start] = [chosen(state), Number(state.cursor) || 0];
      const end = start + limit;
      return { rows: found.slice(start, end), total: found.length, next_cursor: end < found.length ? String(end) : null };
    },
    exports: (state) => h("button", { class: "file", onClick: () => download(state) }, "CSV"),
  };
}

export function csv(columns, rows) {
  function cell(column, value = "") {
    // A spreadsheet would run such text as a formula.
    const safe = !isNumeric(column) && /^\s*[=+\-@]/.test(value) ? `'${value}` : value;
    return /[",\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
  }
  const lines = [columns.map((it) => it.name), ...rows.map((row) => columns.map((it) => cell(it, row[it.name])))];
  return lines.map((it) => `${it.join(",")}\n`).join("");
}

/** Hands the reader a file. */
export function save(name, blob) {
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
