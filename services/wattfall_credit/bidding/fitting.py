"""What dropping a bid saves of the screening exposure, and which bids to drop so that the rest fit a limit.

A bid's part is not what dropping it saves, because another price on its curve may then be the costliest. So every
saving here comes from screening again. Only bids of one kind on one path affect each other, which keeps that quick.
"""

from collections.abc import Iterable
from itertools import count, pairwise

import numpy as np

from wattfall_core.bids import Bids, hours_in_term
from wattfall_core.money import PRICE_POWER_PER_CENT, Cents, divide
from wattfall_credit.bidding.screening import Curves, PathPrices, curves_by_month, per_mw_of, requirements
from wattfall_credit.incremental.paths import Ints

_CAREFUL_ROUNDS = 60  # after these, each round drops more bids than the last, so that no portfolio takes long


class Rescreening:
    """Screens one set of bids again and again, with some left out. A bid that is left out has no power."""

    def __init__(self, bids: Bids, prices: PathPrices) -> None:
        """There must be at least one bid, and none to buy an option below zero."""
        self._requirement, self._power = requirements(bids), np.abs(np.array(bids.power, np.int64))
        self._hours = np.array(list(map(hours_in_term, bids.time_of_use, bids.first_month, bids.last_month)))
        kinds: dict[tuple[str, bool, str, str], int] = {}
        columns = zip(bids.hedge, (it > 0 for it in bids.power), bids.source, bids.sink, strict=True)
        kind = np.array([kinds.setdefault(it, len(kinds)) for it in columns])

        months = list(curves_by_month(bids, prices))
        apart = (it._replace(curve=it.curve * len(months) + n) for n, it in enumerate(months))
        rows = Curves(*map(np.concatenate, zip(*apart, strict=True)))
        order = np.argsort(kind[rows.line], kind="stable")
        self._rows = Curves(*(it[order] for it in rows))
        bounds = np.searchsorted(kind[self._rows.line], np.arange(len(kinds) + 1)).tolist()
        places = [slice(*it) for it in pairwise(bounds)]
        self._kin = [places[it] for it in kind.tolist()]  # the rows that each bid can affect
        # No subset takes more than the whole. Beyond some billions of dollars, sums need Python's own integers.
        whole = self._per_mw(self._power).astype(float) @ self._power
        self._integer: type = np.int64 if whole < 2**62 else object

    def savings(self, lines: Iterable[int]) -> dict[int, Cents]:
        """What the screening exposure falls by if each of these bids alone is dropped."""
        power, saved, before = self._power.copy(), {}, dict[int, int]()
        for line in lines:
            kin = self._kin[line]
            if kin.start not in before:
                before[kin.start] = self._exposure(kin, power)
            power[line] = 0
            saved[line] = divide(before[kin.start] - self._exposure(kin, power), PRICE_POWER_PER_CENT)
            power[line] = self._power[line]
        return saved

    def to_drop(self, limit: Cents) -> list[int]:
        """The lines of bids without which the rest fit the limit, chosen to give up few MWh.

        It is a greedy choice, and need not be the best. But no bid that it drops could be put back within the limit.
        """
        most = limit * PRICE_POWER_PER_CENT + (PRICE_POWER_PER_CENT - 1) // 2  # which still rounds to the limit
        choices = (self._greedy_choice(most, is_sparing) for is_sparing in (True, False))
        return min(choices, key=lambda lines: sum((self._power * self._hours)[lines].tolist()))

    def _greedy_choice(self, most: int, is_sparing: bool) -> list[int]:
        """A sparing choice credits no bid with more than is still to be saved. Either may keep more than the other."""
        power, energy = self._power.copy(), self._power * self._hours
        for rounds in count():
            per_mw = self._per_mw(power)
            parts: Ints = per_mw.astype(self._integer) * power
            if (excess := int(parts.sum()) - most) <= 0:
                break
            # The most credit for each MWh goes first. On one curve those are equal, and the keenest bid goes first,
            # as it is in every quantity that is tried.
            taking = np.flatnonzero(parts)
            gain = np.minimum(
                per_mw[taking] / self._hours[taking], float(excess) / energy[taking] if is_sparing else np.inf
            )
            ranked = taking[np.lexsort((energy[taking], -self._requirement[taking], -gain))]
            batch = int(np.searchsorted(np.cumsum(parts[ranked]), excess // 2))
            power[ranked[: max(1, batch, rounds - _CAREFUL_ROUNDS)]] = 0
        dropped = np.flatnonzero(power == 0)
        largest_first = dropped[np.argsort(-energy[dropped], kind="stable")].tolist()
        return sorted(self._without_room(largest_first, power, -excess))

    def _without_room(self, dropped: list[int], power: Ints, room: int) -> list[int]:
        """Put back into `power`, in order, each dropped bid that still fits. Gives the others."""
        # A bid adds at least what it would take at the prices that are now the costliest, which rules out most.
        left, least = [], self._per_mw(power)
        for line in dropped:
            kin, own = self._kin[line], int(self._power[line])
            if int(least[line]) * own <= room:
                before, power[line] = self._exposure(kin, power), own
                if (more := self._exposure(kin, power) - before) <= room:
                    room, rows = room - more, self._rows_in(kin)
                    least[rows.line] = 0
                    np.add.at(least, rows.line, per_mw_of(rows, self._requirement, power))
                    continue
                power[line] = 0
            left.append(line)
        return left

    def _rows_in(self, kin: slice) -> Curves:
        return Curves(*(it[kin] for it in self._rows))

    def _exposure(self, kin: slice, power: Ints) -> int:
        """The unrounded screening exposure of some rows."""
        rows = self._rows_in(kin)
        return int(per_mw_of(rows, self._requirement, power).astype(self._integer) @ power[rows.line])

    def _per_mw(self, power: Ints) -> Ints:
        """What each bid takes for each MW, in all its months."""
        sums = np.zeros(len(power), np.int64)
        np.add.at(sums, self._rows.line, per_mw_of(self._rows, self._requirement, power))
        return sums
