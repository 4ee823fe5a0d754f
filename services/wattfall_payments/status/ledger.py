"""The ledger's postings and balances."""

from datetime import datetime
from functools import partial

from wattfall_core.events.bank import PayoutBounced, PayoutResent
from wattfall_core.events.payments import (
    BalancesBroughtForward,
    CreditRefunded,
    CycleCutOff,
    CycleOpened,
    FinancingReceived,
    FundingDelivered,
    LossBorne,
    MoneyMoved,
    PaymentsApplied,
    PaymentsReversed,
    ReceiptBooked,
    ReceiptMatched,
    ReceiptUndone,
    SecurityChanged,
    WriteOffRecovered,
)
from wattfall_core.money import Cents, plain
from wattfall_core.state import Body, Changes, applies
from wattfall_core.times import local
from wattfall_payments.books import Books
from wattfall_payments.status.view import View


class LedgerView(View):
    def __init__(self, books: Books, changes: Changes) -> None:
        super().__init__(books, changes)
        self._count = 0

    @applies
    def _posted(self, event: MoneyMoved) -> None:
        if event.postings:
            self._count += 1
            self.show("ledger", f"{self._count:010d}", partial(_transaction, self._count, self.market.now, event))
        for account in event.postings:
            self.show("trial-balance", account, partial(self._balance, account))

    def _balance(self, account: str) -> Body | None:
        balance = self.books.ledger[account]
        return _sides(account, balance) if balance else None


def _sides(account: str, amount: Cents) -> Body:
    return {"account": account, "debit": plain(max(amount, 0)), "credit": plain(max(-amount, 0))}


def _transaction(number: int, time: datetime, event: MoneyMoved) -> Body:
    rows = [_sides(account, amount) for account, amount in event.postings.items()]
    return {"transaction": str(number), "time": local(time), "description": _description(event), "rows": rows}


def _description(event: MoneyMoved) -> str:
    match event:
        case CycleOpened():
            return f"{event.cycle.cycle_id} invoiced"
        case SecurityChanged():
            what = "expired" if event.expired else "posted" if event.amount > 0 else "returned"
            return f"security {'corrected' if event.corrected else what}: {event.security_id}"
        case CreditRefunded():
            return f"{event.payout_id} paid back"
        case WriteOffRecovered():
            return f"{event.payment.cycle_id} write-off recovered"
        case ReceiptMatched():
            return f"receipt {event.receipt_id} matched"
        case ReceiptUndone():
            return f"receipt {event.receipt_id} {event.cause}"
        case PaymentsReversed():
            return f"payments by receipt {event.receipt_id} undone"
        case FinancingReceived():
            return f"{event.cycle_id} financed"
        case LossBorne():
            return f"{event.cycle_id} write-off borne"
        case BalancesBroughtForward():
            return f"{event.cycle_id} brought forward"
        case ReceiptBooked():
            return f"receipt {event.receipt_id}"
        case PaymentsApplied():
            first, *others = event.payments
            invoices = f"{first.invoice_id} and {len(others)} more" if others else first.invoice_id
            return f"{invoices} {first.counts_as.replace('_', ' ')}: {first.means} {first.reference}".rstrip()
        case CycleCutOff():
            return f"{event.cycle_id} cut off"
        case FundingDelivered():
            return f"{event.funder_id} funds {event.cycle_id}"
        case PayoutBounced() | PayoutResent():
            return f"{event.instruction_id} {'bounced' if isinstance(event, PayoutBounced) else 'sent again'}"
        case _:
            return f"{event.cycle_id} payout {event.number}: {event.source}"
