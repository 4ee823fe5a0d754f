// Any report, with conditions on any column.

import { h } from "../dom.js";
import { field, select } from "../parts/form.js";
import { reportTable } from "../parts/table.js";
import { link, setting } from "../route.js";
import { mayRead, session } from "../session.js";
import { named } from "../words.js";

const SIGNS = [["=", "is"], ["!=", "is not"], [">=", "is at least"], ["<=", "is at most"], [">", "is over"], ["<", "is under"]];

export function reports() {
  const known = [...session.reports.values()].filter((it) => mayRead(it.name)).sort((a, b) => a.name.localeCompare(b.name));
  return {
    about: "Everything that the books publish to your role.",
    content: h("ul.catalogue", {}, known.map((it) => h("li", {}, h("a", { href: link(["reports", it.name]) }, named(it.name)), h("p", {}, it.about)))),
  };
}

export function report(signal, name) {
  const table = reportTable(name, { id: "rows", title: "Rows", signal, size: 25, empty: "This report has no rows." });
  if (!table) return null;
  const { about, columns } = session.reports.get(name);
  function add(event) {
    event.preventDefault();
    const { column, sign, value } = Object.fromEntries(new FormData(event.target));
    table.change({ where: [...new Set([...table.read().where, column + sign + value.trim()])] });
    event.target.value.value = "";
  }
  const past = h("input", { type: "date", value: setting("rows.as_of"), max: session.market.today });
  past.onchange = () => past.checkValidity() && table.change({ as_of: past.value });
  const conditions = h("form.inline", { onsubmit: add },
    field("Column", select({ name: "column" }, columns.map((it) => [it.name, named(it.name)]))),
    field("Test", select({ name: "sign" }, SIGNS)),
    field("Value", h("input", { name: "value", autocomplete: "off" })),
    h("button.button", {}, "Add condition"),
    field("As at the end of", past));
  return { title: named(name), about, content: [conditions, table] };
}
