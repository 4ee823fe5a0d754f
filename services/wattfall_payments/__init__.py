"""Payments owns all cash: the ledger, open invoices, security, debts, claims, needs, rights and late fees.

Consumes invoices, security, receipts and their returns, plans, opening balances, decisions, the bank's reports and
JobDue. Emits the events of `wattfall_core.events.payments`, `arrears`, `decisions`, `bank` and `releases`.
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
        "FundingDelivered HeldBack HoldbackEnded LossBorne PayeesPaid PaymentsApplied PaymentsReversed PayoutBounced "
        "PayoutResent PlanEnded PlanStarted ReceiptBooked ReceiptMatched ReceiptReported ReceiptReturned "
        "ReceiptUndone SecurityChanged WriteOffRecovered"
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
        "payments": ("invoices", "payouts", "claims", "rights", "uncollected"),
        "receipts": ("receipts",),
    },
    rank=60,
)
