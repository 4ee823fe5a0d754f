"""Opening holdings: the CRRs that were held before these books began, as a list for each month.

A list that has a CRR from an auction that is invoiced here was drawn up after it, and so is net of that auction's
purchases and sales. For the holders that it names, it takes the place of those awards. Its CRRs still depend on the
invoices that bought them.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from wattfall_core.alerts import Alerts
from wattfall_core.calendars import Block
from wattfall_core.events.auctions import AwardsInvoiced, HoldingsOpened, Lot, LotsRecorded
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.crrs import HoldingsListed, Product
from wattfall_core.model import Hedge, InvoiceId, ParticipantId, Point
from wattfall_core.money import Power, Price
from wattfall_core.state import State, applies
from wattfall_core.times import Month


class _Crr(NamedTuple):
    """One row of a holdings list."""

    crr_id: str
    holder: ParticipantId
    hedge: Hedge
    source: Point
    sink: Point
    block: Block
    power: Power
    price: Price
    with_refund: bool


class _Overlap(NamedTuple):
    """What a holdings list has in common with the auctions that are invoiced here."""

    invoices: dict[str, InvoiceId]  # of the listed CRRs that were bought here
    lots: list[Lot]  # the awards that the list takes the place of
    unlisted: list[str]  # the purchases among those that it lacks


class OpeningHoldings(State):
    """Each month's list, the lots that it has made, and the awards that it may overlap."""

    def __init__(self) -> None:
        self._listed: dict[Month, dict[str, _Crr]] = {}
        self._invoiced: dict[Month, list[AwardsInvoiced]] = {}
        self._recorded: dict[Month, dict[str, Lot]] = {}
        self._standing: dict[Month, dict[tuple[ParticipantId, InvoiceId], Lot]] = {}
        self._outdated: set[Month] = set()

    def open_months(self, bar_on: Callable[[ParticipantId], str], alerts: Alerts) -> Iterator[Event]:
        """Make lots of each list that is new, is corrected, or may overlap newly invoiced awards.

        A corrected list is a fact, so it is taken even if it takes CRRs from a firm that could not transfer them. That
        raises an alert.
        """
        for month in sorted(self._outdated):
            overlap = _overlap(self._listed[month], self._invoiced.get(month, ()))
            lots = list(self._lots(month, overlap))
            barred = [it for it in self._standing.get(month, {}).values() if bar_on(it.holder)]
            for holder in _losers(barred, lots):
                text = f"{bar_on(holder)}, and the corrected holdings list of {month} takes CRRs from {holder}."
                yield from alerts.sound("transfer_unchecked", f"{holder} {month}", text)
            if new := tuple(it for it in lots if it.key not in self._recorded[month]):
                yield LotsRecorded(month=month, lots=new, clearing_prices=True)
            yield HoldingsOpened(
                month=month, lots=tuple(it.key for it in lots), includes=tuple(it.key for it in overlap.lots)
            )
            if overlap.unlisted:
                text = (
                    f"The holdings list includes auctions that are invoiced here, but lacks {len(overlap.unlisted):,}"
                    f" of the CRRs bought in them, such as {overlap.unlisted[0]}. They are taken as sold or"
                    " renumbered, and do not count. If they are still held, add them to the list."
                )
                yield from alerts.sound("awards_not_listed", month, text)
            else:
                yield from alerts.clear("awards_not_listed", month)

    def _lots(self, month: Month, overlap: _Overlap) -> Iterator[Lot]:
        """A list's lots, by holder and invoice. One that has not changed keeps its id, and so is not touched."""
        groups: dict[tuple[ParticipantId, InvoiceId], list[_Crr]] = {}
        for crr_id, crr in sorted(self._listed[month].items()):
            if crr.power:
                groups.setdefault((crr.holder, overlap.invoices.get(crr_id, "")), []).append(crr)
        number = len(self._recorded[month])
        allocated = {it for lot in overlap.lots for it in lot.with_refund}  # ERCOT's own list does not mark them
        for (holder, invoice_id), crrs in sorted(groups.items()):
            columns = dict(zip(_Crr._fields, zip(*crrs, strict=True), strict=True)) | {"holder": holder}
            columns["with_refund"] = tuple(it.crr_id for it in crrs if it.with_refund or it.crr_id in allocated)
            lot = self._standing.get(month, {}).get((holder, invoice_id))
            if lot is None or any(getattr(lot, name) != column for name, column in columns.items()):
                number += 1
                lot_id = f"holdings-{month}-{number}.{holder}"
                lot = Lot.model_validate(columns | {"invoice_id": invoice_id, "lot_id": lot_id})
            yield lot

    @applies
    def _listed_anew(self, event: HoldingsListed) -> None:
        if not event.is_piece:
            self._listed.pop(event.month, None)
        marks = map(set(event.held.with_refund).__contains__, event.held.crr_id)
        crrs = map(_Crr, *(getattr(event.held, name) for name in _Crr._fields[:-1]), marks)
        self._listed.setdefault(event.month, {}).update(zip(event.held.crr_id, crrs, strict=True))
        self._recorded.setdefault(event.month, {})
        self._outdated.add(event.month)

    @applies
    def _awards_invoiced(self, event: AwardsInvoiced) -> None:
        self._invoiced.setdefault(event.month, []).append(event)
        if event.month in self._listed:
            self._outdated.add(event.month)

    @applies
    def _lots_recorded(self, event: LotsRecorded) -> None:
        if event.clearing_prices:
            self._recorded.setdefault(event.month, {}).update((lot.key, lot) for lot in event.lots)

    @applies
    def _opened(self, event: HoldingsOpened) -> None:
        lots = map(self._recorded[event.month].__getitem__, event.lots)
        self._standing[event.month] = {(lot.holder, lot.invoice_id): lot for lot in lots}
        self._outdated.discard(event.month)


def _losers(before: Sequence[Lot], after: Iterable[Lot]) -> list[ParticipantId]:
    """The holders that have fewer MW of some product than they had."""
    holders, lost = {it.holder for it in before}, Counter[tuple[ParticipantId, Product]]()
    for sign, lots in (1, before), (-1, [it for it in after if it.holder in holders]):
        for lot in lots:
            for product, power in zip(lot.products, lot.power, strict=True):
                lost[lot.holder, product] += sign * power
    return sorted({holder for holder, _ in +lost})


def _overlap(listed: Mapping[str, _Crr], auctions: Sequence[AwardsInvoiced]) -> _Overlap:
    """What a list already includes of the auctions that are invoiced here."""

    def is_listed(crr_id: str, product: Product) -> bool:
        """A CRR is the same if its id and its product are. Its holder and its MW may have changed since."""
        return (crr := listed.get(crr_id)) is not None and (crr.hedge, crr.source, crr.sink, crr.block) == product

    overlap, named = _Overlap({}, [], []), {crr.holder for crr in listed.values()}
    for auction in auctions:
        bought = [
            (lot, crr_id, is_listed(crr_id, product))
            for lot in auction.lots
            for crr_id, product, power in zip(lot.crr_id, lot.products, lot.power, strict=True)
            if power > 0
        ]
        if buyers := {lot.holder for lot, _, found in bought if found}:
            holders = named | buyers
            overlap.invoices.update((crr_id, lot.invoice_id) for lot, crr_id, found in bought if found)
            overlap.lots.extend(lot for lot in auction.lots if lot.holder in holders)
            overlap.unlisted.extend(crr_id for lot, crr_id, found in bought if lot.holder in holders and not found)
    return overlap
