// The tables of one part of the desk, each under its tab.

import { h } from "../../library.js";
import { amount } from "../../parts/cells.js";
import { rowsOfCharts } from "../../parts/chart.js";
import { firmFigure } from "../../parts/figures.js";
import { rowButton, tabs } from "../../parts/panel.js";
import { save } from "../../parts/sources.js";
import { sourceTable } from "../../parts/table.js";
import { setting } from "../../route.js";
import { session } from "../../session.js";
import { named } from "../../words.js";
import { fromDesk, like, rowsAt } from "./reading.js";

const TABS = {
  "crrs": "Each position", "value": "By month", "realised": "By month", "risk": "By month", "risk-by-scenario": "By past month",
  "liability": "TPE", "fce-by-month": "FCE by month", "fce-by-path": "FCE by path", "fce-by-basis": "By basis", "outlook": "By day",
  "outlook-explanation": "Why", "outlook-inputs": "Assumed inputs",
  "bid-credit": "Each bid", "shadow": "Differences", "shadow-lines": "All compared",
};
const LABELS = { ercot: "ERCOT", hedge_type: "Hedge", dispute_by: "Dispute by", driver_was: "It was", driver_is: "It is" };
const ABBREVIATED = /\b(tpe[as]?|acl[cd]|[im]?mce|eal|pul|ia|m1|iel|rtle|rtlf|dale|rtlcns|urta|oia|udaa|ufa|uta|ile|out|tspa|mma(tot|rs)?)\b/gi;

// An amount of the first table leads to the rows of the second that have the same cells in these columns.
const MONTH = ["holder", "month", "hedge_type"];
const BEHIND = {
  "value": ["value-by-path", MONTH],
  "value-by-block": ["value-by-path", [...MONTH, "block"]],
  "value-total": ["value", []],
  "realised": ["realised-by-path", MONTH],
  "realised-total": ["realised", []],
  "outlook": ["outlook-components", ["date"]],
  "outlook-calls": ["outlook", ["date"]],
  "days": ["changes", ["date"]],
  "uplift-by-default": ["uplift-invoices", ["due_month"]],
  "shadow-disputes": ["shadow", ["operating_day", "charge_type", "participant_id"]],
};
const PROSE = ["why", "formula", "rule"];
const WHOLE = ["liability", "outlook-explanation"]; // one working each, which is read on one page
const EXPLAINED = ["liability", "fce-by-month", "fce-by-path"];

export const labelOf = (name) => LABELS[name] ?? named(name).replace(/mwh/i, "MWh").replace(ABBREVIATED, (it) => it.toUpperCase());

export function tablesOf(asked) {
  const { name: part, tables } = asked.part;
  const tab = (it) => ({ id: it.name, title: TABS[it.name] ?? named(it.name.replace(`${part}-`, "")), draw: () => table(asked, it) });
  return rowsOfCharts(setting("tab"), tabs(...tables.map(tab)));
}

function table(asked, { name, about, columns }) {
  function targetOf(row) {
    const [other, keys] = BEHIND[name] ?? [];
    return other ? rowsAt(asked, other, like(row, keys)) : EXPLAINED.includes(name) ? firmFigure(session.market.desk) : null;
  }
  const shown = columns.map((it) => ({ ...it, label: labelOf(it.name), wraps: PROSE.includes(it.name), ...CELLS[name]?.[it.name] }));
  return sourceTable({
    id: name, title: about, size: WHOLE.includes(name) ? 200 : 20, source: fromDesk(asked, name), columns: shown.filter((it) => !it.isHidden),
    figure: targetOf, empty: "There are none.",
  });
}

const driver = { draw: (row) => row.driver && labelOf(row.driver) };
const basis = { draw: (row) => row.basis.split(" ").map(named).join(", ") };
const saveDraft = (row) => save(row.draft.endsWith(".xml") ? row.draft : `${row.draft}.xml`, new Blob([row.xml], { type: "application/xml" }));

// By table and column, the cells that are not shown as they come.
const CELLS = {
  "liability": {
    component: { draw: (row) => labelOf(row.component) },
    amount: { draw: (row) => (row.component === "m1" ? `${Number(row.amount)} days` : amount(row.amount, firmFigure(session.market.desk))) },
  },
  "value": { basis },
  "outlook": { driver },
  "outlook-calls": { driver },
  "outlook-explanation": {
    depth: { isHidden: true },
    figure: { draw: (row) => h("span", { style: { paddingLeft: `${row.depth}em` } }, row.figure) },
  },
  "shadow-drafts": { xml: { label: "File", type: undefined, draw: (row) => rowButton("Download", row.draft, () => saveDraft(row)) } },
};
