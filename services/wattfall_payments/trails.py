"""What each recent receipt paid, and the cycles that have just left the books, in case a receipt is taken back."""

from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import takewhile

from wattfall_core.archive import Archive
from wattfall_core.events.inputs.cash import ReceiptReported, ReceiptReturned
from wattfall_core.events.payments import (
    CycleReopened,
    Payment,
    PaymentsApplied,
    PaymentsReversed,
    ReceiptBooked,
    ReceiptMatched,
    ReceiptUndone,
    SecurityChanged,
    WriteOffRecovered,
)
from wattfall_core.events.turns import InputsWithdrawn, JobDue
from wattfall_core.model import CounterPartyId, CycleId
from wattfall_core.money import Cents
from wattfall_core.state import State, applies
from wattfall_core.times import DAY
from wattfall_payments.books import Books

RETURN_WINDOW = 60 * DAY  # the longest that the ACH network allows


@dataclass(slots=True)
class Trail:
    receipt: ReceiptReported
    reported: date
    amount: Cents
    counter_party: CounterPartyId = ""
    payments: list[Payment] = field(default_factory=list)  # those that stand; a late one has its `good_at`
    as_security: Cents = 0


class Trails(State):
    """It applies each event before the books do, which forget a finished cycle."""

    def __init__(self, books: Books) -> None:
        self._books, self._market = books, books.market
        self.receipts: Archive[str, Trail] = Archive()
        self.closed: Archive[CycleId, tuple[date, CycleReopened]] = Archive(per_block=1)  # oldest first
        self.returned_early: set[str] = set()  # before they were reported

    @applies
    def _reported(self, event: ReceiptReported) -> None:
        self.receipts[event.receipt_id] = Trail(event, self._market.today, event.amount)

    @applies
    def _returned(self, event: ReceiptReturned) -> None:
        if event.receipt_id not in self.receipts:
            self.returned_early.add(event.receipt_id)

    @applies
    def _withdrawn(self, event: InputsWithdrawn) -> None:
        self.returned_early.difference_update(it.receipt_id for it in event.of(ReceiptReturned))

    @applies
    def _booked(self, event: ReceiptBooked | ReceiptMatched) -> None:
        if trail := self.receipts.get(event.receipt_id):
            trail.counter_party = event.counter_party
            if isinstance(event, ReceiptMatched):
                trail.receipt = trail.receipt.model_copy(update={"participant_id": event.participant_id})

    @applies
    def _undone(self, event: ReceiptUndone) -> None:
        self.returned_early.discard(event.receipt_id)
        if trail := self.receipts.get(event.receipt_id):
            trail.amount -= event.amount

    @applies
    def _applied(self, event: PaymentsApplied | WriteOffRecovered) -> None:
        for payment in event.payments if isinstance(event, PaymentsApplied) else (event.payment,):
            if payment.means in ("receipt", "credit") and (trail := self.receipts.get(payment.reference)):
                when: datetime | None = None if payment.counts_as == "paid" else payment.good_at or self._market.now
                trail.payments.append(payment.model_copy(update={"good_at": when}) if when else payment)

    @applies
    def _security_changed(self, event: SecurityChanged) -> None:
        if event.credit_reference and (trail := self.receipts.get(event.credit_reference)):
            trail.as_security += event.amount

    @applies
    def _reversed(self, event: PaymentsReversed) -> None:
        """The latest are undone first."""
        standing = self.receipts[event.receipt_id].payments
        for undone in event.payments:
            if left := (payment := standing.pop()).amount - undone.amount:
                standing.append(payment.model_copy(update={"amount": left}))

    @applies
    def _reopened(self, event: CycleReopened) -> None:
        self.closed.pop(event.cycle.cycle_id, None)

    @applies
    def _job_due(self, event: JobDue) -> None:
        if event.job != "day_start":
            return
        for book in self._books.finished():
            reopened = CycleReopened(cycle=book.cycle, payouts=book.payouts, fundings=len(book.rights))
            self.closed[book.cycle.cycle_id] = event.day, reopened
        start = event.day - RETURN_WINDOW
        for cycle_id in list(takewhile(lambda it: self.closed[it][0] < start, self.closed)):
            del self.closed[cycle_id]
        for receipt_id in list(takewhile(lambda it: self.receipts[it].reported < start, self.receipts)):
            del self.receipts[receipt_id]
