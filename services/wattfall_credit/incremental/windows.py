"""Every point's price windows over the look-back, as one array: `formulas.point_windows` for the whole market.

Hourly prices become daily means (`DailyMeans`). Each point is given the series of means that it is priced by, after
proxies and exclusions (`PriceSeries`). `PriceHistory` keeps the windows of each series, adds a day at a time, and
mends only the days that a correction reaches.

A daily mean is a whole number of 1/1008 millionths of a dollar, which is exact for 7, 8, 9 and 16 hours. So a window
has the same bits however much history was summed to reach it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import NamedTuple

import numpy as np

from wattfall_core.calendars import BLOCKS, Block, peak_block
from wattfall_core.events.inputs.credit import PricesExcluded
from wattfall_core.events.inputs.market import PointListed
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.model import Point
from wattfall_core.money import PRICE_PLACES
from wattfall_core.parameters import Parameters
from wattfall_core.prices import Floats, Prices
from wattfall_core.state import State, applies
from wattfall_credit.assessment import AsOf
from wattfall_credit.events import LoadZonesListed
from wattfall_credit.formulas import ROUNDED_PLACES, blocks_of_hours, look_back_start, window_lengths
from wattfall_credit.incremental.paths import NO_POINT, Ints, Mask, PointIndex, find, pair_key
from wattfall_credit.stand_ins import BASES

NEVER = date.max.toordinal()  # the first window of a series that has none
NO_WINDOWS = 0  # a row of `PriceHistory.windows` that never has any
_PARTS = 1008
_ROUNDED_STEP = _PARTS * 10 ** (PRICE_PLACES - ROUNDED_PLACES)
_UNPRICED = ""  # no point has this name
_SPARE_DAYS_OF_MEANS, _SPARE_DAYS_OF_WINDOWS = 128, 16  # so that a new day seldom copies an array
_SERIES_AT_ONCE = 32  # their working arrays stay in the processor's cache
_ALL_BLOCKS = np.ones(len(BLOCKS), dtype=bool)  # a product with it is `any`, which is slow over a short axis
_Periods = tuple[tuple[int, int], ...]  # first and last days


@cache
def _hours_by_block(peak: Block, hours: int) -> Floats:
    """A matrix of hours by blocks, with a 1 where the hour is in the block."""
    return np.eye(len(BLOCKS))[[BLOCKS.index(it) for it in blocks_of_hours(peak, hours)]]


def _daily_means(day: date, hourly: Floats, rules: Parameters) -> Floats:
    """`formulas.daily_means` of all points at once, by point and block. NaN where a block has no price."""
    if rules.long_day_shifted and hourly.shape[1] == 25:
        hourly = np.roll(hourly[:, :24], 1, axis=1)
    member = _hours_by_block(peak_block(day), hourly.shape[1])
    sums, counts = hourly @ member, member.sum(axis=0)
    if np.isnan(sums).any():
        sums, counts = np.nan_to_num(hourly) @ member, ~np.isnan(hourly) @ member
    means: Floats = np.rint(sums * (_PARTS / np.where(counts, counts, np.nan)))
    return _rounded(means / _ROUNDED_STEP) * _ROUNDED_STEP if rules.windows_rounded else means


def _rolling_averages(means: Floats, rules: Parameters) -> Floats:
    """The windows of daily means, in dollars per MWh. Both are by series, block and day.

    A window is NaN until its series has a full one in all three blocks.
    """
    windows, is_full = np.empty(means.shape), np.ones(means[:, 0].shape, dtype=bool)
    for block, length in enumerate(window_lengths(rules)):
        known = ~np.isnan(means[:, block])
        # One running sum serves all the series: a full window never reaches into the series before it.
        sums = np.concatenate([np.zeros(length + 1, np.int64), means[:, block][known].astype(np.int64)]).cumsum()
        count = known.cumsum().reshape(known.shape)
        totals = sums[length:] - sums[:-length]
        if rules.windows_rounded:
            windows[:, block] = (_rounded(totals / (length * _ROUNDED_STEP)) / 10**ROUNDED_PLACES)[count]
        else:
            windows[:, block] = (totals / (length * _PARTS * 10**PRICE_PLACES))[count]
        is_full &= count >= (count[:, 0] - known[:, 0] + length)[:, None]
    np.copyto(windows, np.nan, where=~is_full[:, None])
    return windows


def _rounded(values: Floats) -> Floats:
    """To whole numbers, half away from zero. Ties are common, and a float holds them exactly here."""
    return np.copysign(np.floor(np.abs(values) + 0.5), values)


class DailyMeans:
    """The daily means of each point that has prices, by day, row and block. Row 0 stands for points with none."""

    def __init__(self, prices: Prices) -> None:
        self._prices = prices
        self._priced = PointIndex()
        self._priced.add([_UNPRICED])
        self.rows = self._priced.numbers
        self.unread: set[date] = set()  # days with new or corrected prices
        self.origin = 0  # the array's first day
        self.priced_through: Ints = np.zeros(1, np.int64)  # each row's last day with a price
        self._parameters = False, False
        self._means = np.empty((0, 1, len(BLOCKS)))
        self._is_priced = np.empty((0, 1), dtype=bool)  # by day and row

    def read(self, first: int, last: int, rules: Parameters) -> tuple[int, Mask]:
        """Take in the unread prices up to day `last`. Returns the earliest day that changed, and the rows that did."""
        if self._parameters != (parameters := (rules.long_day_shifted, rules.windows_rounded)):
            self._parameters, self.unread = parameters, set(self._prices.days)
        days = sorted(day for day in self.unread if day.toordinal() <= last)
        self.unread.difference_update(days)
        rows = [self._priced.of_day(self._prices.days[day].rows) for day in days]
        self._grow_to(min([first, *(day.toordinal() for day in days[:1])]), last)
        since, changed = last + 1, np.zeros(len(self.priced_through), dtype=bool)
        for day, own in zip(days, rows, strict=True):
            ordinal, means = day.toordinal(), _daily_means(day, self._prices.days[day].hourly, rules)
            known = self._means[ordinal - self.origin]
            is_new = (known.take(own, axis=0) != means) & ~np.isnan(means)
            if len(differs := own[is_new @ _ALL_BLOCKS]):
                known[own], changed[differs], since = means, True, min(since, ordinal)
                self._is_priced[ordinal - self.origin, differs] = True
                self.priced_through[differs] = np.maximum(self.priced_through[differs], ordinal)
        return since, changed

    def priced_days(self, first: int, last: int) -> Ints:
        """On how many of those days each row has a price."""
        days = self._is_priced[first - self.origin : last + 1 - self.origin]
        counts: Ints = days.sum(axis=0, dtype=np.uint16).astype(np.int64)
        return counts

    def with_proxies(self, chains: Ints, first: int, last: int) -> Floats:
        """The means by chain, block and day. A chain lists rows, and each day takes the first that has a price."""
        days = self._means[first - self.origin : last + 1 - self.origin].transpose(1, 2, 0)
        means = np.ascontiguousarray(days[chains[:, 0]])
        for proxies in chains.T[1:]:
            some = np.flatnonzero(proxies)
            means[some] = np.where(np.isnan(means[some]).all(axis=1, keepdims=True), days[proxies[some]], means[some])
        return means

    def _grow_to(self, first: int, last: int) -> None:
        self.origin = self.origin or first
        rows, before = len(self.rows) - len(self.priced_through), max(0, self.origin - first)
        after = last + 1 - self.origin - len(self._means)
        if rows or before or after > 0:
            growth = (before, after + _SPARE_DAYS_OF_MEANS if after > 0 else 0), (0, rows), (0, 0)
            self._means = np.pad(self._means, growth, constant_values=np.nan)
            self._is_priced = np.pad(self._is_priced, growth[:2])
            self.priced_through = np.pad(self.priced_through, (0, rows))
            self.origin -= before


class SeriesDefinition(NamedTuple):
    """Which daily means make up a series."""

    chain: tuple[int, ...]  # rows of DailyMeans: the point's own, then its proxies'
    excluded: _Periods = ()
    is_zero: bool = False  # that of NO_POINT


class PriceSeries:
    """Gives each point the number of the series that prices it. Points that take the same prices share one.

    A series keeps its number for good. Each end of a pair with a price exclusion has a further series without the
    excluded days, for paths between those two points.
    """

    def __init__(self, as_of: AsOf, points: PointIndex) -> None:
        self._as_of, self._points = as_of, points
        self._numbers = {SeriesDefinition(()): 0}
        self.definitions = list(self._numbers)
        self.chains: Ints = np.zeros((1, 1), np.int64)  # the definitions' chains, padded with row 0
        self.of_point: Ints = np.empty(0, np.int64)
        self.own_rows: Ints = np.empty(0, np.int64)  # each point's own row of DailyMeans
        self._excluded: dict[tuple[int, int], tuple[int, int]] = {}  # the two further series, by source and sink

    def rows(self, source: Ints, sink: Ints, block: Ints, excluding: bool | Mask = False) -> tuple[Ints, Ints]:
        """The rows of `PriceHistory.windows` for each path's source and sink, with its exclusions where `excluding`."""
        ends = self.of_point[source], self.of_point[sink]
        if self._excluded and np.any(excluding):
            pairs, series = (np.array(it) for it in zip(*sorted(self._excluded.items()), strict=True))
            places, found = find(pair_key(*pairs.T), pair_key(source, sink))
            found &= excluding
            ends[0][found], ends[1][found] = series[places[found]].T
        return ends[0] * len(BLOCKS) + block, ends[1] * len(BLOCKS) + block

    def assign(self, priced: Mapping[Point, int]) -> Mask:
        """Give each point its series, from the rows of DailyMeans. Returns the points for which any has changed."""

        def number(point: Point, excluded: _Periods = ()) -> int:
            chain = tuple(priced[it] for it in self._as_of.priced_as(point) if it in priced)
            return self._numbers.setdefault(SeriesDefinition(chain, excluded, point == NO_POINT), len(self._numbers))

        before, self.of_point = self.of_point, np.array([number(it) for it in self._points.names], np.int64)
        self.own_rows = np.array([priced.get(it, 0) for it in self._points.names], np.int64)
        reassigned = np.zeros(len(self.of_point), dtype=bool)  # not new points, which nobody held
        reassigned[: len(before)] = before != self.of_point[: len(before)]
        excluded = {
            (self._points.numbers[source], self._points.numbers[sink]): (number(source, periods), number(sink, periods))
            for (source, sink), periods in self._excluded_periods().items()
        }
        for pair, _ in excluded.items() ^ self._excluded.items():
            reassigned[list(pair)] = True
        self._excluded, self.definitions = excluded, list(self._numbers)
        depth = max(1, *(len(it.chain) for it in self.definitions))
        self.chains = np.array([it.chain + (0,) * (depth - len(it.chain)) for it in self.definitions], np.int64)
        return reassigned

    def _excluded_periods(self) -> dict[tuple[Point, Point], _Periods]:
        periods: dict[tuple[Point, Point], _Periods] = {}
        for it in self._as_of.exclusions.values():
            if it.one_end in self._points.numbers and it.other_end in self._points.numbers:
                for pair in ((it.one_end, it.other_end), (it.other_end, it.one_end)):
                    periods[pair] = (*periods.get(pair, ()), (it.first_day.toordinal(), it.last_day.toordinal()))
        return periods


@dataclass
class HistoryChange:
    """How a refresh changed the windows, so that PWA and the adders can tell what to compute again."""

    from_scratch: bool = False  # every window was computed again
    reassigned: Mask | None = None  # the points that now take another series
    repriced: Mask | None = None  # the points whose prices changed
    repriced_days: range = range(0)  # the days on which that changed a window
    # Windows that have entered or left the look-back, by row and day, each with the rows that it concerns if not all.
    come_or_gone: list[tuple[Floats, Mask | None]] = field(default_factory=list)


class PriceHistory(State):
    """The windows of every series. Call `refresh` before reading them.

    `windows` has a row for each series and block, and a column for each day from `origin`. The look-back is the days
    from `first` to `last`.
    """

    def __init__(self, as_of: AsOf, prices: Prices, points: PointIndex) -> None:
        self._as_of, self._points = as_of, points
        self._means, self.series = DailyMeans(prices), PriceSeries(as_of, points)
        self.windows: Floats = np.empty((0, 0))
        self.origin = self.first = self.last = 0
        self._starts: Ints = np.empty(0, np.int64)  # each series' first day with a window
        self._parameters: tuple[object, ...] = ()
        self._assigned: tuple[int, int] | None = None  # how many points, and priced points, have their series

    @property
    def look_back(self) -> Floats:
        return self.windows[:, self.first - self.origin : self.last + 1 - self.origin]

    def starts(self, series: Ints) -> Ints:
        """The first day in the look-back on which each series has a window, or NEVER."""
        return np.maximum(self._starts[series], self.first)

    def path_starts(self, source_rows: Ints, sink_rows: Ints) -> Ints:
        """The first day in the look-back on which both ends of each path have a window, or NEVER."""
        return np.maximum(self.starts(source_rows // len(BLOCKS)), self.starts(sink_rows // len(BLOCKS)))

    def priced_through(self, series: Ints) -> Ints:
        """The last day on which each series has a price."""
        through: Ints = self._means.priced_through[self.series.chains[series]].max(axis=1)
        return through

    def point_bases(self) -> Ints:
        """`stand_ins.point_basis` of every point, as its place in BASES."""
        series, own = self.series.of_point, self.series.own_rows
        chains, is_own = self.series.chains[series], np.ones(len(own), dtype=bool)
        if (chains[:, 0] != own).any() or chains[:, 1:].any():
            days = self._means.priced_days(self.first, self.last)
            is_own = (chains[:, 0] == own) & (2 * days[own] >= days[chains].max(axis=1))
        priced = np.where(is_own, BASES.index("prices"), BASES.index("proxy"))
        return np.where(self.starts(series) == NEVER, BASES.index("unpriced"), priced)

    def refresh(self) -> HistoryChange:
        """Bring the windows up to the present day, prices, proxies and parameters."""
        rules, today = self._as_of.rules, self._as_of.today
        first, last = look_back_start(rules, today).toordinal(), today.toordinal()
        parameters = window_lengths(rules), rules.look_back_years, rules.look_back_floor, rules.windows_rounded
        since, changed = self._means.read(first, last, rules)
        change = HistoryChange(from_scratch=parameters != self._parameters or last > self.last + 1)
        known = len(self._starts)
        if self._assigned != (sizes := (len(self._points.names), len(self._means.rows))):
            reassigned, self._assigned = self.series.assign(self._means.rows), sizes
            change.reassigned = reassigned if reassigned.any() else None
        if change.from_scratch:
            self._parameters, self.origin, self.first, self.last, known = parameters, first, first, last, 0
            self.windows, self._starts = np.empty((0, last + 1 - first + _SPARE_DAYS_OF_WINDOWS)), self._starts[:0]
        elif last > self.last:
            self._add_day(first, change)
        if known < len(self.series.definitions):
            self._add_series(np.arange(known, len(self.series.definitions)))
        if known and since <= last:
            self._reprice(changed[self.series.chains].max(axis=1), max(since, first), change)
        return change

    def _add_day(self, first: int, change: HistoryChange) -> None:
        """Move the look-back on by a day. Until its prices come, the new day has the windows of the day before."""
        held = self.look_back
        change.come_or_gone.append((np.hstack([held[:, : first - self.first], held[:, -1:]]), None))
        if self.last + 1 - self.origin == self.windows.shape[1]:
            self.windows = np.pad(held, ((0, 0), (0, _SPARE_DAYS_OF_WINDOWS)))
            self.origin = self.first
        self.first, self.last = first, self.last + 1
        self.windows[:, self.last - self.origin] = held[:, -1]

    def _add_series(self, series: Ints) -> None:
        known = self.windows
        self.windows = np.zeros((len(known) + len(series) * len(BLOCKS), known.shape[1]))
        self.windows[: len(known)] = known
        for start in range(0, len(series), _SERIES_AT_ONCE):
            some = series[start : start + _SERIES_AT_ONCE]
            self.look_back[some[0] * len(BLOCKS) : (some[-1] + 1) * len(BLOCKS)] = self._rows_from(some, self.first)
        self._starts = np.concatenate([self._starts, self._first_windows(series)])

    def _reprice(self, changed: Mask, since: int, change: HistoryChange) -> None:
        """Compute the `changed` series again from that day on, and note the windows that differ."""
        series, rows = np.flatnonzero(changed), changed.repeat(len(BLOCKS))
        held = self.look_back[:, since - self.first :]
        was, new = held[rows], self._rows_from(series, since)
        differs = np.flatnonzero(((was != new) & ~(np.isnan(was) & np.isnan(new))).any(axis=0)).tolist()
        if differs:
            span = slice(differs[0], differs[-1] + 1)
            old = held[:, span].copy()
            held[rows] = new
            change.come_or_gone.append((np.hstack([old, held[:, span]]), rows))
            change.repriced = changed[self.series.of_point]
            change.repriced_days = range(since + span.start, since + span.stop)
            late = series[self._starts[series] >= since]
            self._starts[late] = self._first_windows(late)

    def _rows_from(self, series: Ints, since: int) -> Floats:
        """The series' rows of windows from that day on. It reads the whole history only where prices have long gaps."""
        weekday, weekend, off_peak = window_lengths(self._as_of.rules)
        start = max(self._means.origin, since - 2 * max(2 * weekday, 4 * weekend, off_peak))
        windows = self._averaged(series, start)[:, :, since - start :]
        if start > self._means.origin and (short := np.isnan(windows[:, 0, 0])).any():
            windows[short] = self._averaged(series[short], self._means.origin)[:, :, since - self._means.origin :]
        return windows.reshape(-1, windows.shape[2])

    def _averaged(self, series: Ints, start: int) -> Floats:
        """Windows by series, block and day, as if there were no prices before `start`."""
        means = self._means.with_proxies(self.series.chains[series], start, self.last)
        for own, number in zip(means, series.tolist(), strict=True):
            for first, last in self.series.definitions[number].excluded:
                own[:, max(0, first - start) : max(0, last + 1 - start)] = np.nan
        windows = _rolling_averages(means, self._as_of.rules)
        windows[[self.series.definitions[it].is_zero for it in series.tolist()]] = 0
        return windows

    def _first_windows(self, series: Ints) -> Ints:
        starts = self.first + np.isnan(self.look_back[series * len(BLOCKS)]).sum(axis=1)
        return np.where(starts > self.last, NEVER, starts)

    @applies
    def _published(self, event: PricesPublished) -> None:
        self._means.unread.add(event.day)
        self._points.add(event.prices)

    @applies
    def _relisted(self, event: PointListed | PricesExcluded | LoadZonesListed) -> None:
        self._assigned = None
        if isinstance(event, PointListed):
            self._points.add([event.point])
