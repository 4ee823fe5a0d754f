"""Price windows and adders (Protocols 16.11.4.5). Arrays are indexed by block, series and day, in dollars per MWh."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from numpy.typing import NDArray

from wattfall.blocks import BLOCKS, PEAK_HOURS_ENDING, peak_block
from wattfall.money import PRICE_PLACES
from wattfall.prices import Floats

Ints = NDArray[np.intp]
_PATHS_AT_ONCE = 2048  # bounds the memory that the adders of a whole market take


def daily_means(day: date, hourly: Floats) -> Floats:
    """Each block's mean over the hours that have a price, by block and point.

    Hours are numbered from midnight even when the clock changes, which is what reproduces ERCOT's published adders.
    """
    is_peak = np.isin(np.arange(1, hourly.shape[1] + 1), PEAK_HOURS_ENDING)
    means = np.full((len(BLOCKS), len(hourly)), np.nan)
    for block, hours in ((peak_block(day), is_peak), ("Off-peak", ~is_peak)):
        prices = hourly[:, hours]
        count = (~np.isnan(prices)).sum(axis=1) * 10.0**PRICE_PLACES
        np.divide(np.nansum(prices, axis=1), count, out=means[BLOCKS.index(block)], where=count > 0)
    return means


def rolling(means: Floats, lengths: Sequence[int]) -> Floats:
    """Each day's mean of the last so many daily means. NaN until a series has a full window in all three blocks."""
    known = ~np.isnan(means)
    count = known.cumsum(axis=2)
    length = np.array(lengths)[:, None, None]
    sums = np.zeros((*means.shape[:2], means.shape[2] + 1))  # of the first n daily means
    blocks, series, _ = np.nonzero(known)
    sums[blocks, series, count[known]] = np.where(known, means, 0).cumsum(axis=2)[known]
    last, first = np.take_along_axis(sums, count, 2), np.take_along_axis(sums, np.maximum(count - length, 0), 2)
    return np.where((count >= length).all(axis=0), (last - first) / length, np.nan)


def adders(windows: Floats, sources: Ints, sinks: Ints, percentile: int) -> Floats:
    """The percentile of each path's series, interpolated linearly. NaN for a path with no full window.

    `windows` has a row for each block and series, and `sources` and `sinks` index its rows.
    """
    paths, path_of = np.unique(sources * len(windows) + sinks, return_inverse=True)
    found = np.full(len(paths), np.nan)
    for start in range(0, len(paths), _PATHS_AT_ONCE):
        source, sink = np.divmod(paths[start : start + _PATHS_AT_ONCE], len(windows))
        series = np.sort(windows[sink] - windows[source], axis=1)  # NaN sorts last
        rank = np.maximum((~np.isnan(series)).sum(axis=1) - 1, 0) * percentile / 100
        low, high = (series[np.arange(len(series)), at.astype(int)] for at in (np.floor(rank), np.ceil(rank)))
        found[start : start + _PATHS_AT_ONCE] = low + (high - low) * (rank % 1)
    return found[path_of]
