// One cycle's default, from the short-pay to the last repayment.

import { total } from "../../money.js";
import { rowsBehind } from "../../parts/figures.js";
import { columns, empty, live, page, panel, viewLink } from "../../parts/panel.js";
import { reportTable } from "../../parts/table.js";
import { waterfall } from "../../parts/waterfall.js";
import { firmOf, isFirm, readable } from "../../session.js";
import { counted, shortDay } from "../../words.js";
import { paidRows, repaid, repayments } from "./repayments.js";

// The first four are listed even while they have paid nothing.
const FUNDED = [
  ["recovery", "Recovered from debtors"],
  ["balancing_refund", "Balancing account refunds"],
  ["card_refund", "Auction revenue refunds"],
  ["uplift", "Uplift"],
  ["financing", "Financing"],
  ["securitization", "Later securitization charges"],
];

export default function oneDefault({ id: cycle }) {
  const own = (report, options) => reportTable(report, { where: [`cycle_id=${cycle}`], size: 8, ...options });
  const isAuction = cycle.startsWith("auction-");
  const debtor = { name: "participant_id", draw: ({ participant_id: id }) => viewLink(id, ["defaults"], { firm: firmOf(id) }) };
  const draw = (found) => (found.length ? waterfall("Waterfall", found) : empty("There is no debt or claim to show in this cycle."));
  return page({ title: `Default in ${cycle}`, about: isFirm() ? "Your own part in it." : "From the short-pay to the last repayment." },
    columns(
      panel("Waterfall", "", live(["debts", "claims", "uncollected", "notices", "payouts"], () => levels(cycle, isAuction), draw, cycle)),
      !isAuction && repayments(cycle)),
    own("debts", {
      title: "Who short-paid", about: "Open one for its firm's steps.", sort: "-unpaid_at_due", empty: "No debt to show.",
      columns: [debtor, "unpaid_at_due", "paid_late", "drawn", "offset", "recovered", "written_off", "outstanding"],
    }),
    columns(
      own(isAuction ? "uncollected" : "claims", {
        title: "Who was cut", sort: "-cut", columns: ["participant_id", "cut", "outstanding"],
        empty: "No cut to show. Payees are cut only for what is still missing at the cut-off.",
      }),
      !isAuction && own("rights", {
        title: "Who funded the claims", sort: "-borne", columns: ["participant_id", "date", "source", "borne"],
        empty: "No funding to show. It comes with a refund, an uplift or a loan.",
      })));
}

async function levels(cycle, isAuction) {
  const [where, report] = [`cycle_id=${cycle}`, isAuction ? "uncollected" : "claims"];
  const [debts, claims, paid] = await Promise.all([readable("debts", where), readable(report, where), repaid(cycle)]);
  if (!debts.length && !claims.length) return [];
  const [ofDebts, ofClaims] = [behind("debts", debts, "invoice_id", where), behind(report, claims, "claim_id", where)];
  const less = (label, column) => ({ label, change: -total(debts, column), target: ofDebts(column) });
  const unpaid = total(debts, "unpaid_at_due");
  const collected = [less("Paid late", "paid_late"), less("Security drawn", "drawn"), less("Credits offset", "offset")];
  const [missing, cut] = [unpaid + total(collected, "change"), total(claims, "cut")];
  const due = debts.length > 0 && `${counted(debts.length, "invoice")} due ${shortDay(debts[0].due_date)}`;
  const shortPay = due ? [{ label: "Short-paid", note: due, level: unpaid, target: ofDebts("unpaid_at_due") }, ...collected] : [];
  if (!claims.length) {
    const later = [less("Recovered", "recovered"), less("Written off", "written_off")].filter((it) => it.change);
    return [...shortPay, ...later, { label: "Still unpaid", level: total(debts, "outstanding"), target: ofDebts("outstanding") }];
  }
  const funded = FUNDED.map(([source, label]) => (
    { label, change: -total(paid.filter((it) => it.source === source)), target: paidRows(source, [cycle]) }));
  const lost = { label: "Written off", change: -total(claims, "written_off"), target: ofClaims("written_off") };
  const left = total(claims, "outstanding");
  const rest = left - cut - total([...funded, lost], "change");
  return [
    ...shortPay,
    due && missing !== cut && { label: "Missing at the cut-off", level: missing, target: ofDebts("unpaid_at_due") },
    { label: isAuction ? "Borne by the operator" : "Cut from payees", note: counted(claims.length, "claim"), level: cut, target: ofClaims("cut") },
    ...funded.filter((it, place) => it.change || (!isAuction && place < 4)),
    lost.change !== 0n && lost,
    rest !== 0n && { label: "Repaid otherwise", change: rest, target: ofClaims("outstanding") },
    { label: isAuction ? "Still uncollected" : "Still owed to payees", level: left, target: ofClaims("outstanding") },
  ].filter(Boolean);
}

/** For a column's total: the one row that makes it up, or the list of them. */
function behind(report, rows, id, where) {
  return (column) => {
    const parts = rows.filter((it) => total([it], column));
    return parts.length === 1 ? { id: parts[0][id] } : rowsBehind(report, where);
  };
}
