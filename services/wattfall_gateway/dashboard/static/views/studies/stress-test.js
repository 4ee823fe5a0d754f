// What each firm's default would cost, and for some firms, who would bear it. One that has defaulted also shows its losses so far.

import { get } from "../../api.js";
import { h } from "../../library.js";
import { cents, dollars, total } from "../../money.js";
import { largeAmount } from "../../parts/cells.js";
import { chart, rowsOfCharts } from "../../parts/chart.js";
import { firmFigure } from "../../parts/figures.js";
import { form } from "../../parts/form.js";
import { button, caution, columns, page, tile, tiles, viewLink } from "../../parts/panel.js";
import { here, link } from "../../route.js";
import { session } from "../../session.js";
import { counted, longDay } from "../../words.js";
import { largest, studyTable, telling, useStudy } from "./study.js";

const CHARTED = 10;
const SO_FAR = { cut: "Cut, and still waiting", funded: "Has funded others", lost: "Lost for good" };
const TO_COME = { foreseen: "To bear, as forecast", bears: "Would bear besides" };

const chosen = () => here().settings.getAll("firm");
const firmsOf = (row) => [row.defaulter, row.second_defaulter].filter(Boolean);
const pageOf = (firms) => link(["stress-test"], { firm: firms });
const sumOf = (row, names) => Object.keys(names).reduce((sum, it) => sum + cents(row[it]), 0n);
const amongAll = (firms, which) => firms.length > CHARTED && `The ${CHARTED} ${which}, of ${counted(firms.length, "firm")}.`;

export default {
  setup() {
    const study = useStudy((question) => get(["stress-test"], question), () => ({ firm: chosen() }));
    function draw() {
      if (!chosen().length) {
        const about = "Each firm defaults in turn on all that it owes, and then the two largest together.";
        return page({ title: "Stress test", about }, chooser(), study.draw(ranking));
      }
      const title = `If ${chosen().join(" and ")} never paid again`;
      return page({ title, about: "The loss, and who would bear it.", actions: button("All defaults", { href: pageOf([]) }) }, study.draw(bearers));
    }
    // Each is a page of its own, which takes the focus and starts at its top.
    return () => h("div", { key: chosen().join() }, [draw()]);
  },
};

const chooser = () => form({
  layout: "row",
  fields: [{ name: "firms", label: "Firms to test together", multiple: true, options: [...session.firms.keys()].map((it) => [it, it]) }],
  verb: "See who bears it",
  act: ({ firms }) => (location.hash = pageOf(firms)),
});

function ranking(answer) {
  const hasHistory = answer.rows.some((it) => cents(it.lost_so_far));
  const shown = ["rank", "defaulter", "status", "loss", ...(hasHistory ? ["lost_so_far", "may_follow"] : []),
    "owes", "credit", "security", "crr_sale", "largest_bearer", "calls", "called_for"];
  const draw = (row) => viewLink(firmsOf(row).join(" + "), ["stress-test"], { firm: firmsOf(row) });
  const targetOf = (row) => ({ href: pageOf(firmsOf(row)) });
  const owing = answer.rows.filter((it) => !it.second_defaulter && (cents(it.owes) > 0n || cents(it.lost_so_far)));
  const worst = owing.slice(0, CHARTED);
  const series = (name, style, size) => ({ name, style, points: worst.map((it) => [it.defaulter, size(it), targetOf(it)]) });
  function covered(row) {
    const rest = cents(row.owes) - cents(row.lost_so_far) - cents(row.may_follow);
    return rest > 0n ? rest : 0n;
  }
  return [
    chart({
      title: "What each would owe", about: amongAll(owing, "with the largest loss"), axis: "name", table: true, empty: "No firm owes anything.",
      series: [
        series("Lost so far", 4, (it) => it.lost_so_far),
        series("Loss that may follow", 1, (it) => it.may_follow),
        series("Covered", 0, covered),
      ],
    }),
    studyTable(answer, {
      id: "losses", file: "stress-test", title: "Defaults by loss",
      about: `As of ${longDay(answer.as_of)}. Open one for who would bear it.`, size: 15,
      columns: telling(answer, shown).map((it) => (it.name === "defaulter" ? { ...it, draw } : it)),
      figure: (row, column) => (column === "security" && !row.second_defaulter ? firmFigure(row.defaulter) : targetOf(row)),
    }),
  ];
}

function bearers(answer, { firm }) {
  const { summary, rows } = answer;
  const hasDefaulted = cents(summary.lost_so_far) > 0n;
  const foreseen = total(rows, "foreseen");
  function shares(title, names, style) {
    const all = largest(rows, (it) => sumOf(it, names), Infinity);
    const most = all.slice(0, CHARTED);
    const targetOf = (row) => ({ href: link(["stress-test"], { firm, "bearers.where": `counter_party=${row.counter_party}` }) });
    const series = Object.entries(names).map(([column, name], place) =>
      ({ name, style: style + place, points: most.map((it) => [it.counter_party, it[column], targetOf(it)]) }));
    return most.length > 0 && chart({ title, about: amongAll(all, "that bear most"), axis: "name", series, table: true });
  }
  const charts = [shares("Who has borne it so far", SO_FAR, 0), shares("Who would bear what is to come", TO_COME, 3)].filter(Boolean);
  const held = [["security", "security"], ["credit", "credit"], ["crr_sale", "CRRs"]].filter(([it]) => cents(summary[it]));
  const cover = held.map(([it, name]) => `${dollars(summary[it])} of ${name}`).join(" and ");
  const shown = ["counter_party", ...Object.keys({ ...SO_FAR, ...TO_COME }),
    "exposure_before", "exposure_after", "security", "status_before", "status_after"];
  return [
    hasDefaulted && caution(`${firm.length > 1 ? "These firms have" : `${firm[0]} has`} already left ${dollars(summary.lost_so_far)} unpaid. `,
      viewLink("See the defaults", ["defaults"], firm.length > 1 ? {} : { firm })),
    tiles(
      hasDefaulted && tile("Lost so far", largeAmount(summary.lost_so_far), "unpaid past a cut-off, or written off"),
      foreseen > 0n && tile("Others are still to bear", largeAmount(foreseen), "by refunds and uplift, as forecast"),
      tile(hasDefaulted ? "More may be lost" : "Loss to the market", largeAmount(summary.may_follow), `as of ${longDay(answer.as_of)}`),
      tile("Would owe", largeAmount(summary.owes), `against ${cover || "nothing"}`),
      tile("Pushed into a call", counted(Number(summary.calls), "firm"), cents(summary.called_for) > 0n && `for ${dollars(summary.called_for)}`)),
    charts.length > 0 && columns(...charts),
    rowsOfCharts("bearers", studyTable(answer, {
      id: "bearers", file: "stress-test", title: "Who would bear it", size: 20,
      columns: telling(answer, shown, { ...SO_FAR, ...TO_COME, exposure_before: "Exposure today", status_before: "Status today" }),
      figure: (row, column) => (["exposure_before", "security"].includes(column) ? firmFigure(row.counter_party) : null),
      empty: cents(summary.loss) ? "The loss is not shared by uplift. The assumptions say why." : "Its security and credits would cover it all.",
    })),
  ];
}
