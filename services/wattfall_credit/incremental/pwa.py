"""Finds each portfolio's worst window, which gives its PWA and FCEOBL: `formulas.pwa` for many portfolios at once."""

from collections.abc import Sequence
from math import inf

import numpy as np
from scipy.sparse import csr_array

from wattfall_core.prices import Floats
from wattfall_credit.formulas import greater_loss
from wattfall_credit.incremental.paths import Ints
from wattfall_credit.incremental.portfolios import Portfolio, PositionTable
from wattfall_credit.incremental.windows import HistoryChange, PriceHistory

_TIE = 1e-6  # days within this many dollars count as equal, and the earliest of them stands
_PORTFOLIOS_AT_ONCE = 256  # bounds the memory that their daily values take
_MOST_COMPARED = 8  # with more changed days than this, searching the look-back is as quick


def value_obligations(portfolios: Sequence[Portfolio], history: PriceHistory) -> None:
    """Search the whole look-back, and set each portfolio's `pwa_day`, `at_windows` and `fceobl`.

    A matrix product finds the day. That day is then valued position by position, because the product's last bits
    depend on what else is in the matrix.
    """
    for start in range(0, len(portfolios), _PORTFOLIOS_AT_ONCE):
        positions = PositionTable(portfolios[start : start + _PORTFOLIOS_AT_ONCE], history)
        days = _worst_days(positions, history)
        values = positions.sums(positions.values_on(history, days))
        for it, day, value in zip(positions.portfolios, days.tolist(), values.tolist(), strict=True):
            it.pwa_day, it.at_windows = day, value if day else inf
            it.fceobl = greater_loss(it.at_pwa, it.at_pwacp)


def _worst_days(positions: PositionTable, history: PriceHistory) -> Ints:
    """The day of the look-back on which each portfolio is worth least, or 0 if none of its paths has a window.

    A portfolio's value on every day is its net MWh at each point times the points' windows: one sparse product. But
    a path adds nothing before its first window. So the paths of a portfolio that start on the same day form a group,
    each group is a row of the product, and a row counts only from its start.
    """
    width, days = history.last + 1 - history.first, np.zeros(len(positions.portfolios), np.int64)
    starts = history.path_starts(positions.source_row, positions.sink_row) - history.first
    priced = np.flatnonzero(starts < width)
    if not len(priced):
        return days
    groups, group_of = np.unique(positions.owner[priced] * width + starts[priced], return_inverse=True)
    mwh, rows = positions.size[priced], np.concatenate([positions.sink_row[priced], positions.source_row[priced]])
    shape = len(groups), len(history.windows)
    net = csr_array((np.concatenate([mwh, -mwh]), (np.tile(group_of, 2), rows)), shape=shape)
    # Multiply by the whole array, spare days and all: a slice of it would be copied.
    values = np.asarray(net @ history.windows)[:, history.first - history.origin :][:, :width]

    # Add each portfolio's later groups to its earliest, and rule out the days before that one starts.
    owner, start = np.divmod(groups, width)
    is_first = np.diff(owner, prepend=-1) != 0
    firsts = np.flatnonzero(is_first)
    first_of = firsts[is_first.cumsum() - 1]
    for group in np.flatnonzero(~is_first).tolist():
        values[first_of[group], start[group] :] += values[group, start[group] :]
    values = values[firsts]
    for late in np.flatnonzero(start[firsts]).tolist():
        values[late, : start[firsts[late]]] = inf
    days[owner[firsts]] = history.first + (values <= values.min(axis=1, keepdims=True) + _TIE).argmax(axis=1)
    return days


class PwaTracker:
    """Keeps valued portfolios up to date as the windows change, searching only where the worst day may have moved."""

    def __init__(self, portfolios: Sequence[Portfolio], history: PriceHistory) -> None:
        self._history, self._positions = history, PositionTable(portfolios, history)
        self._days = np.array([it.pwa_day for it in portfolios])
        self._values = np.array([it.at_windows for it in portfolios])
        positions, rows = self._positions, len(history.windows)
        paths, path_of = np.unique(positions.source_row * rows + positions.sink_row, return_inverse=True)
        self._source_row, self._sink_row = np.divmod(paths, rows)
        firsts = positions.owner.searchsorted(np.arange(len(portfolios) + 1))
        self._mwh = csr_array((positions.size, path_of, firsts), shape=(len(portfolios), len(paths)))

    def advance_ties(self) -> list[Portfolio]:
        """Where a worst day has left the look-back and the new first day is just as bad, take that day instead.

        Returns the portfolios whose day moved. One whose sources and sinks share a proxy is worth the same on all
        days, and without this would be searched every day.
        """
        first = self._history.first
        if not (left := (self._days > 0) & (self._days < first)).any():
            return []
        is_tied = left & (self._values_on(first) == self._values)
        self._days[is_tied] = first
        moved = [self._positions.portfolios[it] for it in np.flatnonzero(is_tied).tolist()]
        for it in moved:
            it.pwa_day = first
        return moved

    def update(self, change: HistoryChange) -> list[Portfolio]:
        """Value again, and return, the portfolios whose worst day has left, may have changed, or has been beaten."""
        positions, history, days = self._positions, self._history, change.repriced_days
        again = (self._days > 0) & (self._days < history.first)
        if change.reassigned is not None:
            again |= positions.holding(change.reassigned)
        if change.repriced is not None:
            if (may_differ := (self._days >= days.start) | (len(days) > _MOST_COMPARED)).any():
                again |= may_differ & positions.holding(change.repriced)
            for day in days if len(days) <= _MOST_COMPARED else ():
                again |= self._values_on(day) < self._values - _TIE
        searched = [positions.portfolios[it] for it in np.flatnonzero(again).tolist()]
        value_obligations(searched, history)
        self._days[again], self._values[again] = [it.pwa_day for it in searched], [it.at_windows for it in searched]
        return searched

    def _values_on(self, day: int) -> Floats:
        """Each portfolio's value on a day. It adds in the order of `PositionTable.sums`, but prices a path once."""
        windows = self._history.windows[:, day - self._history.origin].copy()
        prices = windows[self._sink_row] - windows[self._source_row]
        return np.asarray(self._mwh @ np.where(np.isnan(prices), 0, prices))
