"""One net invoice per holder, auction and operating month, or one for all its months (Protocols 9.8, 9.9.1)."""

from collections.abc import Iterator, Sequence
from itertools import count

from wattfall_auctions.bills import Bill, items_of, trace_of
from wattfall_auctions.lines import bidding_fee, by_month_and_holder, lot_of
from wattfall_auctions.uninvoiced import Batch
from wattfall_core.billing import invoices_of
from wattfall_core.calendars import hours_of
from wattfall_core.events.auctions import MARKET_WIDE, AuctionInvoiced, AwardsInvoiced, Lot, Revenue, RevenueInvoiced
from wattfall_core.events.base import Event
from wattfall_core.events.billing import AUCTION_REVENUE, BALANCING_ACCOUNT, Cycle, CycleInvoiced, invoice_id_in
from wattfall_core.events.inputs.crrs import PcrrAllocated
from wattfall_core.market import Market
from wattfall_core.model import CycleId, ParticipantId, Point
from wattfall_core.money import summed
from wattfall_core.terms import auction_terms
from wattfall_core.times import Month


def invoice(market: Market, batch: Batch) -> Iterator[Event]:
    """Prices follow the rules of the day on which the auction completed."""
    auction, rules = batch.auction, market.parameters_on(batch.auction.completed)
    if auction.minimum_price is not None:
        rules = rules.model_copy(update={"minimum_option_price": auction.minimum_price})
    rows = by_month_and_holder(auction.awards) if batch.with_awards else {}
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
        return Bill(month, lots, {it.participant_id: it.energy for it in bids if it.month == month}, rules)

    months = sorted({*rows, *pcrrs, *(it.month for it in bids)})
    is_whole = auction.kind == "long_term" and rules.long_term_invoicing == "whole"
    for together in [months] if is_whole and months else [[month] for month in months]:
        cycle_id = _unused_id(batch, together[0])
        bills = [bill(cycle_id, month, len(together) > 1) for month in together]
        yield from _cycle(market, batch, cycle_id, bills, deferred=auction.kind == "long_term" and not is_whole)
    yield AuctionInvoiced(
        auction_id=auction.auction_id,
        pcrrs=tuple(it.key for it in batch.pcrrs),
        bids=tuple(it.key for it in batch.bids),
    )


def _unused_id(batch: Batch, month: Month) -> CycleId:
    """Issued invoices never change, so what comes after them opens a further cycle."""
    stem = f"auction-{batch.auction.auction_id}-{month}"
    return next(it for n in count(1) if (it := f"{stem}-{n}" if n > 1 else stem) not in batch.used_ids)


def _cycle(market: Market, batch: Batch, cycle_id: CycleId, bills: Sequence[Bill], deferred: bool) -> Iterator[Event]:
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
        for holder in sorted({*pools, *bill.for_account}):
            charges = bill.for_account.get(holder, 0)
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
    totals = summed(part for bill in bills for part in bill.totals.items())
    charges = sum(sum(bill.for_account.values()) for bill in bills)
    cycle = Cycle(
        cycle_id=cycle_id,
        kind="auction",
        period=start if start == end else f"{start}/{end}",
        invoice_date=market.today,
        due_date=due,
        payout_date=payout,
        long_term=deferred,
        invoices=invoices_of(cycle_id, totals),
        keeps=summed([(AUCTION_REVENUE, sum(totals.values()) - charges), (BALANCING_ACCOUNT, charges)]),
    )
    trace = trace_of(batch.auction.auction_id, bills, totals)
    yield CycleInvoiced(issuer="auctions", cycle=cycle, items=items_of(bills), trace=trace)


def _pools(lot: Lot, zones: dict[Point, str]) -> dict[str, int]:
    """A line whose source and sink share a zone belongs to that zone's pool (Protocols 7.5.7(2))."""
    return summed(
        (zone if (zone := zones.get(source)) and zone == zones.get(sink) else MARKET_WIDE, amount)
        for source, sink, amount in zip(lot.source, lot.sink, lot.amount, strict=True)
    )
