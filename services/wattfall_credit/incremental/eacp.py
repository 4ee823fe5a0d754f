"""The EACP of every path in one month, by both rules: `formulas.eacp` and `formulas.published_eacp` for all at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wattfall_core.auction_names import MONTHLY
from wattfall_core.events.auctions import AwardsInvoiced, LotId, LotsRecorded
from wattfall_core.model import Point
from wattfall_core.money import PRICE_PLACES
from wattfall_core.prices import Floats
from wattfall_core.times import Month
from wattfall_credit.incremental.paths import Ints, Mask, find
from wattfall_credit.stand_ins import Publication

OPENING = 0  # in place of an auction's day: the prices of opening holdings are older than any

# Under either rule, the award with the least rank wins. The drafts' rank is the price. The published rule's is the
# price plus this much for each further month, which outweighs any price.
_MONTH = 1 << 54


def auction_day(event: AwardsInvoiced | LotsRecorded) -> int | None:
    """The day on which the lots' prices cleared, or OPENING. None for a transfer, which sets no EACP."""
    if isinstance(event, AwardsInvoiced):
        return event.completed.toordinal()
    return OPENING if event.clearing_prices else None


class LotPrices(NamedTuple):
    """What an event's lots say of the whole market. A worker applies this in the place of the other firms' lots."""

    month: Month
    completed: int | None  # their `auction_day`. With None, they have no obligations here
    named: list[Point]  # all their points, in the order in which `PointIndex.keys_in` would number them
    points: list[Point]  # as `keys` numbers them
    sizes: list[tuple[LotId, int]]  # of opening holdings: how many of the obligations are each lot's
    keys: Ints  # these three have an item for each obligation
    prices: Ints
    terms: Ints


def _price_of(ranks: Ints) -> Ints:
    prices: Ints = ((ranks + _MONTH // 2) & (_MONTH - 1)) - _MONTH // 2
    return prices


class ClearingPrices:
    """For each path that has been awarded, its latest auction and that auction's least rank under each rule."""

    def __init__(self) -> None:
        self._keys, self._completed = np.empty(0, np.int64), np.empty(0, np.int32)
        self._ranks = np.empty((2, 0), np.int64)

    def of(self, keys: Ints, published: bool | Mask = False) -> Floats:
        """Each path's EACP in dollars per MWh: as ERCOT publishes it where `published`, and else as in the drafts."""
        places, found = find(self._keys, keys)
        if not found.any():
            return np.zeros(len(keys))
        lowest, shortest = self._ranks.take(places, axis=1, mode="clip")
        prices: Floats = np.where(published, _price_of(shortest), lowest) * found / 10**PRICE_PLACES
        return prices

    def are_after(self, keys: Ints, publications: Sequence[Publication], places: Ints) -> Mask:
        """Whether each path has an award that is no older than its publication, which is given by its place.

        A firm's desk knows an auction by its order and not by its day. It records that as OPENING + 1 + the order.
        """
        at, found = find(self._keys, keys)
        completed = np.full(len(keys), OPENING)
        completed[found] = self._completed[at[found]]
        days, orders = np.array([(it.day.toordinal(), max(it.order, 1)) for it in publications]).T[:, places]
        after: Mask = completed >= np.where(completed > OPENING + 1 + MONTHLY, days, OPENING + 1 + orders)
        return after

    def record(self, keys: Ints, prices: Ints, terms: Ints, completed: int) -> Ints:
        """Take the awards of an auction that was completed on that day. Returns the paths whose EACP changed."""
        keys, key_of = np.unique(keys, return_inverse=True)
        least = np.full((2, len(keys)), np.iinfo(np.int64).max)
        np.minimum.at(least[0], key_of, prices)
        np.minimum.at(least[1], key_of, prices + (terms - 1) * _MONTH)
        places, found = find(self._keys, keys)
        known, new, before = places[found], ~found, np.zeros_like(least)
        before[:, found], then = self._ranks[:, known], self._completed[known]
        stands = (then > completed) | ((then == completed) & (before[:, found] < least[:, found]))
        least[:, found] = self._ranks[:, known] = np.where(stands, before[:, found], least[:, found])
        self._completed[known] = np.maximum(then, completed)
        self._keys = np.insert(self._keys, places[new], keys[new])
        self._ranks = np.insert(self._ranks, places[new], least[:, new], axis=1)
        self._completed = np.insert(self._completed, places[new], completed)
        changed: Ints = keys[(_price_of(least) != _price_of(before)).any(axis=0)]
        return changed

    def replace_opening(self, keys: Ints, prices: Ints) -> Ints:
        """Put these in place of all the opening holdings' prices. Returns the paths whose EACP changed.

        Their terms are not known, so the two rules agree on them.
        """
        paths, stay = np.union1d(self._keys, keys), self._completed != OPENING
        before = self.of(paths)
        self._keys, self._ranks, self._completed = self._keys[stay], self._ranks[:, stay], self._completed[stay]
        self.record(keys, prices, np.ones_like(keys), OPENING)
        changed: Ints = paths[self.of(paths) != before]
        return changed
