import { address } from "../api.js";
import { h } from "../dom.js";
import { cents, dollars, groups } from "../money.js";
import { badge, largeAmount } from "../parts/cells.js";
import { chart } from "../parts/chart.js";
import { rowsBehind } from "../parts/figures.js";
import { caution, columns, kept, live, tile, tiles } from "../parts/panel.js";
import { columnsOf, reportTable, rowsTable } from "../parts/table.js";
import { link } from "../route.js";
import { readable, session } from "../session.js";
import { named } from "../words.js";
import { gapsOf, useMeter } from "./credit.js";
import { whyItMoved } from "./firm-changes.js";

export function firm(signal, id) {
  if (!session.firms.has(id)) return null;
  const where = [`counter_party=${id}`];
  const own = (report, options) => reportTable(report, { signal, where, size: 6, ...options });
  const participants = [...session.participants.values()].filter((it) => it.counter_party === id);
  return {
    title: session.firms.get(id) || id,
    about: `${id}, which stands behind ${participants.map((it) => it.participant_id).join(", ")}`,
    actions: [
      h("a.button", { href: address(["statements", id], { counter_party: "true" }), download: true }, "Statement"),
      session.me.can.what_if && h("a.button", { href: link(["what-if"], { stops: id }) }, "What if it stops paying?"),
    ],
    content: [
      live(["exposure"], () => headline(id, where), signal),
      columns(
        h("div.stack", {}, overTime(signal, where), byMonth(signal, id, where)),
        h("div.stack", {},
          whyItMoved(signal, id),
          own("security", { columns: ["form", "posted", "drawn", "held", "next_expiry"], empty: "It has posted no security." }),
          own("forecast", { title: "Forecast on claims", size: 4, columns: ["date", "source", "side", "amount"], empty: "It will neither receive nor bear any." }))),
      own("calls", { title: "Warnings and calls", sort: "-sent", columns: ["kind", "sent", "due", "amount", "outstanding", "state", "closed"], empty: "It has had no warning or call." }),
      own("invoices", { title: "Unpaid invoices", where: [...where, "outstanding>0"], sort: "due_date", columns: ["invoice_id", "kind", "due_date", "amount", "outstanding"], empty: "It owes nothing." }),
    ],
  };
}

async function headline(id, where) {
  const [row] = await readable("exposure", ...where);
  if (!row) return h("p.empty", {}, "Credit has not assessed this firm yet.");
  const figure = (column) => largeAmount(row[column], { id });
  return [
    row.provisional === "yes" && caution("These figures are provisional: they have the newest payments, on the last finished valuation and forecast."),
    gapsOf(row).length > 0 && caution(`FCE is incomplete: there are ${gapsOf(row).join(", and ")}.`),
    tiles(
      tile("Status", badge(row.status), useMeter(row)),
      tile("Exposure", figure("exposure"), cents(row.unpaid) > 0n && `${dollars(row.unpaid)} is unpaid`),
      tile("Security held", largeAmount(row.security, rowsBehind("security", ...where)), cents(row.expiring) > 0n && `${dollars(row.expiring)} is expiring`),
      tile("FCE", figure("fce"), cents(row.die) > 0n && `${dollars(row.die)} is DIE`),
      tile("Past due", largeAmount(row.past_due, rowsBehind("debts", ...where, "outstanding>0"))),
      tile("Forecast uplift", figure("uplift"), "its share of others' defaults")),
  ];
}

function overTime(signal, where) {
  const table = reportTable("exposure-history", {
    signal, where, title: "At the end of each day", sort: "-date", columns: ["date", "exposure", "security", "fce", "die", "status"],
  });
  const drawn = chart({ title: "Over time", about: "At the end of each day.", axis: "date", table, signal });
  async function load() {
    const [days, [now]] = await Promise.all([readable("exposure-history", ...where), readable("exposure", ...where)]);
    const { today } = session.market;
    const rows = [...days.filter((it) => it.date < today), ...(now ? [{ ...now, date: today }] : [])];
    drawn.show(["exposure", "security", "fce", "die"].map((it) => ({ name: named(it), line: true, points: rows.map((row) => [row.date, row[it]]) })));
  }
  drawn.prepend(kept(["exposure-history", "exposure", "market"], load, signal));
  return drawn;
}

function byMonth(signal, id, where) {
  const reports = ["exposure-by-month", "die-by-month"];
  const table = rowsTable({
    id: "months", title: "Operating months", signal, size: 12, figure: () => ({ id }),
    columns: columnsOf("month fceobl$ fceopt$ die$ pwa# pwacp#"),
  });
  const drawn = chart({
    title: "FCE and DIE by month", about: "DIE is what is unpaid from long-term auctions.", table, signal,
    empty: "It holds no CRRs, and owes nothing on long-term auctions.",
  });
  async function load() {
    const [held, deferred] = await Promise.all(reports.map((name) => readable(name, ...where)));
    const [fce, die] = [held, deferred].map((rows) => groups(rows, (it) => it.month));
    const rows = [...new Set([...fce.keys(), ...die.keys()])].sort().map((month) => (
      { fceobl: "0.00", fceopt: "0.00", die: "0.00", ...fce.get(month)?.[0], ...die.get(month)?.[0] }));
    table.show(rows);
    const names = { fceobl: "FCEOBL", fceopt: "FCEOPT", die: "DIE" };
    drawn.show(Object.entries(names).map(([it, name]) => ({ name, points: rows.map((row) => [row.month, row[it]]) })));
  }
  drawn.prepend(kept(reports, load, signal));
  return drawn;
}
