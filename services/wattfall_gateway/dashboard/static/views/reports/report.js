// Any report, with conditions on any column, now or on a past day.

import { h, VTextField } from "../../library.js";
import { form } from "../../parts/form.js";
import { noSuchPage, page } from "../../parts/panel.js";
import { changeTable, reportTable, settingsOf } from "../../parts/table.js";
import { setting } from "../../route.js";
import { mayRead, session } from "../../session.js";
import { named } from "../../words.js";

const SIGNS = [["=", "is"], ["!=", "is not"], [">=", "is at least"], ["<=", "is at most"], [">", "is over"], ["<", "is under"]];

export default function report({ id: name }) {
  if (!mayRead(name)) return noSuchPage();
  const { about, columns } = session.reports.get(name);
  const { today } = session.market;
  const typeOf = (column) => columns.find((it) => it.name === column)?.type;
  const conditions = form({
    layout: "row",
    fields: ({ column }) => [
      { name: "column", label: "Column", options: columns.map((it) => [it.name, named(it.name)]) },
      { name: "sign", label: "Test", options: SIGNS },
      { name: "value", label: "Value", isOptional: true, type: ["amount", "number"].includes(typeOf(column)) ? typeOf(column) : "text" },
    ],
    values: { column: columns[0].name, sign: "=" },
    verb: "Add condition",
    act: ({ column, sign, value = "" }) => changeTable("rows", { where: [...new Set([...settingsOf("rows").where, column + sign + value])] }),
  });
  // A year that is being typed passes through 0002, 0020 and 0202.
  const chooseDay = (day) => (!day || day >= "2000") && changeTable("rows", { as_of: day });
  const day = h(VTextField, {
    "label": "As at the end of", "type": "date", "max": today, "modelValue": setting("rows.as_of"), "onUpdate:modelValue": chooseDay,
  });
  return page({ title: named(name), about },
    h("div", { class: "asking" }, [conditions, day]),
    reportTable(name, { id: "rows", title: "Rows", size: 25, empty: "This report has no rows." }));
}
