// A participant's Today: what needs it, what it owes and is owed, and its credit.

import { address, get } from "../../api.js";
import { h } from "../../library.js";
import { cents, dollars, total } from "../../money.js";
import { amount, largeAmount } from "../../parts/cells.js";
import { invoiceDownloads } from "../../parts/explanation.js";
import { firmFigure, rowsBehind } from "../../parts/figures.js";
import { button, columns, facts, live, page, panel, stack, tile, tiles } from "../../parts/panel.js";
import { reportTable } from "../../parts/table.js";
import { readable, session } from "../../session.js";
import { counted, weekday } from "../../words.js";
import { loadDueHours } from "../auctions/auction.js";
import { headroomOf } from "../credit/position.js";
import { OWED_FOLLOWS, owedTile, owedToPayees, repayments } from "../defaults/repayments.js";
import { disputesTable } from "../disputes/disputes.js";
import { STATE } from "../invoices.js";
import { STATEMENT } from "../statements/statements.js";
import { matters } from "./home-matters.js";

const INVOICE = { name: "invoice_id", wraps: true, draw: (row) => [row.invoice_id, invoiceDownloads(row.invoice_id)[0]] };

export default function home() {
  const { counter_party: firm } = session.me;
  const year = session.market.today?.slice(0, 4);
  const heading = {
    title: "Today",
    about: `${session.firms.get(firm) || firm}: what you owe, what you are owed, and what needs you.`,
    actions: year && button(`${year} calendar`, { href: address(["calendar", year], { format: "ics" }), download: "" }),
  };
  return page(heading,
    matters(),
    live([...OWED_FOLLOWS, "invoices", "standing", "exposure", "liability"], loadFigures, headline),
    columns(
      stack(toPay(), live(["operator"], () => readable("operator"), whereToPay), latestStatements(), ifAny("forecast", "side=bears", toBear)),
      stack(comingPayouts(), ifAny("claims", "outstanding>0", repayments), ifAny("rights", "outstanding>0", rights), latestPayouts())),
    openDisputes());
}

/** A panel that only some firms need, and so is left out unless a report has such a row. */
const ifAny = (report, where, draw) => live([report], () => get(["reports", report], { where, limit: 1 }), (it) => it.total > 0 && draw());

async function loadFigures() {
  const [charges, credits, claims, [standing], [position], [damLimit], hourOn] = await Promise.all([
    readable("invoices", "outstanding>0"),
    readable("invoices", "state=awaiting_payout"),
    owedToPayees(),
    readable("standing"),
    readable("exposure"),
    readable("liability", "component=acld"),
    loadDueHours(),
  ]);
  return { charges, credits, claims, standing, position, damLimit: damLimit?.amount, hourOn };
}

/** When the first of some invoices is due or paid, and how much of their `sum` that is if others come later. */
function when(rows, column, sum, worded) {
  const [day] = rows.map((it) => it[column]).sort();
  const first = rows.filter((it) => it[column] === day);
  return `${first.length < rows.length ? `${dollars(sum(first))} of it ` : ""}${worded(day)}`;
}

function headline({ charges, credits, claims, standing, position, damLimit, hourOn }) {
  const [left, credited] = [(rows) => total(rows, "outstanding"), (rows) => -total(rows)];
  const [open, late] = [charges.filter((it) => it.state === "open"), charges.filter((it) => it.state !== "open")];
  return tiles(
    late.length > 0 && tile("Overdue", largeAmount(left(late), rowsBehind("invoices", "outstanding>0", "state!=open")),
      counted(late.length, "invoice")),
    tile(late.length ? "Not yet due" : "You must pay", largeAmount(left(open), rowsBehind("invoices", "state=open")),
      open.length ? when(open, "due_date", left, (day) => `by ${hourOn(day)} on ${weekday(day)}`) : "no invoice is coming due"),
    tile("You will be paid", largeAmount(credited(credits), rowsBehind("invoices", "state=awaiting_payout")),
      credits.length ? when(credits, "payout_date", credited, (day) => `on ${weekday(day)}`) : "no payout is waiting"),
    claims.owed > 0n && owedTile(claims),
    cents(standing?.held) > 0n && tile("Payouts held", largeAmount(standing.held, rowsBehind("standing")), "until the hold is lifted"),
    position && headroom(position, damLimit));
}

function headroom(position, damLimit) {
  const limit = damLimit && `your limit in the DAM is ${dollars(damLimit)}`;
  const remarks = ["security less exposure", limit, position.provisional === "yes" && "provisional"];
  return tile("Headroom", largeAmount(headroomOf(position), firmFigure(position.counter_party)), remarks.filter(Boolean).join("; "));
}

const toPay = () => reportTable("invoices", {
  id: "charges", title: "What you owe", where: ["outstanding>0"], sort: "due_date,-outstanding", size: 6, empty: "You have no invoice to pay.",
  columns: [INVOICE, { name: "due_date", label: "Due" }, { name: "outstanding", label: "To pay" }, STATE],
});

function whereToPay([operator]) {
  return panel("Where to pay", "Quote the invoice's id.", operator?.account_number
    ? facts([
      ["Account holder", operator.name], ["Bank", operator.bank_name],
      ["Routing number", operator.routing_number], ["Account", operator.account_number],
    ])
    : h("p", "The operator has not published its bank account here. Ask it before you pay."));
}

const comingPayouts = () => reportTable("invoices", {
  id: "credits", title: "What you will be paid", where: ["state=awaiting_payout"], sort: "payout_date", size: 6,
  about: "Less, if others short-pay or you have debts.", empty: "No credit is waiting for its payout.",
  columns: [INVOICE, { name: "payout_date", label: "Paid on" },
    { name: "amount", label: "To you", draw: (row) => amount(-cents(row.amount), { id: row.invoice_id }) }],
});

const toBear = () => reportTable("forecast", {
  id: "bears", title: "What others' defaults will cost you", about: "A forecast. Uplift is invoiced, and other funds pay you less.",
  where: ["side=bears"], sort: "date", size: 5, columns: ["date", "participant_id", { name: "source", label: "Through" }, "amount"],
});

const rights = () => reportTable("rights", {
  title: "What you bore for others", about: "It comes back only if the debtor pays.", where: ["outstanding>0"], sort: "-date", size: 5,
  columns: ["date", { name: "source", label: "Through" }, "borne", { name: "outstanding", label: "May come back" }],
});

const latestPayouts = () => reportTable("payouts", {
  title: "Latest payouts", sort: "-date", size: 5, empty: "You have had no payout yet.",
  columns: ["date", { name: "source", label: "From" }, "amount", { name: "withheld", label: "Of it, withheld" }],
});

const latestStatements = () => reportTable("settlement-statements", {
  title: "Latest statements", sort: "-issued,-operating_day", size: 5,
  columns: [STATEMENT, "issued", "billed"], empty: "You have had no settlement statement here.",
});

const openDisputes = () => disputesTable({ title: "Open disputes", where: ["awaiting!="], size: 5, empty: "You have none open." });
