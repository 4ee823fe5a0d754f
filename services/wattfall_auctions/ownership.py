"""When awards count as positions (Protocols 7.5.5.3(1)(d), 9.8(1))."""

from collections.abc import Iterator

from wattfall.events.auctions import AwardsInvoiced, OwnershipChanged
from wattfall.events.base import Event
from wattfall.events.payments import CycleCutOff, PaymentsApplied
from wattfall.holdings import Holdings
from wattfall.model import CycleId, InvoiceId
from wattfall.state import State, applies


class Ownership(State):
    """A lot counts once nothing is left to pay on it. A long-term lot also counts until its cut-off."""

    def __init__(self, holdings: Holdings) -> None:
        self._holdings = holdings
        self._unpaid: dict[CycleId, set[InvoiceId]] = {}
        self._should_count: dict[InvoiceId, bool] = {}  # where that differs from the holdings

    def changes(self) -> Iterator[Event]:
        if lots := sorted(self._should_count.items()):
            counted, held_back = (tuple(it for it, counts in lots if counts is wanted) for wanted in (True, False))
            yield OwnershipChanged(counted=counted, held_back=held_back)

    def _set(self, invoice_id: InvoiceId, counts: bool) -> None:
        if counts == self._holdings.counts(invoice_id):
            self._should_count.pop(invoice_id, None)
        else:
            self._should_count[invoice_id] = counts

    @applies
    def _invoiced(self, event: AwardsInvoiced) -> None:
        unpaid = self._unpaid[event.cycle_id] = {lot.invoice_id for lot in event.lots if lot.total > 0}
        for lot in event.lots:
            self._set(lot.invoice_id, event.long_term or lot.invoice_id not in unpaid)

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            if not payment.left and payment.cycle_id in self._unpaid:
                self._unpaid[payment.cycle_id].remove(payment.invoice_id)
                self._set(payment.invoice_id, True)

    @applies
    def _cut_off(self, event: CycleCutOff) -> None:
        for invoice_id in self._unpaid.get(event.cycle_id, ()):
            self._set(invoice_id, False)

    @applies
    def _announced(self, event: OwnershipChanged) -> None:
        self._should_count.clear()
