"""Paths' adders (Protocols 16.11.4.5(3)), each kept until a window comes or goes that could move it."""

import numpy as np

from wattfall_core.prices import Floats
from wattfall_credit.history import History, Revision
from wattfall_credit.paths import Ints
from wattfall_credit.windows import neighbours

_MOST_COMPARED = 128  # with more windows than this to look at, computing afresh is as quick
_WORTH_SIFTING, _SAMPLE_STEP = 500, 16
_UNKNOWN = -1


class Adders:
    """A path's slot holds the two values of its series between which the percentile lies, and the lower one's rank.

    With `only_positive`, an adder below zero may be given as any figure from it up to zero, which is quicker to find.
    """

    def __init__(self, history: History, only_positive: bool = False) -> None:
        self._history, self._only_positive = history, only_positive
        self.computed = 0
        self.forget()

    def forget(self) -> None:
        self._slots: dict[int, int] = {}
        self._source = self._sink = self._rank = np.empty(0, np.int64)
        self._low = self._high = np.empty(0)

    def slots(self, source_rows: Ints, sink_rows: Ints) -> Ints:
        paths, path_of = np.unique(source_rows << 32 | sink_rows, return_inverse=True)
        slots = np.array([self._slots.setdefault(it, len(self._slots)) for it in paths.tolist()], np.int64)
        if len(new := paths[slots >= len(self._rank)]):
            self._source, self._sink = np.append(self._source, new >> 32), np.append(self._sink, new & 2**32 - 1)
            self._rank = np.append(self._rank, np.full(len(new), _UNKNOWN))
            self._low, self._high = (np.append(it, np.zeros(len(new))) for it in (self._low, self._high))
        return slots[path_of]

    def revise(self, revision: Revision) -> None:
        """A window above both values changes neither, whether it comes or goes."""
        for windows, rows in revision.swapped:
            slots = np.flatnonzero(self._rank != _UNKNOWN)
            if rows is not None:
                slots = slots[rows[self._source[slots]] | rows[self._sink[slots]]]
            if windows.shape[1] <= _MOST_COMPARED:
                values = windows[self._sink[slots]] - windows[self._source[slots]]
                slots = slots[(values <= self._high[slots, None]).any(axis=1)]
            self._rank[slots] = _UNKNOWN

    def of(self, slots: Ints, percentile: int) -> Floats:
        """Interpolated linearly, in dollars per MWh. NaN for a path with no full window."""
        history, is_wanted = self._history, np.zeros(len(self._rank), dtype=bool)
        is_wanted[slots] = True
        own = np.flatnonzero(is_wanted)
        starts = history.path_starts(self._source[own], self._sink[own])
        own, starts = own[starts <= history.last], starts[starts <= history.last]
        rank, hundredths = np.divmod((history.last - starts) * percentile, 100)
        outdated = rank != self._rank[own]
        for start in np.unique(starts[outdated]).tolist():
            some, windows = own[outdated & (starts == start)], history.look_back[:, start - history.first :]
            self._rank[some] = at = (history.last - start) * percentile // 100
            self.computed += len(some)
            if self._only_positive and len(some) > _WORTH_SIFTING:
                # A rank's value among some of the days is never below its value among all.
                self._find(some, windows[:, ::_SAMPLE_STEP].copy(), at)
                some = some[self._high[some] > 0]
            self._find(some, windows, at)
        low, adders = self._low[own], np.full(len(self._rank), np.nan)
        adders[own] = low + (np.where(hundredths, self._high[own], low) - low) * hundredths / 100
        return adders[slots]

    def _find(self, slots: Ints, windows: Floats, rank: int) -> None:
        self._low[slots], self._high[slots] = neighbours(windows, self._source[slots], self._sink[slots], rank)
