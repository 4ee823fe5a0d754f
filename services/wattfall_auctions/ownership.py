"""When awards and opening holdings count as positions (Protocols 7.5.5.3(1)(d), 9.8(1))."""

from collections.abc import Iterable, Iterator

from wattfall_core.events.auctions import AwardsInvoiced, HoldingsOpened, Lot, LotId, LotsRecorded, OwnershipChanged
from wattfall_core.events.billing import CycleInvoiced
from wattfall_core.events.payments import CycleCutOff, PaymentsApplied, PaymentsReversed
from wattfall_core.holdings import Holdings
from wattfall_core.model import CycleId, InvoiceId, ParticipantId
from wattfall_core.state import State, applies
from wattfall_core.times import Month


class Ownership(State):
    """A lot counts once its invoice is paid. Where payment is deferred, it also counts until the cut-off."""

    def __init__(self, holdings: Holdings) -> None:
        self._holdings = holdings
        self._invoice_of: dict[LotId, InvoiceId] = {}
        self._lots_on: dict[InvoiceId, list[LotId]] = {}
        self._awarded: dict[tuple[Month, ParticipantId], list[Lot]] = {}
        self._unpaid: dict[CycleId, set[InvoiceId]] = {}
        self._deferred: set[CycleId] = set()  # and not yet cut off
        self._barring: set[InvoiceId] = set()  # those that hold their lots back
        self._written_off: set[InvoiceId] = set()
        self._opened: dict[Month, HoldingsOpened] = {}
        self._replaced: set[LotId] = set()  # by a holdings list
        self._should_count: dict[LotId, bool] = {}  # where that differs from the holdings

    def changes(self) -> Iterator[OwnershipChanged]:
        if lots := sorted(self._should_count.items()):
            counted, held_back = (tuple(it for it, counts in lots if counts is wanted) for wanted in (True, False))
            yield OwnershipChanged(counted=counted, held_back=held_back)

    def buyers(self, month: Month) -> list[ParticipantId]:
        return [holder for of_month, holder in self._awarded if of_month == month]

    def unpaid(self, month: Month, holder: ParticipantId) -> list[Lot]:
        """The lots that will count once their invoice is paid."""
        return [
            lot
            for lot in self._awarded.get((month, holder), ())
            if lot.invoice_id in self._barring
            and lot.invoice_id not in self._written_off
            and lot.key not in self._replaced
        ]

    def _add(self, lots: Iterable[Lot]) -> None:
        for lot in lots:
            self._invoice_of[lot.key] = lot.invoice_id
            self._lots_on.setdefault(lot.invoice_id, []).append(lot.key)

    def _review(self, lots: Iterable[LotId]) -> None:
        for lot_id in lots:
            counts = lot_id not in self._replaced and self._invoice_of[lot_id] not in self._barring
            if counts == self._holdings.counts(lot_id):
                self._should_count.pop(lot_id, None)
            else:
                self._should_count[lot_id] = counts

    def _bar(self, invoice_id: InvoiceId, bars: bool) -> None:
        (self._barring.add if bars else self._barring.discard)(invoice_id)
        self._review(self._lots_on.get(invoice_id, ()))

    @applies
    def _awards_invoiced(self, event: AwardsInvoiced) -> None:
        self._add(event.lots)
        self._review(lot.key for lot in event.lots)
        for lot in event.lots:
            self._awarded.setdefault((event.month, lot.holder), []).append(lot)

    @applies
    def _recorded(self, event: LotsRecorded) -> None:
        self._add(event.lots)

    @applies
    def _holdings_opened(self, event: HoldingsOpened) -> None:
        before = self._opened.get(event.month, HoldingsOpened(month=event.month, lots=()))
        self._opened[event.month] = event
        self._replaced.difference_update(before.includes)
        self._replaced.update(event.includes, set(before.lots) - set(event.lots))
        self._review((*before.lots, *before.includes, *event.lots, *event.includes))

    @applies
    def _cycle_invoiced(self, event: CycleInvoiced) -> None:
        if (cycle := event.cycle).kind == "auction":
            unpaid = self._unpaid[cycle.cycle_id] = {it.invoice_id for it in cycle.invoices if it.amount > 0}
            if cycle.long_term:
                self._deferred.add(cycle.cycle_id)
            else:
                for invoice_id in unpaid:
                    self._bar(invoice_id, True)

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            if not payment.left and payment.cycle_id in self._unpaid:
                self._unpaid[payment.cycle_id].discard(payment.invoice_id)
                if payment.means == "write_off":
                    self._written_off.add(payment.invoice_id)
                self._bar(payment.invoice_id, payment.invoice_id in self._written_off)

    @applies
    def _reversed(self, event: PaymentsReversed) -> None:
        for payment in event.payments:
            if payment.cycle_id in self._unpaid:
                self._unpaid[payment.cycle_id].add(payment.invoice_id)
                if payment.cycle_id not in self._deferred:
                    self._bar(payment.invoice_id, True)

    @applies
    def _cut_off(self, event: CycleCutOff) -> None:
        self._deferred.discard(event.cycle_id)
        for invoice_id in self._unpaid.get(event.cycle_id, ()):
            self._bar(invoice_id, True)

    @applies
    def _announced(self, event: OwnershipChanged) -> None:
        self._should_count.clear()
