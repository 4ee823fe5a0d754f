"""PWA and FCEOBL (Protocols 16.11.4.5(2))."""

from collections.abc import Sequence
from math import inf

import numpy as np
from scipy.sparse import csr_array

from wattfall_core.prices import Floats
from wattfall_credit.history import History, Revision
from wattfall_credit.paths import Ints
from wattfall_credit.portfolio import Legs, Portfolio

_TIE = 1e-6  # days within this many dollars count as equal, and the earliest of them stands
_PORTFOLIOS_AT_ONCE = 256  # bounds the memory that their series take
_MOST_COMPARED = 8  # with more changed days than this, searching the look-back is as quick


def find_worst_days(portfolios: Sequence[Portfolio], history: History) -> None:
    """The day is found by a matrix product, and then valued leg by leg, so that its figure has one value."""
    for start in range(0, len(portfolios), _PORTFOLIOS_AT_ONCE):
        legs = Legs(portfolios[start : start + _PORTFOLIOS_AT_ONCE], history)
        days = _lowest_days(legs, history)
        values = legs.sums(legs.at(history, days))
        for it, day, value in zip(legs.portfolios, days.tolist(), values.tolist(), strict=True):
            it.worst_day, it.at_worst = day, value if day else inf
            it.fceobl = -min(0.0, it.at_worst, it.at_auction)


def _lowest_days(legs: Legs, history: History) -> Ints:
    """A leg counts from its first window, so a portfolio's legs are netted by point in groups that start together."""
    width, days = history.last + 1 - history.first, np.zeros(len(legs.portfolios), np.int64)
    starts = history.path_starts(legs.source_row, legs.sink_row) - history.first
    priced = np.flatnonzero(starts < width)
    if not len(priced):
        return days
    groups, group_of = np.unique(legs.owner[priced] * width + starts[priced], return_inverse=True)
    energy, rows = legs.size[priced], np.concatenate([legs.sink_row[priced], legs.source_row[priced]])
    net = csr_array(
        (np.concatenate([energy, -energy]), (np.tile(group_of, 2), rows)), shape=(len(groups), len(history.windows))
    )
    # The whole array, spare days and all: a slice of it would be copied.
    series = np.asarray(net @ history.windows)[:, history.first - history.origin :][:, :width]
    owner, start = np.divmod(groups, width)
    is_first = np.diff(owner, prepend=-1) != 0
    firsts = np.flatnonzero(is_first)
    first_of = firsts[is_first.cumsum() - 1]
    for group in np.flatnonzero(~is_first).tolist():
        series[first_of[group], start[group] :] += series[group, start[group] :]
    series = series[firsts]
    for late in np.flatnonzero(start[firsts]).tolist():
        series[late, : start[firsts[late]]] = inf
    days[owner[firsts]] = history.first + (series <= series.min(axis=1, keepdims=True) + _TIE).argmax(axis=1)
    return days


class WorstDays:
    """Watches all the market's portfolios, and searches again only those whose worst day may have changed."""

    def __init__(self, portfolios: Sequence[Portfolio], history: History) -> None:
        self._history, self._legs = history, Legs(portfolios, history)
        self._days = np.array([it.worst_day for it in portfolios])
        self._values = np.array([it.at_worst for it in portfolios])
        legs, rows = self._legs, len(history.windows)
        paths, path_of = np.unique(legs.source_row * rows + legs.sink_row, return_inverse=True)
        self._source_row, self._sink_row = np.divmod(paths, rows)
        firsts = legs.owner.searchsorted(np.arange(len(portfolios) + 1))
        self._energy = csr_array((legs.size, path_of, firsts), shape=(len(portfolios), len(paths)))

    def slide(self) -> list[Portfolio]:
        """Where a worst day has left the look-back and the first day is just as bad, that one takes its place.

        A portfolio whose ends share a proxy is worth the same on all days, and would be searched on each.
        """
        legs, first = self._legs, self._history.first
        if not (left := (self._days > 0) & (self._days < first)).any():
            return []
        slides = left & (self._on(first) == self._values)
        self._days[slides], slid = first, [legs.portfolios[it] for it in np.flatnonzero(slides).tolist()]
        for it in slid:
            it.worst_day = first
        return slid

    def revise(self, revision: Revision) -> list[Portfolio]:
        legs, history, days = self._legs, self._history, revision.days
        again = (self._days > 0) & (self._days < history.first)
        if revision.moved is not None:
            again |= legs.holding(revision.moved)
        if revision.repriced is not None:
            if (in_doubt := (self._days >= days.start) | (len(days) > _MOST_COMPARED)).any():
                again |= in_doubt & legs.holding(revision.repriced)
            for day in days if len(days) <= _MOST_COMPARED else ():
                again |= self._on(day) < self._values - _TIE
        searched = [legs.portfolios[it] for it in np.flatnonzero(again).tolist()]
        find_worst_days(searched, history)
        self._days[again], self._values[again] = [it.worst_day for it in searched], [it.at_worst for it in searched]
        return searched

    def _on(self, day: int) -> Floats:
        """Each portfolio's value. It sums the legs in their order, as `Legs.sums` does, but prices each path once."""
        windows = self._history.windows[:, day - self._history.origin].copy()
        prices = windows[self._sink_row] - windows[self._source_row]
        return np.asarray(self._energy @ np.where(np.isnan(prices), 0, prices))
