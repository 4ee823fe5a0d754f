"""The adders of any paths on one day, from prices alone."""

from collections.abc import Iterable, Sequence
from datetime import date
from math import isnan

import numpy as np

from wattfall_core.calendars import BLOCKS
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.parameters import Parameters
from wattfall_core.prices import Prices
from wattfall_core.state import Fold
from wattfall_credit.adders import Adders
from wattfall_credit.basis import Basis
from wattfall_credit.history import History
from wattfall_credit.paths import Path, Points


def path_adders(
    parameters: Parameters, prices: Iterable[PricesPublished], day: date, paths: Sequence[Path]
) -> list[float | None]:
    """In dollars per MWh, with a look-back that ends on `day`. None for a path that has no full window."""
    basis, known, points = Basis(), Prices(), Points()
    basis.today, basis.adopted = day, parameters
    history = History(basis, known, points)
    fold, adders = Fold(known, history), Adders(history)
    for event in prices:
        if event.day <= day:
            fold.apply(event)
    points.add(point for path in paths for point in path[:2])
    numbers = [(points.numbers[source], points.numbers[sink], BLOCKS.index(block)) for source, sink, block in paths]
    history.refresh()
    source, sink, block = np.array(numbers, np.int64).reshape(-1, 3).T
    found = adders.of(adders.slots(*history.series.rows(source, sink, block)), parameters.adder_percentile)
    return [None if isnan(it) else it for it in found.tolist()]
