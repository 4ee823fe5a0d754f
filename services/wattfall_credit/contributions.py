"""Each path's part in a firm's FCEOBL and FCEOPT."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wattfall_core.money import Cents
from wattfall_core.prices import Floats
from wattfall_credit.fce import Fce
from wattfall_credit.paths import Ints, Path, Points
from wattfall_credit.portfolio import Legs, Portfolio, to_cents

_MOST_PATHS = 5


class Contribution(NamedTuple):
    path: Path
    amount: Cents
    mwh: float


class Largest(NamedTuple):
    paths: Sequence[Contribution] = ()
    others: int = 0  # how many more have a part


def largest_paths(fce: Fce, points: Points, portfolios: Sequence[Portfolio]) -> tuple[Largest, Largest]:
    """Of obligations, and of options. In each month an obligation is valued as the month is: at PWA or at PWACP."""
    obligations = options = Largest()
    if losing := [it for it in portfolios if it.fceobl]:
        legs = Legs(losing, fce.history)
        at_worst = legs.at(fce.history, np.array([it.worst_day for it in losing]))
        at_auction = legs.size * np.concatenate([fce.book.months[it.month].eacp.of(it.obligations) for it in losing])
        history_binds = np.array([it.at_worst <= it.at_auction for it in losing])[legs.owner]
        obligations = _largest(points, legs.keys, -np.where(history_binds, at_worst, at_auction), legs.size)
    if held := fce.options(portfolios):
        options = _largest(points, held.legs.keys, -held.energies() * held.rates(), held.energies())
    return obligations, options


def _largest(points: Points, keys: Ints, amounts: Floats, energies: Floats) -> Largest:
    paths, path_of = np.unique(keys, return_inverse=True)
    amount, mwh = np.bincount(path_of, amounts), np.bincount(path_of, energies)
    order = np.argsort(-np.abs(amount), kind="stable")[: np.count_nonzero(np.abs(amount) >= 0.005)]
    named = [Contribution(points.path(paths[n]), to_cents(amount[n]), float(mwh[n])) for n in order[:_MOST_PATHS]]
    return Largest(named, len(order) - len(named))
