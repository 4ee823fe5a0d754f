"""The audit's check of the CRRs in lots: each is taken from one owner, and given once, to a buyer that has paid."""

from collections import Counter
from collections.abc import Iterable, Iterator

from wattfall_core.events.auctions import Lot, LotsRecorded
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.crrs import Product
from wattfall_core.events.payments import PaymentsApplied
from wattfall_core.events.resale import LotCutBack, LotDelivered, LotListed, LotOpened, LotSold, LotVoided
from wattfall_core.model import InvoiceId
from wattfall_core.times import Month, month_of
from wattfall_studies.audit.faults import Faults
from wattfall_studies.audit.source_documents import SourceDocuments

LotEvent = LotsRecorded | LotListed | LotCutBack | LotSold | LotVoided | LotDelivered
Crrs = Counter[tuple[Month, Product]]


class LotCrrs:
    """What each lot has for sale, and the entries in the holdings by which CRRs reach it and leave it."""

    def __init__(self) -> None:
        self._repossessed: dict[str, str] = {}  # with the firm whose each was
        self._listed = ""  # the latest, whose entries follow it
        self._to_take: dict[str, Crrs] = {}  # listed, and still in their former owner's holdings
        self._for_sale: dict[str, Crrs] = {}
        self._sales: dict[str, LotSold] = {}
        self._unpaid: set[InvoiceId] = set()
        self._given: list[tuple[Month, Lot]] = []  # by the delivery or the cut-back that follows

    def check(self, event: Event, books: SourceDocuments) -> Faults:
        """The faults of one event, which is then entered."""
        match event:
            case LotOpened(origin="repossessed"):
                self._repossessed[event.lot_id] = event.counter_party
            case LotListed():
                self._listed = event.lot_id
                self._for_sale[event.lot_id] = _crrs(event.for_sale.items())
                if event.lot_id in self._repossessed:
                    self._to_take[event.lot_id] = _crrs([*event.for_sale.items(), *event.voided.items()])
            case LotsRecorded():
                self._enter([(event.month, it) for it in event.lots if it.key.startswith("lot-")])
            case LotCutBack():
                yield from (("reconcile", it) for it in self._cut_back(event, books))
            case LotSold():
                self._sales[event.lot_id] = event
                self._unpaid.add(event.invoice_id)
            case PaymentsApplied() if self._unpaid:
                self._unpaid -= {it.invoice_id for it in event.payments if not it.left and it.means != "write_off"}
            case LotVoided():
                self._for_sale.pop(event.lot_id, None)
            case LotDelivered():
                yield from (("reconcile", it) for it in self._delivered(event.lot_id, month_of(books.today)))

    def unfinished(self) -> Iterator[str]:
        """Where CRRs have come to be held twice, or by nobody."""
        for lot_id in (name for name, crrs in self._to_take.items() if any(crrs.values())):
            yield f"lot {lot_id} does not have just the CRRs that its former owner lost"
        if self._given:
            yield f"{self._given[0][1].holder} is given CRRs of a lot that is not delivered"

    def _enter(self, entries: list[tuple[Month, Lot]]) -> None:
        for month, entry in entries:
            if sum(entry.power) > 0:
                self._given.append((month, entry))
            elif self._listed in self._to_take:
                self._to_take[self._listed].update(_crrs([(month, entry)]))

    def _cut_back(self, event: LotCutBack, books: SourceDocuments) -> Iterator[str]:
        given, self._given, before = self._given, [], self._for_sale.get(event.lot_id, Counter())
        after = Counter({key: power for key, power in before.items() if key[0] != event.month})
        self._for_sale[event.lot_id] = after = after + _crrs([(event.month, event.left)] if event.left else [])
        owners = {books.firms[it.holder] for _, it in given}
        if after + _crrs(given) != before or owners != {self._repossessed.get(event.lot_id)}:
            yield f"what is cut from lot {event.lot_id} does not go back to its former owner"

    def _delivered(self, lot_id: str, this_month: Month) -> Iterator[str]:
        given, self._given, sale = self._given, [], self._sales.get(lot_id)
        for_sale = self._for_sale.pop(lot_id, None)
        if for_sale is None or not sale or sale.invoice_id in self._unpaid:
            yield f"lot {lot_id} is delivered twice, or before it is paid for"
        elif any(it.holder != sale.buyer for _, it in given):
            yield f"lot {lot_id} goes to another than its buyer"
        elif _crrs(given) != Counter({key: power for key, power in for_sale.items() if key[0] >= this_month}):
            yield f"the buyer of lot {lot_id} does not get just its CRRs"


def _crrs(entries: Iterable[tuple[Month, Lot]]) -> Crrs:
    crrs: Crrs = Counter()
    for month, entry in entries:
        for product, power in zip(entry.products, entry.power, strict=True):
            crrs[month, product] += power
    return crrs
