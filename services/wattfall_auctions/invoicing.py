"""Auction invoices (Protocols 9.8, 9.9.1): when they are issued, and what waits for them.

At the first opening after an auction completes, each holder gets one net invoice for each operating month. Under the
rule `long_term_invoicing = "whole"` it gets one for all the months. `charges.py` has the amounts.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import lru_cache, partial
from itertools import chain, count
from typing import Generic, NamedTuple, TypeVar

from wattfall_auctions.charges import Bill, bidding_fee, lot_of, megawatts
from wattfall_core.agenda import Work
from wattfall_core.alerts import Alerts
from wattfall_core.billing import invoices_of
from wattfall_core.calendars import hours_of
from wattfall_core.events.auctions import (
    MARKET_WIDE,
    AuctionInvoiced,
    AwardsInvoiced,
    Lot,
    Revenue,
    RevenueInvoiced,
)
from wattfall_core.events.base import Event
from wattfall_core.events.bidding import AuctionCleared
from wattfall_core.events.billing import AUCTION_REVENUE, BALANCING_ACCOUNT, Cycle, CycleInvoiced, invoice_id_in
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
from wattfall_core.market import Market
from wattfall_core.model import CycleId, InvoiceId, ParticipantId, Point
from wattfall_core.money import PRICE_PLACES, Power, Price, plain, summed, trimmed
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.terms import auction_terms
from wattfall_core.times import Month, months
from wattfall_core.trace import sum_by_party

Row = TypeVar("Row", PcrrAllocated, OptionsBid)


class Results(NamedTuple):
    """The awards of a completed auction, whether it was run here or elsewhere."""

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


def invoice(market: Market, batch: Batch) -> Iterator[Event]:
    """The events that invoice a batch. Its amounts follow the rules of the day on which the auction completed."""
    auction, rules = batch.auction, market.parameters_on(batch.auction.completed)
    if auction.minimum_price is not None:
        rules = rules.model_copy(update={"minimum_option_price": auction.minimum_price})
    rows = _by_month_and_holder(auction.awards) if batch.with_awards else {}
    pcrrs: dict[Month, dict[ParticipantId, list[PcrrAllocated]]] = {}
    for pcrr in batch.pcrrs:
        for month in pcrr.strip.months:
            pcrrs.setdefault(month, {}).setdefault(pcrr.participant_id, []).append(pcrr)
    bids = [it for it in batch.bids if bidding_fee(it.energy, rules)]

    def bill(cycle_id: CycleId, month: Month, is_one_of_several: bool) -> Bill:
        awarded, allocated, lots = rows.get(month, {}), pcrrs.get(month, {}), []
        for holder in sorted({*awarded, *allocated}):
            invoice_id = invoice_id_in(cycle_id, holder)
            lot_id = f"{invoice_id} {month}" if is_one_of_several else ""
            lines = auction.awards, awarded.get(holder, ()), allocated.get(holder, ())
            lots.append(lot_of(*lines, hours_of(month), rules, invoice_id=invoice_id, lot_id=lot_id, holder=holder))
        options_bid = {it.participant_id: it.energy for it in bids if it.month == month}
        return Bill(auction.auction_id, month, lots, options_bid, rules)

    billed = sorted({*rows, *pcrrs, *(it.month for it in bids)})
    is_whole = auction.kind == "long_term" and rules.long_term_invoicing == "whole"
    for together in [billed] if is_whole and billed else [[month] for month in billed]:
        cycle_id = _unused_id(batch, together[0])
        bills = [bill(cycle_id, month, len(together) > 1) for month in together]
        yield from _cycle(market, batch, cycle_id, bills, deferred=auction.kind == "long_term" and not is_whole)
    yield AuctionInvoiced(
        auction_id=auction.auction_id,
        pcrrs=tuple(it.key for it in batch.pcrrs),
        bids=tuple(it.key for it in batch.bids),
    )


def _unused_id(batch: Batch, month: Month) -> CycleId:
    """A new cycle's id. Issued invoices never change, so what comes after them opens a further cycle."""
    stem = f"auction-{batch.auction.auction_id}-{month}"
    return next(it for n in count(1) if (it := f"{stem}-{n}" if n > 1 else stem) not in batch.used_ids)


def _cycle(market: Market, batch: Batch, cycle_id: CycleId, bills: Sequence[Bill], deferred: bool) -> Iterator[Event]:
    """One cycle of invoices, with the lots that they buy and the revenue that they bring once paid.

    `deferred` says that payment falls due only shortly before the operating month.
    """
    zones = {point: listed.zone for point, listed in market.points.items()}
    revenues: dict[ParticipantId, list[Revenue]] = {}
    for bill in bills:
        yield AwardsInvoiced(
            auction_id=batch.auction.auction_id,
            cycle_id=cycle_id,
            completed=batch.auction.completed,
            long_term=deferred,
            month=bill.month,
            hours=hours_of(bill.month),
            lots=tuple(bill.lots),
        )
        pools = {lot.holder: _pools(lot, zones) for lot in bill.lots}
        for holder in sorted({*pools, *bill.for_balancing_account}):
            charges = bill.for_balancing_account.get(holder, 0)
            revenue = Revenue(month=bill.month, pools=pools.get(holder, {}), option_charges=charges)
            revenues.setdefault(holder, []).append(revenue)
    yield RevenueInvoiced(
        lots={
            invoice_id_in(cycle_id, holder): first.model_copy(update={"later": tuple(later)}) if later else first
            for holder, (first, *later) in sorted(revenues.items())
        }
    )
    start, end = bills[0].month, bills[-1].month
    due, payout = auction_terms(market, market.today, start, deferred)
    label = f"Awards in {batch.auction.auction_id}"
    net = sum_by_party(label, *(bill.net for bill in bills), formula="Σ operating months", section="9.8")
    charges = sum(sum(bill.for_balancing_account.values()) for bill in bills)
    cycle = Cycle(
        cycle_id=cycle_id,
        kind="auction",
        period=start if start == end else f"{start}/{end}",
        invoice_date=market.today,
        due_date=due,
        payout_date=payout,
        long_term=deferred,
        invoices=invoices_of(cycle_id, net.parts),
        keeps=summed([(AUCTION_REVENUE, net.total - charges), (BALANCING_ACCOUNT, charges)]),
    )
    items = tuple(item for bill in bills for item in bill.items)
    yield CycleInvoiced(issuer="auctions", cycle=cycle, items=items, trace=net if len(bills) > 1 else bills[0].net)


def _pools(lot: Lot, zones: dict[Point, str]) -> dict[str, int]:
    """A lot's revenue by pool: a zone's if a line's source and sink are both in it, or else market-wide (7.5.7(2))."""
    return summed(
        (zone if (zone := zones.get(source)) and zone == zones.get(sink) else MARKET_WIDE, amount)
        for source, sink, amount in zip(lot.source, lot.sink, lot.amount, strict=True)
    )


def _by_month_and_holder(awards: Awards) -> dict[Month, dict[ParticipantId, list[int]]]:
    """The rows of the awards that each holder has for each month."""
    rows: dict[Month, dict[ParticipantId, list[int]]] = {}
    for row, (holder, first, last) in enumerate(zip(awards.holder, awards.first_month, awards.last_month, strict=True)):
        for month in months(first, last):
            rows.setdefault(month, {}).setdefault(holder, []).append(row)
    return rows


class _Rows(Generic[Row]):
    """PCRRs or option bids. One can be corrected until it is invoiced, and a later change is only noted."""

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
    """The auctions, PCRRs and option bids that wait for their invoice."""

    def __init__(self) -> None:
        self._auctions: dict[str, Results] = {}
        self._new: dict[str, dict[ParticipantId, list[int]]] = {}  # each holder's rows
        self._pcrrs, self._bids = _Rows[PcrrAllocated](), _Rows[OptionsBid]()
        self._used_ids: frozenset[CycleId] = frozenset()

    def ready(self, day: date) -> Iterator[Batch]:
        """The batches to invoice on this day, oldest auction first."""
        for auction in sorted(self._auctions.values(), key=lambda it: (it.completed, it.auction_id)):
            pcrrs = [it for it in self._pcrrs.of(auction.auction_id) if not self._is_award(it)]
            bids, is_new = self._bids.of(auction.auction_id), auction.auction_id in self._new
            if auction.completed < day and (is_new or pcrrs or bids):
                yield Batch(auction, is_new, pcrrs, bids, self._used_ids)

    def agenda(self) -> Iterator[Work]:
        """When a batch is next ready."""
        return (Work("opening", it.auction.completed) for it in self.ready(date.max))

    def holders(self) -> set[ParticipantId]:
        return {holder for rows in self._new.values() for holder in rows}

    def awards(self, month: Month, holder: ParticipantId) -> Iterator[tuple[Product, Power]]:
        """A holder's awards for a month, in auctions that are complete and not yet invoiced."""
        for auction_id, rows in self._new.items():
            awards = self._auctions[auction_id].awards
            for row in rows.get(holder, ()):
                if awards.first_month[row] <= month <= awards.last_month[row]:
                    yield _product(awards, row), awards.power[row]

    def pcrrs(self, month: Month) -> list[Strip]:
        return [it.strip for it in self._pcrrs.waiting.values() if month in it.strip.months and not self._is_award(it)]

    def raise_alerts(self, alerts: Alerts, coming: Iterable[str]) -> Iterator[Event]:
        """Alert of rows that name an unknown auction, repeat an award, or changed after their invoice.

        `coming` names the auctions that are still to be cleared here.
        """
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
        """Whether a PCRR is also listed as a purchase in its auction's results."""
        if pcrr.auction_id not in self._auctions:
            return False
        awards = self._auctions[pcrr.auction_id].awards
        row = bisect_left(awards.crr_id, pcrr.crr_id)
        return (
            awards.crr_id[row : row + 1] == (pcrr.crr_id,)
            and awards.power[row] > 0
            and (awards.holder[row], _product(awards, row)) == (pcrr.participant_id, pcrr.strip.product)
        )

    def results(self) -> list[Results]:
        """Those of every completed auction, invoiced or not."""
        return list(self._auctions.values())

    def completion_days(self) -> list[date]:
        """The days on which the auctions that have not been invoiced yet were completed."""
        return [self._auctions[it].completed for it in self._new]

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


def by_holder(awards: Awards) -> dict[ParticipantId, list[int]]:
    """The rows of each holder's awards."""
    rows: dict[ParticipantId, list[int]] = {}
    for row, holder in enumerate(awards.holder):
        rows.setdefault(holder, []).append(row)
    return rows


class InvoiceLinesView(State):
    """The invoice-lines report. There are very many lines, so each invoice's document holds a table of them."""

    def __init__(self, market: Market, changes: Changes) -> None:
        self._market, self._changes = market, changes
        self._lots: dict[InvoiceId, list[tuple[AwardsInvoiced, Lot]]] = {}

    @applies
    def _invoiced(self, event: AwardsInvoiced) -> None:
        for lot in event.lots:
            self._lots.setdefault(lot.invoice_id, []).append((event, lot))
            self._changes.show("invoice-lines", lot.invoice_id, partial(self._lines, lot.invoice_id))

    def _lines(self, invoice_id: InvoiceId) -> Body:
        """An invoice's document. A month or a kind of PCRR is a column only where the lines differ in it."""
        lots = self._lots[invoice_id]
        (first, lot), tables = lots[0], [_columns(event, lot) for event, lot in lots]
        columns = tables[0]
        body = {
            "invoice_id": invoice_id,
            "auction_id": first.auction_id,
            "month": first.month,
            "participant_id": lot.holder,
            "counter_party": self._market.counter_party(lot.holder),
        }
        if len(lots) > 1:
            columns = {name: list(chain.from_iterable(it[name] for it in tables)) for name in columns}
            columns["month"] = [event.month for event, lot in lots for _ in lot.crr_id]
            del body["month"]
        if any(lot.pcrrs for _, lot in lots):
            columns["pcrr"] = [it for _, lot in lots for it in ("",) * (len(lot.crr_id) - len(lot.pcrrs)) + lot.pcrrs]
        else:
            body["pcrr"] = ""
        return body | {"columns": columns}


def _columns(event: AwardsInvoiced, lot: Lot) -> dict[str, Sequence[str]]:
    hours = {block: str(count) for block, count in event.hours.items()}
    return {
        "crr_id": lot.crr_id,
        "hedge": lot.hedge,
        "source": lot.source,
        "sink": lot.sink,
        "block": lot.block,
        "mw": list(map(megawatts, lot.power)),
        "hours": [hours[block] for block in lot.block],
        "price": list(map(_price, lot.price)),
        "amount": list(map(plain, lot.amount)),
        "option_charge": [plain(charge) if charge else "0.00" for charge in lot.option_charge],
    }


@lru_cache(2**17)  # an award has one price for all its months
def _price(price: Price) -> str:
    return trimmed(price, PRICE_PLACES)
