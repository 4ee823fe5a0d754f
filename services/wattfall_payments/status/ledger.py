"""The status documents behind the ledger and the trial balance."""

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
from wattfall_core.events.securitization import EscrowChanged
from wattfall_core.money import Cents, plain
from wattfall_core.state import Body, Changes, applies
from wattfall_core.times import local
from wattfall_payments.books import Books
from wattfall_payments.status.view import View


class LedgerView(View):
    """Publishes one numbered transaction for each event that has postings, and each account's balance."""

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
    description, cause = _described(event)
    return {"transaction": str(number), "time": local(time), "description": description, "cause": cause, "rows": rows}


def _described(event: MoneyMoved) -> tuple[str, Body]:
    """A transaction's description, for people, and its cause, for programs.

    A cause has a `kind`, which stays the same from release to release, and the id of its `subject`.
    """

    def of(kind: str, subject: str, description: str, **more: object) -> tuple[str, Body]:
        return description, {"kind": kind, "subject": subject, **more}

    match event:
        case CycleOpened(cycle=cycle):
            return of("invoiced", cycle.cycle_id, f"{cycle.cycle_id} invoiced")
        case SecurityChanged(security_id=security, with_escrow=True):
            change = "drawn for escrow" if event.amount < 0 else "moved from escrow"
            return of("security", security, f"security {change}: {security}", change=change)
        case EscrowChanged(escrow_id=escrow):
            change = event.cause.replace("_", " ")
            return of("escrow", escrow, f"escrow {change}: {escrow}", change=change)
        case SecurityChanged(security_id=security):
            change = "expired" if event.expired else "posted" if event.amount > 0 else "returned"
            change = "corrected" if event.corrected else change
            if event.interest:
                change = "earned interest" if event.amount > 0 else "corrected"
            return of("security", security, f"security {change}: {security}", change=change)
        case CreditRefunded(payout_id=payout):
            return of("refund", payout, f"{payout} paid back")
        case WriteOffRecovered(payment=payment):
            return of("write_off_recovered", payment.cycle_id, f"{payment.cycle_id} write-off recovered")
        case ReceiptBooked(receipt_id=receipt):
            return of("receipt", receipt, f"receipt {receipt}")
        case ReceiptMatched(receipt_id=receipt):
            return of("receipt_matched", receipt, f"receipt {receipt} matched")
        case ReceiptUndone(receipt_id=receipt):
            return of(f"receipt_{event.cause}", receipt, f"receipt {receipt} {event.cause}")
        case PaymentsReversed(receipt_id=receipt):
            return of("payments_reversed", receipt, f"payments by receipt {receipt} undone")
        case FinancingReceived(cycle_id=cycle_id):
            return of("financing", cycle_id, f"{cycle_id} financed")
        case LossBorne(cycle_id=cycle_id):
            return of("write_off_borne", cycle_id, f"{cycle_id} write-off borne")
        case BalancesBroughtForward(cycle_id=cycle_id):
            return of("brought_forward", cycle_id, f"{cycle_id} brought forward")
        case PaymentsApplied():
            first, count = event.payments[0], len(event.payments)
            invoices = f"{first.invoice_id} and {count - 1} more" if count > 1 else first.invoice_id
            text = f"{invoices} {first.counts_as.replace('_', ' ')}: {first.means} {first.reference}".rstrip()
            return of("payment", first.invoice_id, text, invoices=count, means=first.means, reference=first.reference)
        case CycleCutOff(cycle_id=cycle_id):
            return of("cut_off", cycle_id, f"{cycle_id} cut off")
        case FundingDelivered(cycle_id=cycle_id):
            return of("funding", cycle_id, f"{event.funder_id} funds {cycle_id}", funder_id=event.funder_id)
        case PayoutBounced(instruction_id=instruction):
            return of("payout_bounced", instruction, f"{instruction} bounced")
        case PayoutResent(instruction_id=instruction):
            return of("payout_resent", instruction, f"{instruction} sent again")
        case _:
            text = f"{event.cycle_id} payout {event.number}: {event.source}"
            return of("payout", event.cycle_id, text, number=event.number, source=event.source)
