"""What uplift offers to those who play it forward: the forecast and the stress test. They use nothing else of it.

`UpliftForward` follows the journal, and `fork` gives an `UpliftCopy` on which the sets to come are issued or summed.
"""

from collections.abc import Iterator, Sequence
from copy import copy
from datetime import date
from typing import NamedTuple

from wattfall_core.billing import Pooling
from wattfall_core.events.base import Event
from wattfall_core.events.payments import Need
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents
from wattfall_core.state import State
from wattfall_core.terms import uplift_terms
from wattfall_core.times import Month
from wattfall_uplift.activity import Activity
from wattfall_uplift.sets import (
    LastSet,
    by_activity_month,
    needs_to_uplift,
    next_set_day,
    remaining_sets,
    uplift_invoices,
)
from wattfall_uplift.shares import ActivityShares, totals_of

Defaulters = tuple[CounterPartyId, ...]


class SummedSets(NamedTuple):
    """Who bears a series of sets, each part with the number of its term, and the day on which the last is paid out."""

    parts: list[tuple[int, dict[ParticipantId, Cents]]]
    payout_date: date


class UpliftForward:
    """The activity and the last set as they stand. Apply each of the journal's events to `states`."""

    def __init__(self, market: Market) -> None:
        self._market, self._activity, self._last_set = market, Activity(market), LastSet()

    def states(self) -> Sequence[State]:
        return self._activity, self._last_set

    def is_set_due(self, day: date, needs: Sequence[Need]) -> bool:
        """Whether a set may be issued on that day for any of the needs."""
        return bool(needs_to_uplift(self._market, day, needs, self._last_set.day))

    def fork(self, market: Market) -> "UpliftCopy":
        """A copy that runs on `market`. It shares the activity, so it holds only until more of that comes."""
        return UpliftCopy(market, self._activity, copy(self._last_set))


class UpliftCopy:
    """Uplift that is played forward. Apply each event to `states`.

    It never waits for activity: a month with none takes the latest month's, or else a blank bearer.
    """

    def __init__(self, market: Market, activity: Activity, last_set: LastSet) -> None:
        self._market, self._activity, self._last_set = market, activity, last_set
        self._shares: dict[tuple[Month, Defaulters, str], ActivityShares] = {}

    def states(self) -> Sequence[State]:
        return (self._last_set,)

    def next_set_day(self, needs: Sequence[Need]) -> date | None:
        """The first day after today on which a set is due, if the needs stay as they are."""
        return next_set_day(self._market, self._market.today, needs, self._last_set.day)

    def issue_set(self, needs: Sequence[Need], defaulters: Defaulters, merge: Pooling) -> Iterator[Event]:
        """Today's set, if one is due."""
        market, rules = self._market, self._market.parameters
        if parts := needs_to_uplift(market, market.today, needs, self._last_set.day):
            months = by_activity_month(rules, needs, parts)
            shared = [(it, self._latest_shares(month, defaulters, totals_of(rules))) for month, it in months.items()]
            yield uplift_invoices(market, shared, merge)

    def sum_sets(
        self, needs: Sequence[Need], defaulters: Defaulters, after: date, term_ends: Sequence[date]
    ) -> SummedSets:
        """All the sets that the needs take after a day, summed and not issued: a large default takes a century of them.

        A set is in term 0 if it is issued by the first of `term_ends`, in term 1 if by the second, and so on.
        """
        market = self._market
        uplifted, last_set = remaining_sets(market, needs, self._last_set.day, after, term_ends)
        borne = [
            (term, self._latest_shares(month, defaulters, totals).allocate(amount)[1])
            for (term, month, totals), amount in uplifted.items()
        ]
        return SummedSets(borne, uplift_terms(market, last_set)[1] if borne else date.min)

    def _latest_shares(self, month: Month, defaulters: Defaulters, totals: str) -> ActivityShares:
        if (key := (month, defaulters, totals)) not in self._shares:
            self._shares[key] = self._activity.latest_shares(*key) or ActivityShares(month, {}, {"": 1}, {"": {"": 1}})
        return self._shares[key]
