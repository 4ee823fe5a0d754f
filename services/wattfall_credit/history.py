"""The look-back: every series' price windows, extended by a day or mended where prices changed."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from wattfall_core.calendars import BLOCKS
from wattfall_core.events.inputs.credit import PricesExcluded
from wattfall_core.events.inputs.market import PointListed
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.prices import Floats, Prices
from wattfall_core.state import State, applies
from wattfall_credit.basis import Basis, look_back_start
from wattfall_credit.means import DailyMeans
from wattfall_credit.paths import Ints, Mask, Points
from wattfall_credit.series import Series
from wattfall_credit.windows import rolling, window_lengths

NEVER = date.max.toordinal()
_SPARE_DAYS = 16  # the windows are moved along their array this often
_SERIES_AT_ONCE = 32  # their working arrays stay in the processor's cache


@dataclass
class Revision:
    """How the look-back differs from what it was."""

    afresh: bool = False
    rolled: bool = False
    moved: Mask | None = None  # points that take another series
    repriced: Mask | None = None  # points whose prices changed
    days: range = range(0)  # the days on which that changed a window
    # Windows that have come or gone: by row and day, with the rows that they concern.
    swapped: list[tuple[Floats, Mask | None]] = field(default_factory=list)


class History(State):
    """`windows` has a row for each series and block, and a column for each day from `origin`. Days are ordinals."""

    def __init__(self, basis: Basis, prices: Prices, points: Points) -> None:
        self._basis, self._points = basis, points
        self._means, self.series = DailyMeans(prices), Series(basis, points)
        self.windows: Floats = np.empty((0, 0))
        self.origin = self.first = self.last = 0
        self._starts: Ints = np.empty(0, np.int64)
        self._terms: tuple[object, ...] = ()
        self._assigned: tuple[int, int] | None = None

    @property
    def look_back(self) -> Floats:
        return self.windows[:, self.first - self.origin : self.last + 1 - self.origin]

    def starts(self, series: Ints) -> Ints:
        """Each one's first day in the look-back that has a window, or NEVER."""
        return np.maximum(self._starts[series], self.first)

    def path_starts(self, source_rows: Ints, sink_rows: Ints) -> Ints:
        return np.maximum(self.starts(source_rows // len(BLOCKS)), self.starts(sink_rows // len(BLOCKS)))

    def priced_through(self, series: Ints) -> Ints:
        through: Ints = self._means.priced_through[self.series.chains[series]].max(axis=1)
        return through

    def refresh(self) -> Revision:
        rules, today = self._basis.rules, self._basis.today
        first, last = look_back_start(rules, today).toordinal(), today.toordinal()
        terms = window_lengths(rules), rules.look_back_years, rules.look_back_floor, rules.windows_rounded
        since, changed = self._means.read(first, last, rules)
        revision, known = Revision(afresh=terms != self._terms or last > self.last + 1), len(self._starts)
        if self._assigned != (sizes := (len(self._points.names), len(self._means.rows))):
            moved, self._assigned = self.series.assign(self._means.rows), sizes
            revision.moved = moved if moved.any() else None
        if revision.afresh:
            self._terms, self.origin, self.first, self.last, known = terms, first, first, last, 0
            self.windows, self._starts = np.empty((0, last + 1 - first + _SPARE_DAYS)), self._starts[:0]
        elif last > self.last:
            self._roll(first, revision)
        if known < len(self.series.recipes):
            self._append(np.arange(known, len(self.series.recipes)))
        if known and since <= last:
            self._reprice(changed[self.series.chains].max(axis=1), max(since, first), revision)
        return revision

    def _roll(self, first: int, revision: Revision) -> None:
        """Until its prices come, a day has the windows of the day before."""
        held = self.look_back
        revision.rolled = True
        revision.swapped.append((np.hstack([held[:, : first - self.first], held[:, -1:]]), None))
        if self.last + 1 - self.origin == self.windows.shape[1]:
            self.windows = np.pad(held, ((0, 0), (0, _SPARE_DAYS)))
            self.origin = self.first
        self.first, self.last = first, self.last + 1
        self.windows[:, self.last - self.origin] = held[:, -1]

    def _append(self, series: Ints) -> None:
        known = self.windows
        self.windows = np.zeros((len(known) + len(series) * len(BLOCKS), known.shape[1]))
        self.windows[: len(known)] = known
        for start in range(0, len(series), _SERIES_AT_ONCE):
            some = series[start : start + _SERIES_AT_ONCE]
            self.look_back[some[0] * len(BLOCKS) : (some[-1] + 1) * len(BLOCKS)] = self._computed(some, self.first)
        self._starts = np.concatenate([self._starts, self._first_windows(series)])

    def _reprice(self, changed: Mask, since: int, revision: Revision) -> None:
        series, rows = np.flatnonzero(changed), changed.repeat(len(BLOCKS))
        held = self.look_back[:, since - self.first :]
        was, new = held[rows], self._computed(series, since)
        differs = np.flatnonzero(((was != new) & ~(np.isnan(was) & np.isnan(new))).any(axis=0)).tolist()
        if differs:
            span = slice(differs[0], differs[-1] + 1)
            old = held[:, span].copy()
            held[rows] = new
            revision.swapped.append((np.hstack([old, held[:, span]]), rows))
            revision.repriced, revision.days = changed[self.series.of], range(since + span.start, since + span.stop)
            late = series[self._starts[series] >= since]
            self._starts[late] = self._first_windows(late)

    def _computed(self, series: Ints, since: int) -> Floats:
        """Their rows of windows from that day on. A short run-up serves unless prices have long gaps."""
        weekday, weekend, off_peak = window_lengths(self._basis.rules)
        start = max(self._means.origin, since - 2 * max(2 * weekday, 4 * weekend, off_peak))
        windows = self._rolled(series, start)[:, :, since - start :]
        if start > self._means.origin and (short := np.isnan(windows[:, 0, 0])).any():
            windows[short] = self._rolled(series[short], self._means.origin)[:, :, since - self._means.origin :]
        return windows.reshape(-1, windows.shape[2])

    def _rolled(self, series: Ints, start: int) -> Floats:
        means = self._means.along(self.series.chains[series], start, self.last)
        for own, number in zip(means, series.tolist(), strict=True):
            for first, last in self.series.recipes[number].without:
                own[:, max(0, first - start) : max(0, last + 1 - start)] = np.nan
        return rolling(means, self._basis.rules)

    def _first_windows(self, series: Ints) -> Ints:
        starts = self.first + np.isnan(self.look_back[series * len(BLOCKS)]).sum(axis=1)
        return np.where(starts > self.last, NEVER, starts)

    @applies
    def _published(self, event: PricesPublished) -> None:
        self._means.unread.add(event.day)
        self._points.add(event.prices)

    @applies
    def _relisted(self, event: PointListed | PricesExcluded) -> None:
        self._assigned = None
        if isinstance(event, PointListed):
            self._points.add([event.point])
