import { h } from "../dom.js";
import { cents, total } from "../money.js";
import { badge, firmLink, largeAmount, meter } from "../parts/cells.js";
import { rowsBehind } from "../parts/figures.js";
import { caution, live, tile, tiles } from "../parts/panel.js";
import { choice, columnsOf, reportTable, rowsTable } from "../parts/table.js";
import { readable, session } from "../session.js";
import { counted } from "../words.js";

// Exposure against no security at all has no percentage, and is the highest use there is.
const BEYOND_ANY = "9".repeat(20);
const useOf = (row) => row.use || (cents(row.exposure) > 0n ? BEYOND_ANY : "0");

export const useMeter = (row) => meter(useOf(row) === BEYOND_ANY ? "" : useOf(row), row.status);

/** What the prices behind a firm's FCE lack. */
export const gapsOf = (row) => [
  row.unpriced_points && `too few prices at ${row.unpriced_points}`,
  row.history_only_from && `prices only from ${row.history_only_from}`,
  row.prices_only_to && `prices only to ${row.prices_only_to}`,
].filter(Boolean);

/** What to add to the note under a total of these rows. */
export function provisionalOf(rows) {
  const count = rows.filter((it) => it.provisional === "yes").length;
  return count ? `, provisional for ${counted(count, "firm")}` : "";
}

const drawStatus = (row) => [
  badge(row.status),
  row.provisional === "yes" && h("small", {}, "Provisional"),
  gapsOf(row).length > 0 && h("small", {}, "FCE incomplete"),
];

export function credit(signal) {
  const firms = rowsTable({
    id: "firms", title: "Firms by use of security", signal, sort: "-use", size: 20,
    choices: [choice("Any status", "status", ["default", "call", "warning", "incomplete", "ok"])],
    columns: [
      { name: "counter_party", type: "text", draw: (row) => [firmLink(row.counter_party), h("small", {}, row.name)] },
      { name: "status", type: "text", draw: drawStatus },
      { name: "use", type: "number", order: useOf, draw: useMeter },
      ...columnsOf("exposure$ security$ fce$ unpaid$ past_due$"),
    ],
  });
  async function headline() {
    const rows = await readable("exposure");
    firms.show(rows.map((it) => ({ ...it, name: session.firms.get(it.counter_party) ?? "" })));
    const among = (status) => rows.filter((it) => it.status === status);
    const short = rows.filter((it) => cents(it.exposure) > cents(it.security));
    const incomplete = rows.filter((it) => gapsOf(it).length);
    return [
      incomplete.length > 0 && caution(`FCE is incomplete for ${counted(incomplete.length, "firm")}, for want of prices. Each firm's page says which.`),
      tiles(
        tile("Exposure", largeAmount(total(rows, "exposure"), rowsBehind("exposure")), `${counted(rows.length, "firm")}${provisionalOf(rows)}`),
        tile("Security held", largeAmount(total(rows, "security"), rowsBehind("security")), "posted, less drawn and expired"),
        tile("Not covered", largeAmount(total(short, "exposure") - total(short, "security"), rowsBehind("exposure")), `beyond the security of ${counted(short.length, "firm")}`),
        tile("Called", counted(among("call").length, "firm"), `${among("default").length} in default, ${among("warning").length} warned`)),
    ];
  }
  return {
    about: "Each firm's exposure against the security that it has posted.",
    content: [
      live(["exposure"], headline, signal),
      firms,
      reportTable("calls", {
        signal, title: "Calls not yet met", where: ["outstanding>0"], sort: "-outstanding", empty: "No call is open.",
        columns: ["counter_party", "kind", "sent", "due", "amount", "outstanding", "state"],
      }),
    ],
  };
}
