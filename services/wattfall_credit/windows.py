"""Daily means, price windows and their order statistics (Protocols 16.11.4.5).

A daily mean is a whole number of 1/1008 millionths of a dollar, which is exact for 7, 8, 9 and 16 hours. So a window
has the same bits however much history was summed to reach it.
"""

from datetime import date
from functools import cache

import numpy as np

from wattfall_core.calendars import BLOCKS, PEAK_HOURS_ENDING, peak_block
from wattfall_core.money import PRICE_PLACES
from wattfall_core.parameters import Parameters
from wattfall_core.prices import Floats
from wattfall_credit.paths import Ints

_PARTS = 1008
_ROUNDED_PLACES = 4
_ROUNDED_STEP = _PARTS * 10 ** (PRICE_PLACES - _ROUNDED_PLACES)
_WINDOWS_AT_ONCE = 2**16  # so many stay in the processor's cache


def window_lengths(rules: Parameters) -> tuple[int, int, int]:
    return rules.peak_weekday_window_days, rules.peak_weekend_window_days, rules.off_peak_window_days


@cache
def _hours_in_blocks(peak: int, hours: int) -> Floats:
    """Hours are numbered from midnight even when the clock changes, which reproduces ERCOT's published adders."""
    blocks = [peak if hour in PEAK_HOURS_ENDING else BLOCKS.index("Off-peak") for hour in range(1, hours + 1)]
    return np.eye(len(BLOCKS))[blocks]


def daily_means(day: date, hourly: Floats, rules: Parameters) -> Floats:
    """Each block's mean over the hours that have a price, by point and block. NaN where none has."""
    if rules.long_day_shifted and hourly.shape[1] == 25:
        hourly = np.roll(hourly[:, :24], 1, axis=1)
    member = _hours_in_blocks(BLOCKS.index(peak_block(day)), hourly.shape[1])
    sums, counts = hourly @ member, member.sum(axis=0)
    if np.isnan(sums).any():
        sums, counts = np.nan_to_num(hourly) @ member, ~np.isnan(hourly) @ member
    means: Floats = np.rint(sums * (_PARTS / np.where(counts, counts, np.nan)))
    return _whole(means / _ROUNDED_STEP) * _ROUNDED_STEP if rules.windows_rounded else means


def _whole(values: Floats) -> Floats:
    """Half away from zero. Ties are common, and a float holds them exactly here."""
    return np.copysign(np.floor(np.abs(values) + 0.5), values)


def rolling(means: Floats, rules: Parameters) -> Floats:
    """Each day's mean of the last so many daily means, in dollars per MWh, by series, block and day.

    NaN until a series has a full window in all three blocks.
    """
    windows, is_full = np.empty(means.shape), np.ones(means[:, 0].shape, dtype=bool)
    for block, length in enumerate(window_lengths(rules)):
        known = ~np.isnan(means[:, block])
        # One running sum serves all the series: a full window never reaches into the series before it.
        sums = np.concatenate([np.zeros(length + 1, np.int64), means[:, block][known].astype(np.int64)]).cumsum()
        count = known.cumsum().reshape(known.shape)
        totals = sums[length:] - sums[:-length]
        if rules.windows_rounded:
            windows[:, block] = (_whole(totals / (length * _ROUNDED_STEP)) / 10**_ROUNDED_PLACES)[count]
        else:
            windows[:, block] = (totals / (length * _PARTS * 10**PRICE_PLACES))[count]
        is_full &= count >= (count[:, 0] - known[:, 0] + length)[:, None]
    np.copyto(windows, np.nan, where=~is_full[:, None])
    return windows


def neighbours(windows: Floats, sources: Ints, sinks: Ints, rank: int) -> tuple[Floats, Floats]:
    """Each path's value at `rank` from the lowest, counted from 0, and the next one up, or infinity if none is."""
    low, high = np.empty(len(sources)), np.full(len(sources), np.inf)
    step = _WINDOWS_AT_ONCE // windows.shape[1]
    for start in range(0, len(sources), step):
        some = slice(start, start + step)
        series = windows[sinks[some]]
        series -= windows[sources[some]]
        if rank + 1 < series.shape[1]:
            series.partition(rank + 1, axis=1)
            high[some] = series[:, rank + 1]
        low[some] = series[:, : rank + 1].max(axis=1)
    return low, high
