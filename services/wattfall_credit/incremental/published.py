"""The adders and EACPs that ERCOT has published, by path, block and month: `stand_ins` for many paths at once.

It needs no market: `PublishedAdders.of_inputs(read_tables([PATH_ADDERS], files, findings)).look_up(paths, month)`.
"""

from collections.abc import Iterable, Sequence
from math import isnan
from typing import NamedTuple, Self

import numpy as np

from wattfall_core.events.base import Event
from wattfall_core.money import PRICE_PLACES, Price
from wattfall_core.prices import Floats
from wattfall_core.state import State, applies
from wattfall_core.times import Month
from wattfall_credit.events import AddersPublished
from wattfall_credit.incremental.paths import Ints, Mask, Path, PointIndex, find, path_keys
from wattfall_credit.stand_ins import Publication, by_auction


class Published(NamedTuple):
    """What ERCOT gives for a path and block. The adder may be from another month's file, and the EACP never is."""

    adder: Price | None
    eacp: Price | None
    publication: Publication  # of the adder, or with none of the EACP


class Figures(NamedTuple):
    """One figure for each of some paths, in millionths of a dollar, and its place in `PublishedAdders.publications`."""

    keys: Ints
    prices: Floats  # NaN where there is none
    places: Ints  # -1 where there is none

    def of(self, keys: Ints) -> "Figures":
        """The figures of these paths, in their order. The keys of `self` must be sorted."""
        at, found = find(self.keys, keys)
        prices, places = np.full(len(keys), np.nan), np.full(len(keys), -1)
        prices[found], places[found] = self.prices[at[found]], self.places[at[found]]
        return Figures(keys, prices, places)

    def only(self, wanted: Mask) -> "Figures":
        """The same paths, with no figure where it is not wanted."""
        return Figures(self.keys, np.where(wanted, self.prices, np.nan), np.where(wanted, self.places, -1))

    @property
    def dollars(self) -> Floats:
        dollars: Floats = self.prices / 10**PRICE_PLACES
        return dollars


NO_FIGURES = Figures(np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64))


def _standing(earliest_first: Sequence[Figures]) -> Figures:
    """Each path's last figure, sorted by path."""
    keys, prices, places = (np.concatenate(it) for it in zip(NO_FIGURES, *earliest_first[::-1], strict=True))
    keys, first = np.unique(keys, return_index=True)
    return Figures(keys, prices[first], places[first])


class PublishedAdders(State):
    """Every publication, as sorted arrays. It is true once there is any."""

    def __init__(self, points: PointIndex | None = None) -> None:
        self._points = points or PointIndex()
        self.publications: list[Publication] = []
        self._adders: list[Figures] = []  # of each publication
        self._eacps: list[Figures] = []
        self._standing_adders: dict[Month | None, Figures] = {}  # a cache, by month and of all months
        self._standing_eacps: dict[Month, Figures] = {}

    @classmethod
    def of_inputs(cls, inputs: Iterable[Event]) -> Self:
        """All that some files publish, with no market and whatever their days."""
        published = cls()
        for it in inputs:
            if isinstance(it, AddersPublished):
                published._published(it)
        return published

    def __bool__(self) -> bool:
        return bool(self.publications)

    def look_up(self, paths: Sequence[Path], month: Month) -> list[Published | None]:
        """The figures that stand for each path in a month. None for a path with neither."""
        known = [it for it in paths if it[0] in self._points.numbers and it[1] in self._points.numbers]
        keys = self._points.obligation_keys(known) if known else NO_FIGURES.keys
        adders, eacps = self.adders(keys, month), self.eacps(month).of(keys)
        places = np.where(adders.places < 0, eacps.places, adders.places).tolist()
        found = {
            path: Published(_price(adder), _price(eacp), self.publications[place])
            for path, adder, eacp, place in zip(
                known, adders.prices.tolist(), eacps.prices.tolist(), places, strict=True
            )
            if place >= 0
        }
        return [found.get(it) for it in paths]

    def adders(self, keys: Ints, month: Month | None = None) -> Figures:
        """The adder of each obligation's path: that which stands for the month, or else the latest for any month."""
        own, other = self._adders_of(month).of(keys), self._adders_of(None).of(keys)
        lacks = own.places < 0
        return Figures(keys, np.where(lacks, other.prices, own.prices), np.where(lacks, other.places, own.places))

    def eacps(self, month: Month) -> Figures:
        """All the EACPs that stand for a month, sorted by path."""
        if month not in self._standing_eacps:
            self._standing_eacps[month] = _standing([self._eacps[it] for it in self._in_order(month)])
        return self._standing_eacps[month]

    def _adders_of(self, month: Month | None) -> Figures:
        if month not in self._standing_adders:
            self._standing_adders[month] = _standing([self._adders[it] for it in self._in_order(month)])
        return self._standing_adders[month]

    def _in_order(self, month: Month | None) -> list[int]:
        """The places of a month's publications, or of all, earliest first."""
        own = {it: place for place, it in enumerate(self.publications) if month in (None, it.month)}
        return [own[it] for it in (by_auction(own) if month else sorted(own))]

    @applies
    def _published(self, event: AddersPublished) -> None:
        if (publication := Publication(event.day, event.order, event.month, event.auction)) not in self.publications:
            self.publications.append(publication)
            self._adders.append(NO_FIGURES)
            self._eacps.append(NO_FIGURES)
        place = self.publications.index(publication)
        self._points.add(event.points)
        numbers = np.array([self._points.numbers[it] for it in event.points], np.int64)
        keys = path_keys(numbers[list(event.sources)], numbers[list(event.sinks)], np.array(event.blocks, np.int64))
        for kept, given in ((self._adders, event.adders), (self._eacps, event.eacps)):
            prices = np.array(given, float)
            known = ~np.isnan(prices)
            kept[place] = _standing([kept[place], Figures(keys[known], prices[known], np.full(known.sum(), place))])
        self._standing_adders, self._standing_eacps = {}, {}


def _price(millionths: float) -> Price | None:
    return None if isnan(millionths) else int(millionths)
