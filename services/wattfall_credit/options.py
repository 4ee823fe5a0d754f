"""FCEOPT (Protocols 16.11.4.5(3))."""

from collections.abc import Sequence
from datetime import date
from functools import lru_cache

import numpy as np

from wattfall_core.calendars import hours_between, hours_of
from wattfall_core.prices import Floats
from wattfall_core.times import Month, add_months, last_day, month_of
from wattfall_credit.adders import Adders
from wattfall_credit.basis import Basis
from wattfall_credit.history import History
from wattfall_credit.portfolio import Legs, Portfolio, by_block


@lru_cache(maxsize=4)
def near_months(today: date) -> tuple[Month, Month]:
    return month_of(today), add_months(month_of(today), 1)


@lru_cache(maxsize=4)
def _hours(today: date) -> Floats:
    """By month and block: today, the rest of this month, and next month."""
    this, prompt = near_months(today)
    return np.array([by_block(hours_between(today, last_day(this))), by_block(hours_of(prompt))])


def earning(portfolios: Sequence[Portfolio], today: date) -> list[Portfolio]:
    """Those that have options in this month or the next."""
    near = near_months(today)
    return [it for it in portfolios if it.month in near and len(it.options)]


class Options:
    """The options of some portfolios that earn credit. It serves until the month ends."""

    def __init__(self, portfolios: Sequence[Portfolio], basis: Basis, history: History, adders: Adders) -> None:
        self._basis, self._adders = basis, adders
        self.legs = legs = Legs(portfolios, history, options=True)
        self._slots = adders.slots(legs.source_row, legs.sink_row)
        self._month = np.array([near_months(basis.today).index(it.month) for it in portfolios])[legs.owner]

    def energies(self) -> Floats:
        energies: Floats = self.legs.size * _hours(self._basis.today)[self._month, self.legs.block]
        return energies

    def rates(self) -> Floats:
        """The adder where it is positive, and zero otherwise or with no prices."""
        return np.fmax(self._adders.of(self._slots, self._basis.rules.adder_percentile), 0)

    def credit(self) -> list[Portfolio]:
        """Set each portfolio's FCEOPT. Gives those that changed."""
        legs, energies, changed = self.legs, self.energies(), []
        figures = legs.sums(energies * self.rates()).tolist(), legs.sums(energies).tolist()
        for it, credit, energy in zip(legs.portfolios, *figures, strict=True):
            if it.fceopt != -credit or it.option_energy != energy:
                it.fceopt, it.option_energy = -credit, energy
                changed.append(it)
        return changed
