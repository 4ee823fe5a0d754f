"""CARD: a month's auction revenue goes to load, less what refunds DAM claims (Protocols 7.5.7)."""

from collections.abc import Iterator, Mapping

from wattfall_balancing.items import DEDUCTION, credited, items_of
from wattfall_balancing.load import Shares
from wattfall_balancing.pools import Pool, allocated, pools_of
from wattfall_core.billing import Pooling, fundings, invoices_of
from wattfall_core.events.balancing import RevenueShared
from wattfall_core.events.base import Event
from wattfall_core.events.billing import AUCTION_REVENUE, Cycle, CycleInvoiced
from wattfall_core.market import Market
from wattfall_core.model import CycleId, ParticipantId
from wattfall_core.money import Cents, allocate, summed
from wattfall_core.terms import card_terms
from wattfall_core.times import Month
from wattfall_core.trace import Trace, figure, split


def card_invoices(
    market: Market,
    month: Month,
    revenue: Mapping[str, Cents],
    refunds: Mapping[CycleId, Cents],
    shares: Shares,
    pooled: Pooling | None,
) -> Iterator[Event]:
    """The refund is allocated over the pools by revenue, with their signs, and each pool's part by load share."""
    pools, refund = pools_of(revenue, shares), sum(refunds.values())
    parts = allocate(refund, {zone: pool.revenue for zone, pool in pools.items()})
    deductions = {zone: allocate(part, pools[zone].loads) for zone, part in parts.items() if part}
    earned, deducted = allocated(pools), summed(part for it in deductions.values() for part in it.items())
    amounts = summed([*deducted.items(), *credited(earned).items()])
    # A QSE in a pool of negative revenue gains by a refund. It bears nothing, and so gets no right.
    bearers = {qse: amount for qse, amount in deducted.items() if amount > 0}
    cycle_id = f"card-{month}"
    due, payout = card_terms(market, month, market.today)
    cycle = Cycle(
        cycle_id=cycle_id,
        kind="card",
        period=month,
        invoice_date=market.today,
        due_date=due,
        payout_date=payout,
        invoices=invoices_of(cycle_id, pooled(amounts) if pooled else amounts),
        keeps=summed([(AUCTION_REVENUE, -sum(revenue.values()))]),
        funds=fundings(refunds.items(), allocate(refund, bearers)),
    )
    yield RevenueShared(month=month, pools=dict(revenue), allocated=earned)
    if pooled:
        yield CycleInvoiced(issuer="balancing", cycle=cycle)
        return
    lines = {f"Auction revenue of {it.name}": credited(it.allocation) for it in pools.values()}
    traces, formula = _traces(pools, refunds, deductions), "deductions − allocations"
    yield CycleInvoiced(
        issuer="balancing",
        cycle=cycle,
        items=items_of(month, lines | {DEDUCTION: deducted}),
        trace=figure(f"CARD for {month}, initial", amounts, *traces, formula=formula, section="7.5.7"),
    )


def _traces(
    pools: Mapping[str, Pool], refunds: Mapping[CycleId, Cents], deductions: Mapping[str, Mapping[ParticipantId, Cents]]
) -> Iterator[Trace]:
    refund = figure(
        "refund of DAM claims",
        sum(refunds.values()),
        *(figure(f"For {cycle_id}", amount) for cycle_id, amount in refunds.items()),
        formula="the least of the eligible needs, the month's revenue and the cap",
        section="9.4.3(e)",
    )
    whole = figure("the month's revenue", sum(pool.revenue for pool in pools.values()))
    for zone, pool in pools.items():
        yield pool.trace()
        if deduction := deductions.get(zone):
            total = split(f"refund from {pool.name}", sum(deduction.values()), refund, pool.revenue_trace(), whole)
            yield pool.by_load(f"Deduction from {pool.name}", deduction, total)
