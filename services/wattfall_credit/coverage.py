"""What is wrong with the price history of the points that firms hold."""

from datetime import date
from typing import NamedTuple

import numpy as np

from wattfall_core.model import CounterPartyId, Point
from wattfall_credit.fce import Fce
from wattfall_credit.history import NEVER
from wattfall_credit.options import earning
from wattfall_credit.paths import Ints, Mask, Points, unpacked
from wattfall_credit.touched import Touched


class Caveats(NamedTuple):
    """Of one firm's FCE, as its report shows them. Each is blank where all is well."""

    unpriced_points: str
    history_only_from: str
    prices_only_to: str


class Coverage:
    """By point: `_starts` is a first window that is late, or NEVER, and `_ends` a last price that is old. Else 0."""

    def __init__(self, fce: Fce, points: Points, touched: Touched) -> None:
        self._fce, self._points, self._touched = fce, points, touched
        self._held: dict[CounterPartyId, Ints] = {}  # the points that each firm's FCE depends on
        self._holders = self._starts = self._ends = np.empty(0, np.int64)
        self._incomplete: set[CounterPartyId] = set()
        self._version = 0

    def is_incomplete(self, firm: CounterPartyId) -> bool:
        return firm in self._incomplete

    def caveats(self, firm: CounterPartyId) -> Caveats:
        held = self._held.get(firm, np.empty(0, np.int64))
        starts, ends = self._starts[held], self._ends[held]
        start, end = int(starts[starts < NEVER].max(initial=0)), int(ends[ends > 0].min(initial=NEVER))
        return Caveats(
            " ".join(sorted(self._points.names[it] for it in held[starts == NEVER].tolist())),
            date.fromordinal(start).isoformat() if start else "",
            date.fromordinal(end).isoformat() if end < NEVER else "",
        )

    def missing(self) -> list[Point]:
        return self._named(self._starts == NEVER)

    def short(self) -> list[Point]:
        return self._named((self._starts > 0) & (self._starts < NEVER))

    def stale(self, before: date) -> dict[date, list[Point]]:
        """By their last day with a price."""
        ends = np.unique(self._ends[(self._holders > 0) & (self._ends > 0) & (self._ends < before.toordinal())])
        return {date.fromordinal(end): self._named(self._ends == end) for end in ends.tolist()}

    def refresh(self) -> None:
        fce, history = self._fce, self._fce.history
        fce.refresh()
        if self._version == fce.version:
            return
        self._version, firms, fce.rebuilt = fce.version, fce.rebuilt, set()
        if growth := len(history.series.of) - len(self._holders):
            self._holders, self._starts, self._ends = (
                np.pad(it, (0, growth)) for it in (self._holders, self._starts, self._ends)
            )
        for firm in firms:
            self._hold(firm)
        if self._holders.any():
            starts, ends = history.starts(history.series.of), history.priced_through(history.series.of)
            starts, ends = starts * (starts > history.first), ends * ((ends < history.last) & (starts < NEVER))
            if (differs := (starts != self._starts) | (ends != self._ends)).any():
                firms.update(firm for firm, held in self._held.items() if differs[held].any())
            self._starts, self._ends = starts, ends
        self._incomplete -= firms
        self._incomplete.update(it for it in firms if (self._starts[self._held[it]] == NEVER).any())
        self._touched.crrs(firms)

    def _hold(self, firm: CounterPartyId) -> None:
        portfolios, is_held = self._fce.book.of(firm), np.zeros(len(self._holders), dtype=bool)
        keys = [it.obligations for it in portfolios] + [it.options for it in earning(portfolios, self._fce.basis.today)]
        if keys:
            source, sink, _ = unpacked(np.concatenate(keys))
            is_held[source] = is_held[sink] = True
        if firm in self._held:
            self._holders[self._held[firm]] -= 1
        self._holders += is_held
        self._held[firm] = np.flatnonzero(is_held)

    def _named(self, points: Mask) -> list[Point]:
        return sorted(self._points.names[it] for it in np.flatnonzero(points & (self._holders > 0)).tolist())
