"""The receipts report, and each receipt's explanation: what it paid, and where the rest is."""

from dataclasses import dataclass
from functools import partial
from itertools import starmap

from wattfall_core.archive import Archive
from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_core.events.payments import (
    CreditRefunded,
    PaymentsApplied,
    PaymentsReversed,
    ReceiptBooked,
    ReceiptMatched,
    ReceiptUndone,
    SecurityChanged,
    WriteOffRecovered,
)
from wattfall_core.model import InvoiceId, ParticipantId
from wattfall_core.money import Cents, plain, summed
from wattfall_core.state import Body, Changes, applies
from wattfall_core.times import local
from wattfall_core.trace import FromFiles, figure
from wattfall_payments.books import Books
from wattfall_payments.status.view import View

_REST = {"clearing": "Not yet good", "suspense": "In suspense", "booked": "Held as the payer's credit"}


@dataclass(slots=True)
class _Receipt:
    reported: ReceiptReported
    participant_id: ParticipantId
    state: str = "clearing"
    likely_payers: tuple[ParticipantId, ...] = ()
    paid: tuple[tuple[InvoiceId, Cents], ...] = ()
    undone: Cents = 0
    refunded: Cents = 0
    as_security: Cents = 0


class ReceiptsView(View):
    def __init__(self, books: Books, changes: Changes) -> None:
        super().__init__(books, changes)
        self._receipts: Archive[str, _Receipt] = Archive()

    @applies
    def _reported(self, event: ReceiptReported) -> None:
        self._receipts[event.receipt_id] = _Receipt(event, event.participant_id)
        self._changed(event.receipt_id)

    @applies
    def _booked(self, event: ReceiptBooked) -> None:
        receipt = self._changed(event.receipt_id)
        receipt.state, receipt.likely_payers = "booked" if event.counter_party else "suspense", event.likely_payers

    @applies
    def _matched(self, event: ReceiptMatched) -> None:
        receipt = self._changed(event.receipt_id)
        receipt.state, receipt.likely_payers, receipt.participant_id = "booked", (), event.participant_id

    @applies
    def _undone(self, event: ReceiptUndone) -> None:
        receipt = self._changed(event.receipt_id)
        receipt.undone += event.amount
        if receipt.undone == receipt.reported.amount:
            receipt.state, receipt.likely_payers = event.cause, ()

    @applies
    def _applied(self, event: PaymentsApplied | PaymentsReversed | WriteOffRecovered) -> None:
        sign = -1 if isinstance(event, PaymentsReversed) else 1
        for payment in (event.payment,) if isinstance(event, WriteOffRecovered) else event.payments:
            if payment.means in ("receipt", "credit") and payment.reference in self._receipts:
                self._changed(payment.reference).paid += ((payment.invoice_id, sign * payment.amount),)

    @applies
    def _refunded(self, event: CreditRefunded) -> None:
        if event.reference in self._receipts:
            self._changed(event.reference).refunded += event.amount

    @applies
    def _security_changed(self, event: SecurityChanged) -> None:
        if event.credit_reference in self._receipts:
            self._changed(event.credit_reference).as_security += event.amount

    def _changed(self, receipt_id: str) -> _Receipt:
        receipt = self._receipts[receipt_id]
        self.show("receipts", receipt_id, partial(self._row, receipt))
        # Apart from the rest, since the bank's ids may be the same as the invoices'.
        self.explains(receipt_id, partial(_explanation, receipt), under="receipts")
        return receipt

    def _row(self, receipt: _Receipt) -> Body:
        reported = receipt.reported
        return {
            "receipt_id": reported.receipt_id,
            "time": local(reported.received),
            **self.party(receipt.participant_id),
            "invoice_id": " ".join(reported.quotes),
            "method": reported.method,
            "amount": plain(reported.amount),
            "applied": plain(sum(amount for _, amount in receipt.paid)),
            "taken_back": plain(receipt.undone),
            "state": receipt.state,
            "likely_payers": " ".join(receipt.likely_payers),
        }


def _explanation(receipt: _Receipt) -> Body:
    reported, paid = receipt.reported, summed(receipt.paid)
    payments = [figure(f"Paid on invoice {it}", amount, document=f"invoices/{it}") for it, amount in paid.items()]
    parts = {"Taken back": receipt.undone, "Refunded": receipt.refunded, "Booked as security": receipt.as_security}
    parts[_REST.get(receipt.state, "")] = reported.amount - sum(paid.values()) - sum(parts.values())
    return FromFiles(
        label=f"Receipt {reported.receipt_id}",
        amount=reported.amount,
        inputs=tuple(it for it in (*payments, *starmap(figure, parts.items())) if it.amount),
        sources=(str(reported.source),),
    ).told_to()
