"""CARD: each month's CRR auction revenue is distributed to QSEs by their load (Protocols 7.5.7, 9.10).

The initial run deducts what refunds DAM short-pays. A true-up later invoices the difference that final load makes.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from wattfall_balancing.load import FinalRuns, Load, LoadShares
from wattfall_core.billing import Pooling, fundings, invoices_of
from wattfall_core.events.auctions import MARKET_WIDE
from wattfall_core.events.balancing import RevenueShared
from wattfall_core.events.base import Event
from wattfall_core.events.billing import AUCTION_REVENUE, Cycle, CycleInvoiced, Item
from wattfall_core.market import Market
from wattfall_core.model import CycleId, ParticipantId
from wattfall_core.money import Cents, added, allocate, negated, positive, summed
from wattfall_core.state import applies
from wattfall_core.terms import card_terms
from wattfall_core.times import Month
from wattfall_core.trace import Trace, allocation, figure, split, sum_of

Amounts = Mapping[ParticipantId, Cents]

DEDUCTION = "Deduction for the refund of DAM short-pays"


class Pool(NamedTuple):
    """The revenue of one zone or of the whole market, each QSE's load there, and each QSE's part of the revenue."""

    name: str
    revenue: Trace
    load: Trace
    allocation: Trace


def pools_of(revenue: Mapping[str, Cents], shares: LoadShares) -> dict[str, Pool]:
    """Allocate each pool's revenue by load share (Protocols 7.5.7(5), (6)).

    The revenue of a zone with no load joins the market-wide pool.
    """
    totals = summed((zone if zone in shares.by_pool else MARKET_WIDE, amount) for zone, amount in revenue.items())
    pools = {}
    for zone, total in totals.items():
        name = f"the {zone or 'market-wide'} pool"
        own, load = figure(f"revenue of {name}", total), shares.load_in(zone)
        pools[zone] = Pool(name, own, load, allocation(f"Allocation of {name}", own, load, "all its load"))
    return pools


def deductions_from(pools: Mapping[str, Pool], refund: Trace) -> dict[str, Trace]:
    """What each QSE gives up for the refund, by pool (Protocols 7.5.7(1)).

    The refund is allocated over the pools by revenue, with their signs, and each pool's part by load share.
    """
    whole = figure("the month's revenue", sum(pool.revenue.total for pool in pools.values()))
    deductions = {}
    for zone, part in allocate(refund.total, {zone: pool.revenue.total for zone, pool in pools.items()}).items():
        if part:
            pool = pools[zone]
            from_pool = split(f"refund from {pool.name}", part, refund, pool.revenue, whole)
            deductions[zone] = allocation(f"Deduction from {pool.name}", from_pool, pool.load, "all its load")
    return deductions


def card_invoices(
    market: Market,
    month: Month,
    revenue: Mapping[str, Cents],
    refunds: Mapping[CycleId, Cents],
    shares: LoadShares,
    merge: Pooling | None,
) -> Iterator[Event]:
    """A month's initial CARD invoices: each QSE's deductions, less its allocations (Protocols 9.10(1))."""
    formula = "the least of the eligible needs, the month's revenue and the cap"
    refund = refund_of(refunds, formula=formula, section="9.4.3(e)")
    pools = pools_of(revenue, shares)
    deductions = deductions_from(pools, refund)
    allocated, deducted = _by_qse(pool.allocation for pool in pools.values()), _by_qse(deductions.values())
    invoiced = figure(
        f"CARD for {month}, initial",
        added([deducted, credited(allocated)]),
        *(it for zone, pool in pools.items() for it in (pool.allocation, deductions.get(zone)) if it),
        formula="deductions − allocations",
        section="7.5.7",
    )
    # A QSE in a pool of negative revenue gains by a refund. It bears nothing, and so gets no right.
    bearers = positive(deducted)
    cycle_id, (due, payout) = f"card-{month}", card_terms(market, month, market.today)
    cycle = Cycle(
        cycle_id=cycle_id,
        kind="card",
        period=month,
        invoice_date=market.today,
        due_date=due,
        payout_date=payout,
        invoices=invoices_of(cycle_id, merge(invoiced.parts) if merge else invoiced.parts),
        keeps=summed([(AUCTION_REVENUE, -sum(revenue.values()))]),
        funds=fundings(refunds.items(), allocate(refund.total, bearers)),
    )
    items = () if merge else items_of(month, _revenue_lines(pools) | {DEDUCTION: deducted})
    yield RevenueShared(month=month, pools=dict(revenue), allocated=allocated)
    yield CycleInvoiced(issuer="balancing", cycle=cycle, items=items, trace=invoiced)


def true_up_invoices(market: Market, before: RevenueShared, final_shares: LoadShares) -> Iterator[Event]:
    """What each QSE was allocated before, less its allocations by final load (Protocols 7.5.7(4), 9.10(2)).

    The deduction for refunds stays with those who bore it, since they hold the rights. Once those are repaid, each QSE
    has exactly its final share.
    """
    month, pools = before.month, pools_of(before.pools, final_shares)
    allocated = _by_qse(pool.allocation for pool in pools.values())
    invoiced = figure(
        f"CARD for {month}, final",
        summed([*before.allocated.items(), *credited(allocated).items()]),
        figure("Allocated before", before.allocated, note="a deduction for refunds stays as it was invoiced"),
        *(pool.allocation for pool in pools.values()),
        formula="allocated before − allocations by final load",
        section="9.10(2)",
    )
    count = before.true_ups + bool(invoiced.parts)
    yield RevenueShared(month=month, pools=before.pools, allocated=allocated, final=True, true_ups=count)
    if not invoiced.parts:
        return
    cycle_id = f"card-{month}-final" + (f"-{count}" if count > 1 else "")
    due, payout = card_terms(market, month, market.today, "final")
    cycle = Cycle(
        cycle_id=cycle_id,
        kind="card",
        period=month,
        invoice_date=market.today,
        due_date=due,
        payout_date=payout,
        final=True,
        invoices=invoices_of(cycle_id, invoiced.parts),
    )
    lines = _revenue_lines(pools, ", by final load") | {"Less auction revenue allocated before": before.allocated}
    yield CycleInvoiced(issuer="balancing", cycle=cycle, items=items_of(month, lines), trace=invoiced)


class TrueUps(FinalRuns):
    """Issues CARD's true-ups."""

    def __init__(self, market: Market, load: Load) -> None:
        super().__init__(market, load)
        self._shared: dict[Month, RevenueShared] = {}

    def issue(self) -> Iterator[Event]:
        """Invoice each true-up whose day has come."""
        for month, shares in self.due():
            yield from true_up_invoices(self._market, self._shared[month], shares)

    def contents(self) -> object:
        """What it holds now, to compare with another copy."""
        return self._shared.copy(), self._new_load.copy()

    def _has_run(self, month: Month) -> bool:
        return month in self._shared

    @applies
    def _revenue_shared(self, event: RevenueShared) -> None:
        self._shared[event.month] = event
        if event.final:
            self._new_load.discard(event.month)


def refund_of(refunds: Mapping[CycleId, Cents], **details: str) -> Trace:
    """The sum of what one fund refunds to each short-paid cycle."""
    return sum_of("refund of DAM claims", *(figure(f"For {it}", part) for it, part in refunds.items()), **details)


def credited(amounts: Amounts) -> Amounts:
    """The amounts as an invoice shows them when the operator pays them: negative."""
    return negated(amounts)


def items_of(month: Month, lines: Mapping[str, Amounts]) -> tuple[Item, ...]:
    """An invoice item for each description that has any amount."""
    return tuple(
        Item(description=description, period=month, amounts=amounts)
        for description, line in lines.items()
        if (amounts := summed(line.items()))
    )


def _revenue_lines(pools: Mapping[str, Pool], suffix: str = "") -> dict[str, Amounts]:
    return {f"Auction revenue of {it.name}{suffix}": credited(it.allocation.parts) for it in pools.values()}


def _by_qse(figures: Iterable[Trace]) -> dict[ParticipantId, Cents]:
    return added(it.parts for it in figures)
