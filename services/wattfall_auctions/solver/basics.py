"""What the solver's modules share. They work in floats: MW, and dollars."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from wattfall_core.money import CENT_PLACES, POWER_PLACES, PRICE_PLACES

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

NONE = np.zeros(0, np.int64)

PER_MW: int = 10**POWER_PLACES
PER_DOLLAR_A_MWH: int = 10**PRICE_PLACES
PER_DOLLAR: int = 10**CENT_PLACES

TOLERANCE = 1e-6  # MW, or dollars a MW; HiGHS works to a tenth of it
NOISE = 1e-9  # a shift factor below this is rounding error
CACHED = 1 << 17  # the floats in a work array that stays in the processor's cache


class ClearingFailed(Exception):
    """The auction has no result, and the message says why."""


def slices(count: int, width: int) -> Iterator[slice]:
    """Cut `count` rows of `width` floats into runs that stay in the cache."""
    step = max(1, CACHED // max(1, width))
    return (slice(start, start + step) for start in range(0, count, step))


def distinct(*columns: Ints) -> tuple[Ints, Ints]:
    """Number the distinct rows in sorted order. Gives one row for each number, and each row's number."""
    order = np.lexsort(columns[::-1])
    is_first = np.arange(len(order)) == 0
    for column in columns:
        is_first[1:] |= np.diff(column[order]) != 0
    numbers = np.empty(len(order), np.int64)
    numbers[order] = np.cumsum(is_first) - 1
    return order[is_first], numbers


def totals(keys: Ints, amounts: Floats, count: int) -> Floats:
    return np.bincount(keys, amounts, count).astype(np.float64, copy=False)
