"""What uplift offers to those who play it forward: the forecast and the stress test. They use nothing else of it.

`UpliftForward` follows the journal, and `fork` gives an `UpliftCopy` on which the sets to come are issued or summed.
"""

from bisect import bisect_left
from collections import Counter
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
from wattfall_core.times import DAY, Month, months_later
from wattfall_uplift.activity import Activity, Shares, totals_of
from wattfall_uplift.invoices import uplift_invoices
from wattfall_uplift.sets import LastSet, by_activity_month, next_set_day, parts_on, periods_after

_MOST_YEARS = 300  # what the cap leaves for later than this is never uplifted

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
        return bool(parts_on(self._market, day, needs, self._last_set.day))

    def fork(self, market: Market) -> "UpliftCopy":
        """A copy that runs on `market`. It shares the activity, so it holds only until more of that comes."""
        return UpliftCopy(market, self._activity, copy(self._last_set))


class UpliftCopy:
    """Uplift that is played forward. Apply each event to `states`.

    It never waits for activity: a month with none takes the latest month's, or else a blank bearer.
    """

    def __init__(self, market: Market, activity: Activity, last_set: LastSet) -> None:
        self._market, self._activity, self._last_set = market, activity, last_set
        self._shares: dict[tuple[Month, Defaulters, str], Shares] = {}

    def states(self) -> Sequence[State]:
        return (self._last_set,)

    def next_set_day(self, needs: Sequence[Need]) -> date | None:
        """The first day after today on which a set is due, if the needs stay as they are."""
        return next_set_day(self._market, self._market.today, needs, self._last_set.day)

    def issue_set(self, needs: Sequence[Need], defaulters: Defaulters, merge: Pooling) -> Iterator[Event]:
        """Today's set, if one is due."""
        market, rules = self._market, self._market.parameters
        if parts := parts_on(market, market.today, needs, self._last_set.day):
            months = by_activity_month(rules, needs, parts)
            shared = [(it, self._latest_shares(month, defaulters, totals_of(rules))) for month, it in months.items()]
            yield uplift_invoices(market, shared, merge)

    def sum_sets(
        self, needs: Sequence[Need], defaulters: Defaulters, after: date, term_ends: Sequence[date]
    ) -> SummedSets:
        """All the sets that the needs take after a day, summed and not issued: a large default takes a century of them.

        A set is in term 0 if it is issued by the first of `term_ends`, in term 1 if by the second, and so on.
        """
        market, last_set = self._market, self._last_set.day
        limit = months_later(market.today, 12 * _MOST_YEARS)
        uplifted = Counter[tuple[int, Month, str]]()
        while (day := next_set_day(market, max(after, last_set), needs, last_set)) and day < limit:
            rules, term = market.parameters_on(day), bisect_left(term_ends, day)
            parts = parts_on(market, day, needs, date.min)
            # While the cap is within one need, each set is like the last, and only their days have to be counted.
            alike = min(need.amount // parts[need.cycle_id] for need in needs if need.cycle_id in parts)
            end = min([limit, *(it + DAY for it in term_ends[term:])])
            count, last_set = _count_sets(market, day, alike, end)
            parts = {cycle_id: part * count for cycle_id, part in parts.items()}
            for month, amounts in by_activity_month(rules, needs, parts).items():
                uplifted[term, month, totals_of(rules)] += sum(amounts.values())
            needs = [
                it.model_copy(update={"amount": it.amount - parts[it.cycle_id]}) if it.cycle_id in parts else it
                for it in needs
                if parts.get(it.cycle_id) != it.amount
            ]
        borne = [
            (term, self._latest_shares(month, defaulters, totals).allocate(amount)[1])
            for (term, month, totals), amount in uplifted.items()
        ]
        return SummedSets(borne, uplift_terms(market, last_set)[1] if borne else date.min)

    def _latest_shares(self, month: Month, defaulters: Defaulters, totals: str) -> Shares:
        if (key := (month, defaulters, totals)) not in self._shares:
            self._shares[key] = self._activity.latest_shares(*key) or Shares(month, {}, {"": 1}, {"": {"": 1}})
        return self._shares[key]


def _count_sets(market: Market, first: date, most: int, end: date) -> tuple[int, date]:
    """How many sets there are from `first` on, before `end` and under the same parameters, and the last one's day."""
    _, change, rules = next(periods_after(market, first - DAY))
    end, spacing, last = min(end, change), max(1, rules.uplift_spacing_days) * DAY, first
    for count in range(1, most):
        if (day := market.calendar.business_day_from(last + spacing)) >= end:
            return count, last
        last = day
    return most, last
