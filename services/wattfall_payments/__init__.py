"""Payments keeps the ledger and moves all cash. README.md gives a way through its files.

- Consumes upstream's invoices, those that other services issue (CycleInvoiced), the timetable's jobs (JobDue), and
  credit's check of a return of security (CoverAssessed).
- Emits each movement of money with its postings, the needs that refunds and uplift may fund (DefaultsChanged), the
  outcomes of decisions, and what is released to the bank.
- Reads the tables of invoices, security, receipts and their returns, plans, opening balances and decisions, and the
  bank's reports as BAI2, camt or a table.
- Reports invoices, debts, claims, rights, payouts, receipts, security, the ledger, notices, decisions, and the bank's
  entries and instructions. Of enforcement it reports ageing, standing, breaches and final statements.
- Keeps collateral: it reads `issuers` and `cash_yields`, and reports instruments, issuers, refused rows and interest.
"""

from wattfall_core.declaration import Declaration, Phase
from wattfall_payments.refusal import REFUSALS
from wattfall_payments.reports import ALERTS, REPORTS

__all__: list[str] = []  # private: the Python API is in `wattfall`

DECLARATION = Declaration(
    name="payments",
    about="Keeps the ledger and moves all cash: receipts, draws, cuts, payouts and recoveries",
    service="wattfall_payments.service:Payments",
    inputs="wattfall_payments.inputs:INPUTS",
    events="wattfall_payments.events",
    publishes=(
        "BalancesBroughtForward BankEntryMatched ClaimsPaid CreditRefunded CycleCutOff CycleFellDue CycleInvoiced "
        "CycleOpened DecisionCarriedOut DecisionRefused DefaultsChanged FinancingReceived FundersRepaid "
        "DisputeGranted "
        "EscrowChanged TopUpChanged "
        "InvoiceForfeited LotOffered LotOpened LotSold LotVoided ProceedsApplied "
        "FundingDelivered HeldBack HoldbackEnded LossBorne PayeesPaid PaymentsApplied PaymentsReversed PayoutBounced "
        "PayoutResent PlanEnded PlanStarted ReceiptBooked ReceiptMatched ReceiptReported ReceiptReturned "
        "ReceiptUndone SecurityChanged WriteOffRecovered"
        " BreachChanged ClosedOut StandingChanged"
    ),
    jobs=dict.fromkeys(
        ("day_start", "opening", "month_close", "late_fee", "uplift", "scenario", "cut_off", "call", "due"),
        (Phase.MIDDLE,),
    ),
    reports=REPORTS,
    alerts=ALERTS,
    refusals=REFUSALS,
    explains={
        "issued": ("invoices",),
        "payments": ("invoices", "payouts", "claims", "rights", "uncollected", "escrows", "escrow-calls"),
        "standing": ("breaches", "final-statements"),
        "receipts": ("receipts",),
        "collateral": ("interest",),
    },
    invariants="wattfall_payments.invariants:INVARIANTS",
    rank=60,
)
