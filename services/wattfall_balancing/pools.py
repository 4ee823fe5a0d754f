"""A month's auction revenue, allocated pool by pool to load (Protocols 7.5.7(5), (6))."""

from collections.abc import Mapping
from typing import NamedTuple

from wattfall_balancing.load import Shares
from wattfall_core.events.auctions import MARKET_WIDE
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, Energy, allocate, summed
from wattfall_core.trace import Trace, figure, split


class Pool(NamedTuple):
    name: str
    revenue: Cents
    loads: dict[ParticipantId, Energy]
    basis: str
    allocation: dict[ParticipantId, Cents]

    def revenue_trace(self) -> Trace:
        return figure(f"revenue of {self.name}", self.revenue)

    def by_load(self, label: str, parts: Mapping[ParticipantId, Cents], total: Trace) -> Trace:
        return split(label, parts, total, figure("own load", self.loads, unit="MWh", note=self.basis), "all its load")

    def trace(self) -> Trace:
        return self.by_load(f"Allocation of {self.name}", self.allocation, self.revenue_trace())


def pools_of(revenue: Mapping[str, Cents], shares: Shares) -> dict[str, Pool]:
    """The revenue of a zone with no load joins the market-wide pool."""
    loads = shares.by_pool
    totals = summed((zone if zone in loads else MARKET_WIDE, amount) for zone, amount in revenue.items())
    return {
        zone: Pool(f"the {zone or 'market-wide'} pool", total, loads[zone], shares.basis, allocate(total, loads[zone]))
        for zone, total in totals.items()
    }


def allocated(pools: Mapping[str, Pool]) -> dict[ParticipantId, Cents]:
    return summed(part for pool in pools.values() for part in pool.allocation.items())
