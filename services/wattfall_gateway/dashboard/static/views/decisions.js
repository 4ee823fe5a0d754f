// The dialogs that enter a decision, and that approve or reject one.

import { get, send } from "../api.js";
import { dollars } from "../money.js";
import { ask } from "../parts/dialog.js";
import { facts as factList } from "../parts/panel.js";
import { named } from "../words.js";

// What each action does, and what its fields are called. A field that is not named is not taken.
const ACTIONS = {
  match: { does: "Match a receipt or a bank entry", subject: "Receipt or entry", target: "Participant or invoice, or an entry's instruction" },
  dismiss: { does: "Dismiss a receipt, a bank entry or a request", subject: "Receipt, entry, change or return" },
  acknowledge: { does: "Acknowledge an alert", subject: "The alert's subject", target: "The alert's kind" },
  freeze: { does: "Freeze a firm", subject: "Firm" },
  unfreeze: { does: "Unfreeze a firm", subject: "Firm" },
  release_holdback: { does: "Release a holdback", subject: "Firm" },
  hold_payouts: { does: "Hold a firm's payouts", subject: "Firm" },
  release_payouts: { does: "Release a firm's held payouts", subject: "Firm" },
  impose_level: { does: "Impose an enforcement level", subject: "Firm", target: "Level: 1, 2, 2_cash, 2_letter_of_credit or 3" },
  lift_level: { does: "Lift an enforcement level", subject: "Firm" },
  give_notice: { does: "Give notice of breach for a missed call", subject: "Firm" },
  excuse: { does: "Excuse a Late Payment", subject: "Firm", target: "Its date" },
  reinstate: { does: "End a default that has been paid", subject: "Firm" },
  terminate: { does: "Terminate a firm", subject: "Firm" },
  leave: { does: "Let a firm leave by its own wish", subject: "Firm" },
  close_out: { does: "Close out a firm that has ended", subject: "Firm" },
  exempt: { does: "Exempt a participant", subject: "Participant" },
  end_exemption: { does: "End an exemption", subject: "Participant" },
  write_off: { does: "Write off a debt", subject: "Invoice", amount: "Amount, if not all of it", optional: ["amount"] },
  repossess: { does: "Repossess a firm's CRRs", subject: "Firm" },
  forfeit: { does: "Declare unpaid awards forfeit", subject: "Auction invoice" },
  offer_lot: { does: "Open a lot's one-time auction", subject: "Lot", target: "Bids close, like 2026-03-02T17:00" },
  sell_lot: { does: "Sell a lot to its highest bid", subject: "Lot" },
  void_lot: { does: "Void a lot", subject: "Lot" },
  apply_proceeds: { does: "Apply a lot's proceeds", subject: "Lot", amount: "Amount, if not all of it", optional: ["amount"] },
  finance: { does: "Finance a cycle's claims", subject: "Cycle", target: "Participant that lends, or operator:NAME", amount: "Amount" },
  correct: { does: "Correct an amount", subject: "Invoice, receipt, security or hour", target: "Table: invoices, receipts, security or congestion_rent", amount: "The right amount" },
  grant_dispute: { does: "Grant a dispute", subject: "Dispute", target: "Participant that bears it, or corrected_data", amount: "Amount, if not all that is recoverable", optional: ["target", "amount"] },
  stop_late_fees: { does: "Stop late fees", subject: "Invoice or firm" },
  late_fee_cost: { does: "Add a cost to late fees", subject: "Invoice", amount: "Cost" },
  use_activity: { does: "Use another month's activity", subject: "Month that lacks it", target: "Month to use" },
  resend: { does: "Send a bounced payment again", subject: "Instruction" },
  approve_release: { does: "Approve a release", subject: "Batch, from the release-holds report" },
  confirm_restore: { does: "Release again after a restore", subject: "Restore, from the release-holds report" },
  waive_bank_report: { does: "Go on without the bank's report", subject: "The report's date" },
  withdraw: { does: "Withdraw an input that waits or is held", subject: "Its id, its cycle or its source, or a job" },
  retry: { does: "Retry what has failed", subject: "Input, job or service" },
  confirm_change: { does: "Confirm a change of bank details or controls", subject: "Change" },
  return_security: { does: "Return security", subject: "The request's security id", target: "Participant to pay, if not the firm's first", optional: ["target"] },
  refund: { does: "Refund an overpayment", subject: "Receipt", target: "Participant to pay, if not the sender", amount: "Amount, if not all that is left", optional: ["target", "amount"] },
  book_security: { does: "Book a wire as security", subject: "Receipt", target: "Participant, if it is in suspense", amount: "Amount, if not all that is free", optional: ["target", "amount"] },
};

export function decide(given) {
  function fields({ action }) {
    const wanted = ACTIONS[action] ?? {};
    const field = (name, type) => wanted[name] && { name, type, label: wanted[name], isOptional: wanted.optional?.includes(name) };
    const options = Object.entries(ACTIONS).map(([it, { does }]) => [it, does]);
    return [{ name: "action", label: "Decision", options }, field("subject"), field("target"), field("amount", "amount"), { name: "reason", label: "Reason" }];
  }
  async function act(values, key) {
    const { state, cause } = await send(["decisions"], values, { key });
    if (state === "refused") return `The decision is refused: ${cause}`;
    return state === "carried_out" ? "The decision is carried out." : "The decision is entered, and waits for a second person.";
  }
  ask({ title: "Enter a decision", fields, values: given, verb: "Enter", act });
}

// A decision names its subject only by an id, and the approver answers for what stands behind that.
async function subjectOf({ action, subject }) {
  const find = (actions, collection) => actions.includes(action) && get(["documents", collection, subject]).catch(() => null);
  const [receipt, change, request] = await Promise.all([
    find(["match", "dismiss", "refund", "book_security"], "receipts"), find(["confirm_change", "dismiss"], "changes"), find(["return_security", "dismiss"], "security-returns"),
  ]);
  if (change) return { facts: [...change.rows.map((it) => [named(it.field), `${it.old || "none"} → ${it.new || "none"}`]), ["Changed by", change.changed_by]] };
  if (request) return { amount: request.amount, facts: [["Firm", request.counter_party], ["Form", named(request.form)]] };
  if (!receipt || ["match", "dismiss"].includes(action)) return { amount: receipt?.amount, facts: [] };
  return { facts: [["Sent by", receipt.participant_id], ["Received", dollars(receipt.amount)], ["Paid on invoices", dollars(receipt.applied)]] };
}

export async function answer(row, verdict) {
  const subject = await subjectOf(row);
  const amount = row.amount || subject.amount;
  const names = ACTIONS[row.action] ?? { does: named(row.action) };
  const facts = [
    ["Decision", names.does], [names.subject ?? "Subject", row.subject], ...subject.facts, [names.target ?? "Target", row.target],
    ["Amount", amount && dollars(amount)], ["Reason", row.reason], ["Entered by", row.entered_by],
  ];
  async function act(_, key) {
    const { state, cause } = await send(["decisions", row.decision_id, "approval"], { verdict }, { key });
    if (state === "refused") return `Approved, but it could not be carried out: ${cause}`;
    return verdict === "approve" ? "The decision is approved." : "The decision is rejected.";
  }
  ask({ title: `${named(verdict)} this decision?`, before: () => factList(facts), verb: named(verdict), act });
}
