"""Auctions, PCRRs and option bids that wait for their invoice."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Generic, NamedTuple, TypeVar

from wattfall_auctions.lines import by_holder
from wattfall_core.alerts import Alerts
from wattfall_core.events.auctions import AuctionInvoiced
from wattfall_core.events.base import Event
from wattfall_core.events.bidding import AuctionCleared
from wattfall_core.events.billing import CycleInvoiced
from wattfall_core.events.inputs.crrs import (
    AuctionCompleted,
    AuctionKind,
    Awards,
    OptionsBid,
    PcrrAllocated,
    Product,
    Strip,
)
from wattfall_core.events.turns import InputsWithdrawn
from wattfall_core.model import CycleId, ParticipantId
from wattfall_core.money import Power, Price
from wattfall_core.state import State, applies
from wattfall_core.times import Month

Row = TypeVar("Row", PcrrAllocated, OptionsBid)


class Results(NamedTuple):
    """Of an auction that was run elsewhere, or here."""

    auction_id: str
    kind: AuctionKind
    completed: date
    awards: Awards
    minimum_price: Price | None = None  # where the auction had its own


class Batch(NamedTuple):
    """What is invoiced together. PCRRs and bids that missed their auction's invoices come with no awards."""

    auction: Results
    with_awards: bool
    pcrrs: Sequence[PcrrAllocated]
    bids: Sequence[OptionsBid]
    used_ids: frozenset[CycleId]


class _Rows(Generic[Row]):
    """A row can be corrected until it is invoiced."""

    def __init__(self) -> None:
        self.waiting: dict[str, Row] = {}
        self.by_auction: dict[str, dict[str, Row]] = {}  # the same rows
        self.changed: dict[str, Row] = {}
        self._invoiced: dict[str, Row] = {}

    def take(self, row: Row) -> None:
        if row.key not in self._invoiced:
            self.drop(row.key)
            self.waiting[row.key] = self.by_auction.setdefault(row.auction_id, {})[row.key] = row
        elif row.content() == self._invoiced[row.key].content():
            self.changed.pop(row.key, None)
        else:
            self.changed[row.key] = row

    def of(self, auction_id: str) -> list[Row]:
        return sorted(self.by_auction.get(auction_id, {}).values(), key=lambda it: it.key)

    def drop(self, key: str) -> None:
        if row := self.waiting.pop(key, None):
            del self.by_auction[row.auction_id][key]
            if not self.by_auction[row.auction_id]:
                del self.by_auction[row.auction_id]

    def invoiced(self, keys: Sequence[str]) -> None:
        for key in keys:
            self._invoiced[key] = self.waiting[key]
            self.drop(key)


class Uninvoiced(State):
    def __init__(self) -> None:
        self._auctions: dict[str, Results] = {}
        self._new: dict[str, dict[ParticipantId, list[int]]] = {}  # each holder's rows
        self._pcrrs, self._bids = _Rows[PcrrAllocated](), _Rows[OptionsBid]()
        self._used_ids: frozenset[CycleId] = frozenset()

    def ready(self, day: date) -> Iterator[Batch]:
        for auction in sorted(self._auctions.values(), key=lambda it: (it.completed, it.auction_id)):
            pcrrs = [it for it in self._pcrrs.of(auction.auction_id) if not self._is_award(it)]
            bids, is_new = self._bids.of(auction.auction_id), auction.auction_id in self._new
            if auction.completed < day and (is_new or pcrrs or bids):
                yield Batch(auction, is_new, pcrrs, bids, self._used_ids)

    def holders(self) -> set[ParticipantId]:
        return {holder for rows in self._new.values() for holder in rows}

    def awards(self, month: Month, holder: ParticipantId) -> Iterator[tuple[Product, Power]]:
        """Those of auctions that are complete and not yet invoiced."""
        for auction_id, rows in self._new.items():
            awards = self._auctions[auction_id].awards
            for row in rows.get(holder, ()):
                if awards.first_month[row] <= month <= awards.last_month[row]:
                    yield _product(awards, row), awards.power[row]

    def pcrrs(self, month: Month) -> list[Strip]:
        return [it.strip for it in self._pcrrs.waiting.values() if month in it.strip.months and not self._is_award(it)]

    def warn(self, alerts: Alerts, coming: Iterable[str]) -> Iterator[Event]:
        if not (alerts or any(rows.waiting or rows.changed for rows in (self._pcrrs, self._bids))):
            return
        named = set(self._pcrrs.by_auction)
        named.update(name for name, rows in self._bids.by_auction.items() if any(it.energy for it in rows.values()))
        unknown = (
            "PCRRs or option bids wait for this auction's results. If the id is a slip, give the PCRRs the right one,"
            " and the bids an option_mwh of 0."
        )
        awaited = sorted(named.difference(self._auctions, coming))
        yield from alerts.exactly("auction_awaited", dict.fromkeys(awaited, unknown))
        twice = "It is also among its auction's awards, so it is invoiced and counted only as an award."
        completed = (rows for name, rows in self._pcrrs.by_auction.items() if name in self._auctions)
        awarded = sorted(key for rows in completed for key, it in rows.items() if self._is_award(it))
        yield from alerts.exactly("pcrr_is_award", dict.fromkeys(awarded, twice))
        yield from alerts.exactly("pcrr_changed", _changes(self._pcrrs.changed))
        yield from alerts.exactly("option_bids_changed", _changes(self._bids.changed))

    def _is_award(self, pcrr: PcrrAllocated) -> bool:
        if pcrr.auction_id not in self._auctions:
            return False
        awards = self._auctions[pcrr.auction_id].awards
        row = bisect_left(awards.crr_id, pcrr.crr_id)
        return (
            awards.crr_id[row : row + 1] == (pcrr.crr_id,)
            and awards.power[row] > 0
            and (awards.holder[row], _product(awards, row)) == (pcrr.participant_id, pcrr.strip.product)
        )

    def _add(self, results: Results) -> None:
        self._auctions[results.auction_id] = results
        self._new[results.auction_id] = by_holder(results.awards)

    @applies
    def _completed(self, event: AuctionCompleted) -> None:
        self._add(Results(event.auction_id, event.kind, event.completed, event.awards))

    @applies
    def _cleared(self, event: AuctionCleared) -> None:
        self._add(Results(event.auction_id, event.kind, event.completed, event.awards, event.minimum_price))
        for row in event.option_bids():
            self._bids.take(row)

    @applies
    def _allocated(self, event: PcrrAllocated) -> None:
        self._pcrrs.take(event)

    @applies
    def _bid(self, event: OptionsBid) -> None:
        self._bids.take(event)

    @applies
    def _withdrawn(self, event: InputsWithdrawn) -> None:
        for rows, kind in ((self._pcrrs, PcrrAllocated), (self._bids, OptionsBid)):
            for row in event.of(kind):
                if rows.waiting.get(row.key) == row:
                    rows.drop(row.key)

    @applies
    def _cycle_invoiced(self, event: CycleInvoiced) -> None:
        if event.cycle.kind == "auction":
            self._used_ids |= {event.cycle.cycle_id}

    @applies
    def _invoiced(self, event: AuctionInvoiced) -> None:
        self._new.pop(event.auction_id, None)
        self._pcrrs.invoiced(event.pcrrs)
        self._bids.invoiced(event.bids)


def _product(awards: Awards, row: int) -> Product:
    return awards.hedge[row], awards.source[row], awards.sink[row], awards.block[row]


def _changes(rows: Mapping[str, Row]) -> dict[str, str]:
    text = "It was changed in {} after it was invoiced. The invoice stands; put the row back as it was."
    return {key: text.format(row.source) for key, row in sorted(rows.items())}
