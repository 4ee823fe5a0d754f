// Who short-paid, who was cut, and when they will be repaid. With `firm` in the address, that firm's steps.

import { cents, groups, plain, total } from "../../money.js";
import { largeAmount } from "../../parts/cells.js";
import { rowsBehind } from "../../parts/figures.js";
import { live, page, tile, tiles, viewLink } from "../../parts/panel.js";
import { choice, columnsOf, reportTable, rowsTable } from "../../parts/table.js";
import { setting } from "../../route.js";
import { firmOf, isFirm, readable } from "../../session.js";
import { counted } from "../../words.js";
import { verbOf } from "../decisions/offers.js";
import { firmDefault } from "./firm.js";
import { cycleOfClaim, OWED_FOLLOWS, owedTile, owedToPayees, recent, repayments } from "./repayments.js";

const CYCLES = { id: "cycles", title: "Cycles that were short-paid", size: 8, empty: "Every invoice has been paid on time." };
const CYCLE = { name: "cycle_id", type: "text", draw: (row) => viewLink(row.cycle_id, ["defaults", row.cycle_id]) };
const SINCE = { name: "since", label: "Date", type: "text" };
const BY = { name: "firms", label: "By", type: "text" };
const SHORT_PAID = { name: "short_paid", label: "Short-paid", type: "amount" };

export default function defaults() {
  if (setting("firm")) return firmDefault(setting("firm"));
  const about = isFirm()
    ? "Who short-paid. The debts, cuts and repayments are your own."
    : "Who short-paid, who was cut, and when they will be repaid.";
  return page({ title: "Defaults", about },
    live([...OWED_FOLLOWS, "debts"], () => Promise.all([readable("debts", "outstanding>0"), owedToPayees()]), headline),
    live(["default-steps", "ageing-by-firm", "standing", "proposals"], shortPayers, firmsTable),
    isFirm() ? live(["notices", "claims"], ownCycles, ownCyclesTable) : cyclesTable(),
    repayments(),
    reportTable("notices", {
      sort: "-time", columns: ["time", "notice", "cycle_id", "participant_id", "amount", "text"], empty: "No notice has been sent.",
    }));
}

function headline([debts, payees]) {
  const { cuts, cutRows } = payees;
  const unfunded = payees.coming.filter((it) => it.source === "unfunded" && it.basis === "cut");
  return tiles(
    tile("Past due", largeAmount(total(debts, "outstanding"), rowsBehind("debts", "outstanding>0")),
      `${counted(debts.length, "invoice")}, overdue or defaulted`),
    tile(isFirm() ? "Cut from your payouts" : "Cut from payees", largeAmount(total(cuts, "cut"), cutRows),
      `in ${counted(cuts.length, isFirm() ? "claim" : "cycle")} not yet repaid in full`),
    owedTile(payees),
    unfunded.length > 0 && tile("Unfunded", largeAmount(total(unfunded), rowsBehind("forecast-cycles", "source=unfunded", "basis=cut")),
      "nothing is forecast to repay it"));
}

/** The firms that have short-paid in two years, and any other that is overdue or not in good standing. */
async function shortPayers() {
  const [shorts, ...others] = await Promise.all([
    readable("default-steps", "step=short_pay", recent("time")), readable("ageing-by-firm"), readable("standing"), readable("proposals"),
  ]);
  const [shortsOf, ageingOf, standingOf, proposalsOf] = [shorts, ...others].map((rows) => groups(rows, (it) => it.counter_party));
  const standing = (firm) => standingOf.get(firm)?.[0].standing ?? "";
  const troubled = [...standingOf.keys()].filter((it) => ["breach", "default", "terminated"].includes(standing(it)));
  return [...new Set([...shortsOf.keys(), ...ageingOf.keys(), ...troubled])].map((firm) => ({
    counter_party: firm,
    last: shortsOf.get(firm)?.at(-1).time.slice(0, 10) ?? "",
    short_paid: shortsOf.has(firm) ? plain(total(shortsOf.get(firm))) : "",
    overdue: plain(total(ageingOf.get(firm) ?? [], "overdue")),
    standing: standing(firm),
    proposed: (proposalsOf.get(firm) ?? []).map(verbOf).join(", "),
  }));
}

function firmsTable(rows) {
  const [firm, last, overdue, standing, proposed] = columnsOf("counter_party last overdue$ standing proposed");
  const isUsed = ({ name }) => rows.some((it) => it[name]);
  function figure({ counter_party: id }, column) {
    const own = `counter_party=${id}`;
    return column === "overdue" ? rowsBehind("ageing", own) : rowsBehind("default-steps", own, "step=short_pay", recent("time"));
  }
  return rows.length > 0 && rowsTable(rows, {
    id: "firms", title: isFirm() ? "Your own short-pays" : "Firms that have short-paid", about: "Open one for its steps.",
    sort: "-last", size: 5, figure,
    columns: [
      { ...firm, draw: (row) => viewLink(row.counter_party, ["defaults"], { firm: row.counter_party }) },
      { ...last, label: "Last short-pay" },
      { ...SHORT_PAID, label: "Short-paid in two years" },
      { ...overdue, label: "Past due" },
      isUsed(standing) && standing,
      isUsed(proposed) && { ...proposed, wraps: true },
    ],
  });
}

const cyclesTable = () => reportTable("short-pays", {
  ...CYCLES, about: "Open one for its waterfall.", sort: "-since,-cycle_id",
  choices: [choice("Any state", "state", ["overdue", "cut", "unpaid", "closed"])],
  columns: [
    CYCLE, SINCE, BY, SHORT_PAID, { name: "unpaid", label: "Still unpaid" }, "cut", { name: "owed", label: "Not yet repaid" }, "state",
  ],
});

/** A firm sees the public notices of each short-pay, beside its own claims. */
async function ownCycles() {
  const [notices, claims] = await Promise.all([readable("notices", "notice=short_pay", recent("time")), readable("claims")]);
  const [shorts, cuts] = [groups(notices, (it) => it.cycle_id), groups(claims, cycleOfClaim)];
  const stillOwed = claims.filter((it) => cents(it.outstanding)).map(cycleOfClaim);
  return [...new Set([...shorts.keys(), ...stillOwed])].map((id) => {
    const [short = [], cut] = [shorts.get(id), cuts.get(id)];
    return {
      cycle_id: id,
      since: short[0]?.time.slice(0, 10) ?? "",
      firms: [...new Set(short.map((it) => firmOf(it.participant_id) ?? it.participant_id))].join(" "),
      short_paid: short.length ? plain(total(short)) : "",
      cut: cut ? plain(total(cut, "cut")) : "",
      owed: cut ? plain(total(cut, "outstanding")) : "",
    };
  });
}

function ownCyclesTable(rows) {
  function figure({ cycle_id: id }, column) {
    return column === "short_paid" ? rowsBehind("notices", `cycle_id=${id}`, "notice=short_pay") : rowsBehind("claims", `cycle_id=${id}`);
  }
  const [cut, owed] = columnsOf("cut$ owed$");
  return rowsTable(rows, {
    ...CYCLES, about: "Open one for your part in it.", sort: "-since", figure,
    columns: [CYCLE, SINCE, BY, SHORT_PAID, { ...cut, label: "Cut from you" }, { ...owed, label: "Not yet repaid to you" }],
  });
}
