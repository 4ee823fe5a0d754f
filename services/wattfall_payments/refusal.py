"""Why a decision or a release is refused. A code never changes, so scripts and tests can rely on it."""

from wattfall_payments.enforcement import reports as enforcement


class Refusal(Exception):
    """A decision cannot be carried out. It is raised before anything is done, and its `code` is in `REFUSALS`."""

    def __init__(self, code: str, cause: str) -> None:
        assert code in REFUSALS, code
        super().__init__(cause)
        self.code = code


REFUSALS = {
    # Of any decision
    "rejected": "The second person rejected the decision",
    "withdrawn": "Its author withdrew the decision while it waited",
    "unknown_subject": "The books have nothing by that name of the kind that the action takes",
    "unknown_target": "The target is not a participant, invoice, instruction, receipt or lender that the action takes",
    "amount_too_large": "The amount is more than is left to write off, finance, refund, book or correct",
    "not_waiting": "The subject is not a change of master data, or a return of security, that waits for a decision",
    "no_open_alert": "No such alert is open, or it is one of credit's, which clear themselves",
    # Collection and defaults
    "already_frozen": "The counter-party is frozen already",
    "not_frozen": "The counter-party to be unfrozen is not frozen",
    "no_holdback": "Nothing of the counter-party's is held back",
    "already_exempt": "The participant is exempt from cuts already",
    "not_exempt": "The participant whose exemption is to end has none",
    "not_defaulted": "Only an invoice that is unpaid past its cut-off can be written off",
    "partial_auction_write_off": "An auction invoice is written off whole or not at all",
    "debt_repays_uplift": "Others were uplifted in the debtor's place, and the debt to be written off repays them",
    "no_claims": "The cycle to be financed has no claims",
    "no_late_fees": "The invoice or counter-party bears no late fees",
    "same_month": "A month's activity is to stand in for itself",
    **enforcement.REFUSALS,
    # Repossession and forfeit
    "nothing_to_enforce": "CRRs are repossessed only from a firm that is overdue, in breach or terminated",
    "not_forfeitable": "Only the awards on an auction invoice that is unpaid past its cut-off can be forfeited",
    "crrs_frozen": "A frozen firm's CRRs are neither taken nor sold",
    "closing_past": "The time at which a lot's bids are to close has passed",
    "lot_closed": "The lot is already sold or voided",
    "lot_not_offered": "The lot to be sold has had no auction",
    "bids_still_open": "The lot to be sold still takes bids",
    "lot_expired": "All the lot's months end before it could be sold",
    "no_proceeds": "Nothing that was paid for a repossessed lot is in hand and still to be applied",
    # Corrections
    "not_from_upstream": "Only an invoice that upstream settlement sent can be corrected",
    "no_change": "The invoice already has the amount to which it is to be corrected",
    "written_off": "An invoice cannot be lowered once debt on it has been written off",
    "not_lower": "A receipt or a posting of security can only be corrected downwards",
    "receipt_not_booked": "A receipt that is clearing or in suspense can only be corrected to zero",
    "receipt_spent": "The receipt has been taken back or refunded, or was security that is no longer held",
    "receipt_paid_auction": "The receipt paid an auction invoice, and such a payment is final",
    "not_grantable": "The dispute is rejected, withdrawn or closed, or only waits for its correction",
    "nothing_recoverable": "All that the dispute can recover has been granted, or it can recover nothing",
    "no_bearer": "Nobody else is on the disputed statement, so the target must say who bears the grant",
    # Suspense, refunds and returns of security
    "not_in_suspense": "The receipt to be matched or dismissed is not in suspense",
    "no_credit": "Nothing of the receipt is left as a firm's credit",
    "target_needed": "The receipt is in suspense, so the target must say who sent it",
    "target_not_allowed": "Only cash security is paid back to a participant, so any other form takes no target",
    "wrong_firm": "The target is a participant of another counter-party than the one whose money it is",
    "withheld_payout": "The credit is a payout that was withheld, and only a wire can be booked as security",
    "receipt_not_final": "The receipt did not come by wire, and its bank can still take it back",
    "firm_frozen": "Nothing is given back to a counter-party while it is frozen",
    "firm_overdue": "Nothing is given back to a counter-party that has an overdue invoice",
    "firm_in_default": "Nothing is given back to a counter-party that is in default",
    "firm_in_breach": "No security is returned to a counter-party that has a Payment Breach or a Default standing",
    "firm_under_call": "No security is returned to a counter-party that is under a collateral call",
    "no_security": "No security of that form is left to return",
    "exposure_incomplete": "The counter-party's exposure lacks prices, so what its security must cover is unknown",
    "invoices_uncovered": "The security that would be left does not cover the counter-party's open invoices",
    "exposure_uncovered": "What would be left does not cover the firm's exposure, its level or its termination",
    # Rows of security that name an instrument or an issuer: each is a `code` in the security-refusals report
    "unknown_issuer": "The issuers table has no such issuer on or before the day",
    "issuer_not_eligible": "The issuer's rating or size is too low, or it is not the kind that issues this form",
    "issuer_cap_exceeded": "The instrument would leave its bank, its insurer or the insurer's group above a cap",
    "amendments_closed": "The bank has been over its cap for `bank_amendment_months`, so its letters cannot be amended",
    "unknown_instrument": "The row amends or returns an instrument of which the firm has nothing left, or never had",
    "terms_conflict": "The row gives an instrument another form or issuer, an earlier last day, or impossible terms",
    # The bank
    "not_bounced": "The instruction to be sent again has not bounced",
    "entry_not_unmatched": "The bank entry is not among the unmatched ones",
    "entry_does_not_fit": "The target awaits no debit or return of the bank entry's amount",
    "receipt_not_returned": "The receipt still stands: its return must be given before the debit is matched to it",
    "may_hide_payment": "What would count as the bank's charge may have paid another instruction",
    "no_report_awaited": "The market sets no `bank_report_due`, so there is no report to waive",
    "not_a_bank_day": "The report to be waived is not that of a bank day up to today",
    "report_not_missing": "The report to be waived has come, or is waived already",
    "approval_not_needed": "The market's releases need no approval",
    "nothing_ready": "No instruction is ready, so there is no release to approve",
    "batch_changed": "The batch to be approved is not what is ready now",
    "restore_settled": "The restore to be confirmed no longer holds any release",
    # Holds on a release: each is a `kind` in the release-holds report
    "operator_account": "A release is held: the operator's own account is missing or not valid",
    "debit": "A release is held: an unexplained debit may already have paid one of its instructions",
    "restore": "A release is held: the books were restored, and the lost ones may have made it already",
    "approval": "A release is held until two people decide `approve_release` on its batch",
    "overtaken": "A release's file is not written again: some of its instructions were debited or have bounced since",
    "unknown_release": "A release's file was asked for by a message id that no release has",
}
