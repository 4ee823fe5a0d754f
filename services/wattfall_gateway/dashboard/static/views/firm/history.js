// A firm's exposure, the parts of its TPE and its limits, day by day.

import { get } from "../../api.js";
import { chart } from "../../parts/chart.js";
import { figureOf } from "../../parts/figures.js";
import { columns, live } from "../../parts/panel.js";
import { session } from "../../session.js";
import { longDay, named } from "../../words.js";
import { hasFullTpe } from "../credit/position.js";
import { firmsTable, ofFirm } from "../credit/tables.js";

const MOST_DAYS = 400; // in a chart. Its table pages through them all
const MEANINGS = {
  eal: "EAL: what it may owe", mce: "MCE: the floor of that", pul: "PUL: uplift", tpes: "TPES: CRRs, independent amount",
  aclc: "ACLC: auctions", acld: "ACLD: the DAM",
};

export function historyTab(id, position, isSecurityKnown) {
  const parts = () => overTime("liability-history", id, {
    id: "parts", title: "The parts of TPE", drawn: ["eal", "mce", "pul", "tpes"], listed: ["tpe", "tpea", "tpes", "eal", "mce", "pul"],
  });
  const limits = () => overTime("liability-history", id, {
    id: "limits", title: "Limits and shortfall", drawn: ["acld", "aclc", "shortfall"], listed: ["acld", "aclc", "shortfall"],
  });
  const [title, drawn, more] = isSecurityKnown
    ? ["Exposure and security", ["exposure", "security", "fce", "die"], ["status"]]
    : ["Exposure", ["exposure", "fce", "die"], []];
  return [
    overTime("exposure-history", id, { id: "exposure-history", title, drawn, listed: [...drawn, ...more] }),
    hasFullTpe(position) && columns(parts(), isSecurityKnown && limits()),
  ];
}

function overTime(report, firm, { id, title, drawn, listed }) {
  const load = () => get(["reports", report], { where: ofFirm(firm), sort: "-date", limit: MOST_DAYS });
  function draw({ rows, total }) {
    const { today } = session.market;
    // A figure stands until it changes, so the lines go on to today.
    const days = [...(rows[0]?.date < today ? [{ ...rows[0], date: today }] : []), ...rows].reverse();
    const points = (column) => days.map((row) => [row.date, row[column], figureOf(report, row, column)]);
    return chart({
      title, about: `At the end of each day${total > rows.length ? `, since ${longDay(days[0].date)}` : ""}.`, axis: "date",
      series: drawn.map((it) => ({ name: MEANINGS[it] ?? named(it), line: true, points: points(it) })),
      empty: "These figures have always been zero.",
      table: firmsTable(report, firm, { id, title: `${title}, by day`, sort: "-date", size: 10, columns: ["date", ...listed] }),
    });
  }
  return live([report], load, draw, [firm, id]);
}
