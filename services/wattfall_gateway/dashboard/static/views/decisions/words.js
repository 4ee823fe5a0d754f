// What each decision and its fields are called. A field that is not named is not taken.
// Which ids are valid, and what a decision would do, is for the gateway to say.

const firm = (does) => ({ does, subject: "Firm" });
const PART = "Amount, if not all of it";

export const ACTIONS = {
  match: { does: "Match a receipt or a bank entry", subject: "Receipt or entry", target: "Where it belongs" },
  dismiss: { does: "Dismiss a receipt, a bank entry or a request", subject: "Receipt, entry, change or return" },
  acknowledge: { does: "Acknowledge an alert", subject: "Alert about", target: "Kind of alert" },
  freeze: firm("Freeze a firm"),
  unfreeze: firm("Unfreeze a firm"),
  release_holdback: firm("Release a holdback"),
  hold_payouts: firm("Hold a firm's payouts"),
  release_payouts: firm("Release a firm's held payouts"),
  impose_level: { ...firm("Impose an enforcement level"), target: "Level" },
  lift_level: firm("Lift an enforcement level"),
  give_notice: firm("Give notice of breach for a missed call"),
  excuse: { ...firm("Excuse a Late Payment"), target: "Its date" },
  reinstate: firm("End a default that has been paid"),
  terminate: firm("Terminate a firm"),
  leave: firm("Let a firm leave by its own wish"),
  close_out: firm("Close out a firm that has ended"),
  exempt: { does: "Exempt a participant", subject: "Participant" },
  end_exemption: { does: "End an exemption", subject: "Participant" },
  write_off: { does: "Write off a debt", subject: "Invoice", amount: PART, optional: ["amount"] },
  repossess: firm("Repossess a firm's CRRs"),
  forfeit: { does: "Declare unpaid awards forfeit", subject: "Auction invoice" },
  offer_lot: { does: "Open a lot's one-time auction", subject: "Lot", target: "Bids close", hint: "Central time.", targetType: "datetime-local" },
  sell_lot: { does: "Sell a lot to its highest bid", subject: "Lot" },
  void_lot: { does: "Void a lot", subject: "Lot" },
  apply_proceeds: { does: "Apply a lot's proceeds", subject: "Lot", amount: PART, optional: ["amount"] },
  finance: {
    does: "Finance a cycle's claims", subject: "Cycle", target: "Lender", amount: "Amount",
    hint: "A participant, or operator:NAME for an outside lender.",
  },
  correct: {
    does: "Correct an amount", subject: "Invoice, receipt, security or hour", target: "Its table", amount: "The right amount",
    subjectHint: "Type an older invoice's id, or an hour like 2026-03-02T17:00.",
  },
  grant_dispute: {
    does: "Grant a dispute", subject: "Dispute", target: "Who bears it", amount: PART, optional: ["target", "amount"],
    hint: "If blank, the others on the statement.",
  },
  stop_late_fees: { does: "Stop late fees", subject: "Invoice or firm" },
  late_fee_cost: { does: "Add a cost to late fees", subject: "Invoice", amount: "Cost" },
  use_activity: {
    does: "Use another month's activity", subject: "Month that lacks it", target: "Month to use", hint: "Like 2026-03.", targetType: "text",
  },
  resend: { does: "Send a bounced payment again", subject: "Instruction" },
  approve_release: { does: "Approve a release", subject: "Batch" },
  confirm_restore: { does: "Release again after a restore", subject: "Restore" },
  waive_bank_report: { does: "Go on without the bank's report", subject: "The report's date" },
  withdraw: {
    does: "Withdraw an input that waits or is held", subject: "Input or job", subjectHint: "Or type a cycle or a source, for all its inputs.",
  },
  retry: { does: "Retry what has failed", subject: "Input, job or service" },
  confirm_change: { does: "Confirm a change of bank details or controls", subject: "Change" },
  return_security: {
    does: "Return security", subject: "Request", target: "Participant to pay", optional: ["target"], hint: "If blank, the firm's first.",
  },
  refund: {
    does: "Refund an overpayment", subject: "Receipt", target: "Participant to pay", amount: PART, optional: ["target", "amount"],
    hint: "If blank, the sender.",
  },
  book_security: {
    does: "Book a wire as security", subject: "Receipt", target: "Participant that sent it", amount: PART, optional: ["target", "amount"],
    hint: "Needed only if it is in suspense.",
  },
};
