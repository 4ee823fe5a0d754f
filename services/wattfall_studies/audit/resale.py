"""The audit's check of one-time auctions: a buyer is invoiced its own bid, and only what was paid is passed on."""

from collections import Counter
from collections.abc import Iterator

from wattfall_core.events.base import Event
from wattfall_core.events.billing import RESALE_PROCEEDS, CycleInvoiced
from wattfall_core.events.inputs.decisions import DecisionEntered
from wattfall_core.events.payments import PaymentsApplied
from wattfall_core.events.resale import PROCEEDS_CYCLE, RESALE_CYCLES, SALE_CYCLE, LotBid, LotOpened
from wattfall_core.money import dollars
from wattfall_studies.audit.source_documents import SourceDocuments

ResaleSource = LotBid | LotOpened


class Sales:
    """The bids for each lot, whose it was, and what has been paid for it and not yet credited."""

    def __init__(self) -> None:
        self._bids: set[tuple[str, str, int]] = set()
        self._owners: dict[str, str] = {}
        self._lot_of: dict[str, str] = {}  # by the cycle of a buyer's invoice, where the lot was repossessed
        self._in_hand = Counter[str]()

    def check(self, event: Event, books: SourceDocuments) -> Iterator[tuple[str, str]]:
        """The faults of one event, which is then entered."""
        match event:
            case LotBid():
                self._bids.add((event.lot_id, event.participant_id, event.price))
            case LotOpened():
                self._owners[event.lot_id] = event.counter_party
            case PaymentsApplied() if self._lot_of:
                for payment in event.payments:
                    if payment.cycle_id in self._lot_of and payment.means != "write_off":
                        self._in_hand[self._lot_of[payment.cycle_id]] += payment.amount
            case CycleInvoiced() if event.cycle.cycle_id.startswith(RESALE_CYCLES) and event.issuer == "payments":
                made, cycle_id = books.decided, event.cycle.cycle_id
                prefix = made and {"sell_lot": SALE_CYCLE, "apply_proceeds": PROCEEDS_CYCLE}.get(made.action)
                if made and cycle_id == f"{prefix}{made.decision_id}":
                    yield from (("inputs", it) for it in self._invoiced(event, made, books))
                else:
                    yield "decisions", f"{cycle_id} needs a decision on its lot, and follows none"

    def _invoiced(self, event: CycleInvoiced, made: DecisionEntered, books: SourceDocuments) -> Iterator[str]:
        lot_id = made.subject
        for invoice in event.cycle.invoices:
            if made.action == "sell_lot":
                if RESALE_PROCEEDS in event.cycle.keeps:
                    self._lot_of[event.cycle.cycle_id] = lot_id
                if (lot_id, invoice.participant_id, invoice.amount) not in self._bids:
                    yield f"invoice {invoice.invoice_id} is not what its participant bid for lot {lot_id}"
                continue
            self._in_hand[lot_id] += invoice.amount
            if self._in_hand[lot_id] < 0:
                yield f"{dollars(-self._in_hand[lot_id])} more is credited than was paid for lot {lot_id}"
            if books.firms[invoice.participant_id] != self._owners.get(lot_id):
                yield f"the proceeds of lot {lot_id} go to another firm than its former owner"
