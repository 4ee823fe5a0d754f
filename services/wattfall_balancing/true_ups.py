"""CARD true-ups: the difference that final load makes (Protocols 7.5.7(4), 9.10(2)).

The deduction for refunds stays with those who bore it, since they hold the rights. Once those are repaid, each QSE has
exactly its final share.
"""

from collections.abc import Iterator

from wattfall_balancing.items import credited, items_of
from wattfall_balancing.load import Load, Shares
from wattfall_balancing.pools import allocated, pools_of
from wattfall_core.billing import invoices_of
from wattfall_core.events.balancing import RevenueShared
from wattfall_core.events.base import Event
from wattfall_core.events.billing import Cycle, CycleInvoiced
from wattfall_core.events.inputs.metering import LoadMetered
from wattfall_core.market import Market
from wattfall_core.money import summed
from wattfall_core.state import State, applies
from wattfall_core.terms import card_day, card_terms
from wattfall_core.times import Month, month_of
from wattfall_core.trace import figure


class TrueUps(State):
    def __init__(self, market: Market, load: Load) -> None:
        self._market, self._load = market, load
        self._shared: dict[Month, RevenueShared] = {}
        self._new_load: set[Month] = set()

    def coming(self) -> list[Month]:
        """The months that wait only for their day."""
        return [month for month in self._open() if not self._load.lacks(month)]

    def lacking(self) -> dict[Month, str]:
        """What final load lacks, of each month whose day has come."""
        return {month: what for month in self._open() if self._is_due(month) and (what := self._load.lacks(month))}

    def issue(self) -> Iterator[Event]:
        for month in filter(self._is_due, self.coming()):
            if shares := self._load.shares(month, "final"):
                yield from _true_up(self._market, self._shared[month], shares)

    def _open(self) -> list[Month]:
        return sorted(self._new_load & self._shared.keys())

    def _is_due(self, month: Month) -> bool:
        return card_day(self._market, month, "final") <= self._market.today

    @applies
    def _metered(self, event: LoadMetered) -> None:
        if event.run == "final":
            self._new_load.add(month_of(event.day))

    @applies
    def _revenue_shared(self, event: RevenueShared) -> None:
        self._shared[event.month] = event
        if event.final:
            self._new_load.discard(event.month)


def _true_up(market: Market, before: RevenueShared, shares: Shares) -> Iterator[Event]:
    month, pools = before.month, pools_of(before.pools, shares)
    earned = allocated(pools)
    amounts = summed([*before.allocated.items(), *credited(earned).items()])
    count = before.true_ups + bool(amounts)
    yield RevenueShared(month=month, pools=before.pools, allocated=earned, final=True, true_ups=count)
    if not amounts:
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
        invoices=invoices_of(cycle_id, amounts),
    )
    lines = {f"Auction revenue of {it.name}, by final load": credited(it.allocation) for it in pools.values()}
    trace = figure(
        f"CARD for {month}, final",
        amounts,
        figure("Allocated before", before.allocated, note="a deduction for refunds stays as it was invoiced"),
        *(pool.trace() for pool in pools.values()),
        formula="allocated before − allocations by final load",
        section="9.10(2)",
    )
    items = items_of(month, lines | {"Less auction revenue allocated before": before.allocated})
    yield CycleInvoiced(issuer="balancing", cycle=cycle, items=items, trace=trace)
