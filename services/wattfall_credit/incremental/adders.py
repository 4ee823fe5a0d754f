"""Path adders, and the credit that options earn by them: `formulas.adder` and `monthly_fceopt` for many at once."""

from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache
from math import isnan

import numpy as np

from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.parameters import Parameters
from wattfall_core.prices import Floats, Prices
from wattfall_core.state import Fold
from wattfall_credit.assessment import AsOf
from wattfall_credit.formulas import option_hours, option_months
from wattfall_credit.incremental.paths import Ints, Path, PointIndex, unpacked
from wattfall_credit.incremental.portfolios import Portfolio, PositionTable, by_block
from wattfall_credit.incremental.windows import HistoryChange, PriceHistory

_MOST_COMPARED = 128  # with more changed windows than this to look at, computing from scratch is as quick
_WORTH_SAMPLING, _SAMPLE_STEP = 500, 16  # with more paths than the first, look first at every so many days
_WINDOWS_AT_ONCE = 2**16  # so many stay in the processor's cache
_UNKNOWN = -1
_option_months = lru_cache(maxsize=4)(option_months)


class Adders:
    """A cache of adders. Each is kept until a window that could move it enters or leaves the look-back.

    A path has a slot, which holds the two windows between which its percentile lies, and the lower one's rank.
    With `only_positive`, an adder below zero may be given as any figure from it up to zero, which is quicker to find.
    """

    def __init__(self, history: PriceHistory, only_positive: bool = False) -> None:
        self._history, self._only_positive = history, only_positive
        self.computed = 0  # a measure of work, for tests
        self.clear()

    def clear(self) -> None:
        self._slots: dict[int, int] = {}
        self._source = self._sink = self._rank = np.empty(0, np.int64)
        self._low = self._high = np.empty(0)

    def slots(self, source_rows: Ints, sink_rows: Ints) -> Ints:
        """The slot of each path, which is given as two rows of the history's windows. A new path gets a new slot."""
        paths, path_of = np.unique(source_rows << 32 | sink_rows, return_inverse=True)
        slots = np.array([self._slots.setdefault(it, len(self._slots)) for it in paths.tolist()], np.int64)
        if len(new := paths[slots >= len(self._rank)]):
            self._source, self._sink = np.append(self._source, new >> 32), np.append(self._sink, new & 2**32 - 1)
            self._rank = np.append(self._rank, np.full(len(new), _UNKNOWN))
            self._low, self._high = (np.append(it, np.zeros(len(new))) for it in (self._low, self._high))
        return slots[path_of]

    def invalidate(self, change: HistoryChange) -> None:
        """Forget the adders that the change may have moved. A window above a slot's two values moves neither."""
        for windows, rows in change.come_or_gone:
            slots = np.flatnonzero(self._rank != _UNKNOWN)
            if rows is not None:
                slots = slots[rows[self._source[slots]] | rows[self._sink[slots]]]
            if windows.shape[1] <= _MOST_COMPARED:
                values = windows[self._sink[slots]] - windows[self._source[slots]]
                slots = slots[(values <= self._high[slots, None]).any(axis=1)]
            self._rank[slots] = _UNKNOWN

    def of(self, slots: Ints, percentile: int) -> Floats:
        """Each slot's adder, in dollars per MWh. NaN for a path with no full window."""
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
            if self._only_positive and len(some) > _WORTH_SAMPLING:
                # A rank's value among some of the days is never below its value among all.
                self._fill(some, windows[:, ::_SAMPLE_STEP].copy(), at)
                some = some[self._high[some] > 0]
            self._fill(some, windows, at)
        low, adders = self._low[own], np.full(len(self._rank), np.nan)
        adders[own] = low + (np.where(hundredths, self._high[own], low) - low) * hundredths / 100
        return adders[slots]

    def _fill(self, slots: Ints, windows: Floats, rank: int) -> None:
        """Put in each slot its path's window at `rank` from the lowest, counted from 0, and the next one up, if any."""
        sources, sinks = self._source[slots], self._sink[slots]
        low, high = np.empty(len(slots)), np.full(len(slots), np.inf)
        step = _WINDOWS_AT_ONCE // windows.shape[1]
        for start in range(0, len(slots), step):
            some = slice(start, start + step)
            series = windows[sinks[some]]
            series -= windows[sources[some]]
            if rank + 1 < series.shape[1]:
                series.partition(rank + 1, axis=1)
                high[some] = series[:, rank + 1]
            low[some] = series[:, : rank + 1].max(axis=1)
        self._low[slots], self._high[slots] = low, high


def path_adders(
    parameters: Parameters, prices: Iterable[PricesPublished], day: date, paths: Sequence[Path]
) -> list[float | None]:
    """The adders of one or more paths on a day, from prices alone and with no books. None where there is no window."""
    as_of, known, points = AsOf(), Prices(), PointIndex()
    as_of.today, as_of.adopted = day, parameters
    history = PriceHistory(as_of, known, points)
    fold, adders = Fold(known, history), Adders(history)
    for event in prices:
        if event.day <= day:
            fold.apply(event)
    points.add(point for path in paths for point in path[:2])
    history.refresh()
    slots = adders.slots(*history.series.rows(*unpacked(points.obligation_keys(paths))))
    return [None if isnan(it) else it for it in adders.of(slots, parameters.adder_percentile).tolist()]


def with_option_credit(portfolios: Sequence[Portfolio], today: date) -> list[Portfolio]:
    """Those of the portfolios that have options in this month or the next."""
    months = _option_months(today)
    return [it for it in portfolios if it.month in months and len(it.options)]


@lru_cache(maxsize=4)
def _option_hours(today: date) -> Floats:
    """By month and block."""
    return np.array([by_block(option_hours(today, month)) for month in option_months(today)])


class OptionCredit:
    """Values the options of portfolios `with_option_credit`. It can be used again each day until the month ends."""

    def __init__(self, portfolios: Sequence[Portfolio], as_of: AsOf, history: PriceHistory, adders: Adders) -> None:
        self._as_of, self._adders = as_of, adders
        self.positions = positions = PositionTable(portfolios, history, options=True)
        self._slots = adders.slots(positions.source_row, positions.sink_row)
        self._month = np.array([_option_months(as_of.today).index(it.month) for it in portfolios])[positions.owner]

    def mwh(self) -> Floats:
        """Each option's MWh, from today on."""
        mwh: Floats = self.positions.size * _option_hours(self._as_of.today)[self._month, self.positions.block]
        return mwh

    def credit_per_mwh(self) -> Floats:
        """Each option's max(0, adder). Zero with no prices."""
        adders = self._adders.of(self._slots, self._as_of.rules.adder_percentile)
        return np.fmax(self.positions.or_published(adders), 0)

    def value(self) -> list[Portfolio]:
        """Set each portfolio's `fceopt` and `option_mwh`, and return those that changed."""
        positions, each_mwh, changed = self.positions, self.mwh(), []
        figures = positions.sums(each_mwh * self.credit_per_mwh()).tolist(), positions.sums(each_mwh).tolist()
        for it, credit, mwh in zip(positions.portfolios, *figures, strict=True):
            if it.fceopt != -credit or it.option_mwh != mwh:
                it.fceopt, it.option_mwh = -credit, mwh
                changed.append(it)
        return changed
