"""What uplift offers to those who play it forward: the forecast and the stress test. They use nothing else of it.

`UpliftForward` follows the journal, and `fork` gives an `UpliftCopy` on which the sets to come are issued or summed.
"""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from datetime import date
from functools import partial
from typing import NamedTuple

from wattfall_core.billing import Pooling
from wattfall_core.columns import Roster
from wattfall_core.events.base import Event
from wattfall_core.events.payments import Need
from wattfall_core.events.standing import StandingChanged
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents, less
from wattfall_core.state import State
from wattfall_core.terms import uplift_terms
from wattfall_core.times import Month
from wattfall_uplift.activity import Activity
from wattfall_uplift.events import ParticipantExempted
from wattfall_uplift.sets import (
    LastSet,
    by_activity_month,
    needs_to_uplift,
    next_set_day,
    remaining_sets,
    uplift_invoices,
)
from wattfall_uplift.shares import ActivityShares, Sharing, sharing_of

Defaulters = tuple[CounterPartyId, ...]
BearersEvent = StandingChanged | ParticipantExempted  # these change who is invoiced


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

    def fork(self, market: Market, roster: Roster | None = None) -> "UpliftCopy":
        """A copy that runs on `market`. It shares the activity, so it holds only until more of that comes.

        With a roster of the participants, its sets are shared out as columns.
        """
        return UpliftCopy(market, self._activity, copy(self._last_set), roster)


class UpliftCopy:
    """Uplift that is played forward. Apply each event to `states`.

    It never waits for activity: a month with none takes the latest month's, or else a blank bearer.
    """

    def __init__(self, market: Market, activity: Activity, last_set: LastSet, roster: Roster | None) -> None:
        self._market, self._activity, self._last_set, self._roster = market, activity, last_set, roster
        self._shares: dict[tuple[Month, Defaulters, Sharing], ActivityShares] = {}  # by the month that is asked for
        self._lent: dict[tuple[Month, Defaulters, Sharing], ActivityShares] = {}  # by the month that they are of

    def states(self) -> Sequence[State]:
        return (self._last_set,)

    def fork(self, market: Market) -> "UpliftCopy":
        twin = UpliftCopy(market, self._activity, copy(self._last_set), self._roster)
        twin._shares, twin._lent = self._shares, self._lent
        return twin

    def checkpoint(self) -> object:
        """All that later sets read, and that they or a routine event can change."""
        return self._last_set.day

    def next_set_day(self, needs: Sequence[Need]) -> date | None:
        """The first day after today on which a set is due, if the needs stay as they are."""
        return next_set_day(self._market, self._market.today, needs, self._last_set.day)

    def issue_set(self, needs: Sequence[Need], defaulters: Defaulters, merge: Pooling) -> Iterator[Event]:
        """Today's set, if one is due."""
        market, rules = self._market, self._market.parameters
        if parts := needs_to_uplift(market, market.today, needs, self._last_set.day):
            months, sharing = by_activity_month(rules, needs, parts), sharing_of(rules)
            left_out = self._activity.left_out(sharing, defaulters)
            shared = [(it, self._latest_shares(month, left_out, sharing)) for month, it in months.items()]
            yield uplift_invoices(market, shared, partial(self._merge_payers, merge, defaulters))

    def _merge_payers(
        self, merge: Pooling, defaulters: Defaulters, amounts: Mapping[ParticipantId, Cents]
    ) -> Mapping[ParticipantId, Cents]:
        """A set has no payees to cut, so those who will pay can be merged even if a defaulter is invoiced too."""
        apart = {it: amounts[it] for firm in defaulters for it in self._market.members.get(firm, ()) if it in amounts}
        return {**merge(less(amounts, apart) if apart else amounts), **apart}

    def sum_sets(
        self, needs: Sequence[Need], defaulters: Defaulters, after: date, term_ends: Sequence[date]
    ) -> SummedSets:
        """All the sets that the needs take after a day, summed and not issued: a large default takes a century of them.

        A set is in term 0 if it is issued by the first of `term_ends`, in term 1 if by the second, and so on.
        Defaulters bear none of it even where they are invoiced, since what they leave unpaid comes back to the others.
        """
        market = self._market
        uplifted, last_set = remaining_sets(market, needs, self._last_set.day, after, term_ends)
        borne = []
        for (term, month, sharing), amount in uplifted.items():
            left_out = tuple(sorted({*defaulters, *self._activity.left_out(sharing, defaulters)}))
            borne.append((term, self._latest_shares(month, left_out, sharing).allocate(amount)[1]))
        return SummedSets(borne, uplift_terms(market, last_set)[1] if borne else date.min)

    def _latest_shares(self, month: Month, left_out: Defaulters, sharing: Sharing) -> ActivityShares:
        if (key := (month, left_out, sharing)) not in self._shares:
            shares = self._activity.latest_shares(*key) or ActivityShares(month, {}, {"": 1}, {"": {"": 1}})
            # Many months take the same latest one's shares, which remember each amount that they have shared.
            if (lent := (shares.month, left_out, sharing)) not in self._lent:
                self._lent[lent] = shares.as_columns(self._roster) if self._roster else shares
            self._shares[key] = self._lent[lent]
        return self._shares[key]
