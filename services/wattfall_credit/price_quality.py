"""Finds what is missing from the price history behind FCE, for the reports and the alerts. No gap is a silent zero."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.market import PointListed
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.model import CounterPartyId, Point
from wattfall_core.prices import Prices
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import DAY, days, hours_in, month_of
from wattfall_credit.assessment import AsOf, OutdatedFirms
from wattfall_credit.events import LoadZonesListed
from wattfall_credit.formulas import look_back_start
from wattfall_credit.incremental.adders import with_option_credit
from wattfall_credit.incremental.bases import mwh_by_basis, percent, shares_of
from wattfall_credit.incremental.fce import IncrementalFce
from wattfall_credit.incremental.paths import Ints, Mask, PointIndex, unpacked
from wattfall_credit.incremental.windows import NEVER
from wattfall_credit.valuation.interface import Caveats, Shortfalls

_MOST_NAMED = 5  # in an alert


class PriceCoverage:
    """Tracks the held points whose prices do not cover the look-back: they are missing, start late or end early."""

    def __init__(self, fce: IncrementalFce, outdated: OutdatedFirms) -> None:
        self._fce, self._points, self._outdated = fce, fce.points, outdated
        self._held: dict[CounterPartyId, Ints] = {}  # the points on whose prices each firm's FCE depends
        # By point: how many firms hold it; the day of its first window if that is late, or NEVER; and the day of its
        # last price if that is before today. A day is an ordinal, and 0 where all is well.
        self._holders = self._starts = self._ends = np.empty(0, np.int64)
        self._incomplete: set[CounterPartyId] = set()
        self._estimated: dict[CounterPartyId, str] = {}
        self._version = 0

    def is_incomplete(self, firm: CounterPartyId) -> bool:
        """Whether the firm holds a point that has no full window."""
        return firm in self._incomplete

    def caveats(self, firm: CounterPartyId) -> Caveats:
        held = self._held.get(firm, np.empty(0, np.int64))
        starts, ends = self._starts[held], self._ends[held]
        start, end = int(starts[starts < NEVER].max(initial=0)), int(ends[ends > 0].min(initial=NEVER))
        return Caveats(
            " ".join(sorted(self._points.names[it] for it in held[starts == NEVER].tolist())),
            date.fromordinal(start).isoformat() if start else "",
            date.fromordinal(end).isoformat() if end < NEVER else "",
            self._estimated.get(firm, ""),
        )

    def missing(self) -> list[Point]:
        """The held points that have no full window."""
        return self._held_among(self._starts == NEVER)

    def short(self) -> list[Point]:
        """The held points whose windows start after the look-back does."""
        return self._held_among((self._starts > 0) & (self._starts < NEVER))

    def ended(self) -> dict[date, list[Point]]:
        """The held points whose prices end before today, by their last day with a price."""
        ends = np.unique(self._ends[(self._holders > 0) & (self._ends > 0)])
        return {date.fromordinal(end): self._held_among(self._ends == end) for end in ends.tolist()}

    def refresh(self) -> None:
        """Bring FCE and this up to date, and mark as outdated the firms whose caveats may have changed."""
        fce, history = self._fce, self._fce.history
        fce.refresh()
        if self._version == fce.version:
            return
        self._version, firms, fce.rebuilt = fce.version, fce.rebuilt, set()
        series = history.series.of_point
        if growth := len(series) - len(self._holders):
            self._holders, self._starts, self._ends = (
                np.pad(it, (0, growth)) for it in (self._holders, self._starts, self._ends)
            )
        for firm in firms:
            self._note_held_points(firm)
        if self._holders.any():
            starts, ends = history.starts(series), history.priced_through(series)
            starts, ends = starts * (starts > history.first), ends * ((ends < history.last) & (starts < NEVER))
            if (differs := (starts != self._starts) | (ends != self._ends)).any():
                firms.update(firm for firm, held in self._held.items() if differs[held].any())
            self._starts, self._ends = starts, ends
        self._incomplete -= firms
        self._incomplete.update(it for it in firms if (self._starts[self._held[it]] == NEVER).any())
        self._outdated.crrs_changed(firms)

    def _note_held_points(self, firm: CounterPartyId) -> None:
        portfolios, is_held = self._fce.portfolios.of(firm), np.zeros(len(self._holders), dtype=bool)
        keys = [it.keys_on_prices() for it in portfolios]
        keys += [it.keys_on_prices(options=True) for it in with_option_credit(portfolios, self._fce.as_of.today)]
        if keys:
            source, sink, _ = unpacked(np.concatenate(keys))
            is_held[source] = is_held[sink] = True
        if self._fce.published:
            mwh = mwh_by_basis(shares_of(self._fce, firm))
            self._estimated[firm] = percent(mwh["published"], sum(mwh.values())) if mwh["published"] else ""
        if firm in self._held:
            self._holders[self._held[firm]] -= 1
        self._holders += is_held
        self._held[firm] = np.flatnonzero(is_held)

    def _held_among(self, points: Mask) -> list[Point]:
        return sorted(self._points.names[it] for it in np.flatnonzero(points & (self._holders > 0)).tolist())


class Gap(NamedTuple):
    """The hours and points that lack a price on one day. Both are empty if the whole day is missing."""

    hours: tuple[int, ...] = ()  # numbered from 1 at midnight
    points: tuple[Point, ...] = ()


class PricedRanges:
    """Each point's first and last day with prices, between which it should have them every day."""

    def __init__(self) -> None:
        self._points = PointIndex()
        self._first = self._last = np.empty(0, np.int64)

    def extend(self, day: date, priced: dict[Point, int]) -> list[date]:
        """Note that these points have prices on a day. Returns the other days that this brings into a range."""
        own, ordinal = self._points.of_day(priced), day.toordinal()
        if growth := len(self._points.names) - len(self._first):
            self._first, self._last = (np.append(it, np.full(growth, ordinal)) for it in (self._first, self._last))
        first, last = self._first[own], self._last[own]
        self._first[own], self._last[own] = np.minimum(first, ordinal), np.maximum(last, ordinal)
        after, before = (date.fromordinal(int(it)) for it in (last.min(initial=ordinal), first.max(initial=ordinal)))
        return [*days(after + DAY, day - DAY), *days(day + DAY, before - DAY)]

    def absent(self, day: date, priced: dict[Point, int]) -> list[Point]:
        """The points that the day leaves out, although days before and after have them."""
        within = (self._first < day.toordinal()) & (self._last > day.toordinal())
        within[self._points.of_day(priced)] = False
        return [self._points.names[it] for it in np.flatnonzero(within).tolist()]


class PriceGaps(State):
    """Keeps the price-gaps report: the days, hours and points that are missing within the history, held or not."""

    def __init__(self, as_of: AsOf, prices: Prices, changes: Changes) -> None:
        self._as_of, self._prices, self._changes = as_of, prices, changes
        self.days: dict[date, Gap] = {}
        self._range: tuple[date, date] | None = None  # the first and last day with any price
        self._ranges = PricedRanges()
        self._absent: dict[date, list[Point]] = {}  # whether or not a proxy stands in

    @applies
    def _published(self, event: PricesPublished) -> None:
        day = event.day
        first, last = self._range or (day, day)
        self._range = min(first, day), max(last, day)
        for skipped in (*days(day + DAY, first - DAY), *days(last + DAY, day - DAY)):
            self._set(skipped, Gap())
        for it in (*self._ranges.extend(day, self._prices.days[day].rows), day):
            if it in self._prices.days:
                self._review(it)

    @applies
    def _listed(self, event: PointListed | LoadZonesListed) -> None:
        listed = {event.point} if isinstance(event, PointListed) else event.zones.keys()
        absent = {point for points in self._absent.values() for point in points}
        if concerned := {it for it in absent if not listed.isdisjoint(self._as_of.priced_as(it))}:
            for day in [day for day, points in self._absent.items() if not concerned.isdisjoint(points)]:
                self._review(day)

    def _review(self, day: date) -> None:
        rows, hourly = self._prices.days[day]
        lacks, gap = np.isnan(hourly), None
        if lacks.any():
            hours = (np.flatnonzero(lacks.any(axis=0)) + 1).tolist()
            lacking = set(np.nonzero(lacks)[0].tolist())
            gap = Gap(tuple(hours), tuple(sorted(point for point, row in rows.items() if row in lacking)))
        self._absent.pop(day, None)
        if absent := self._ranges.absent(day, rows):
            self._absent[day] = absent
        if unpriced := [it for it in absent if rows.keys().isdisjoint(self._as_of.priced_as(it))]:
            gap = Gap(tuple(range(1, hours_in(day) + 1)), tuple(sorted([*unpriced, *(gap.points if gap else ())])))
        self._set(day, gap)

    def _set(self, day: date, gap: Gap | None) -> None:
        if gap != self.days.pop(day, None):
            self._changes.show("price-gaps", day.isoformat(), partial(_gap_row, day, gap))
        if gap is not None:
            self.days[day] = gap


def _gap_row(day: date, gap: Gap | None) -> Body | None:
    if gap is None:
        return None
    return {
        "date": day.isoformat(),
        "hours": " ".join(map(str, gap.hours)) if 0 < len(gap.hours) < hours_in(day) else "all",
        "points": " ".join(gap.points) or "all",
    }


def price_alerts(alerts: Alerts, as_of: AsOf, shortfalls: Shortfalls, gaps: PriceGaps) -> Iterator[Event]:
    """Raise and clear the alerts about prices.

    An alert is raised again whenever its text changes, so no text holds a figure that moves daily.
    """
    missing, short, ended, unknown_points = shortfalls
    text = f"FCE is incomplete: no full price window for {_some(missing)}. Add prices, or name a proxy"
    yield from alerts.exactly("prices_missing", {"held points": text} if missing else {})
    text = f"Prices start later than the look-back for {_some(short)}. Add older prices, or name a proxy"
    yield from alerts.exactly("prices_short", {"held points": text} if short else {})
    stale = {day: held for day, held in ended.items() if day < as_of.today - timedelta(as_of.rules.stale_price_days)}
    texts = {str(day): f"No prices after {day} for {_some(held)}. Add the later days" for day, held in stale.items()}
    yield from alerts.exactly("prices_stale", texts)

    # By whole months, or the text would change as each day left the look-back.
    since, texts = month_of(look_back_start(as_of.rules, as_of.today)), {}
    for month, own in groupby(sorted(gaps.days), month_of):
        if month >= since:
            lacking = _some([f"{day} ({_described(gaps.days[day])})" for day in own])
            texts[month] = f"Prices are missing on {lacking}. The price-gaps report lists them"
    yield from alerts.exactly("price_gaps", texts)

    texts = {
        key: f"Resolution {it.resolution} excludes nothing: {_some(unknown)} is not listed, priced or held"
        for key, it in as_of.exclusions.items()
        if (unknown := [point for point in (it.one_end, it.other_end) if point in unknown_points])
    }
    yield from alerts.exactly("exclusion_unknown_point", texts)


def _described(gap: Gap) -> str:
    if not gap.hours:
        return "the whole day"
    hours = f"hour {gap.hours[0]}" if len(gap.hours) == 1 else f"{len(gap.hours)} hours"
    return f"{hours} at {_some(gap.points)}"


def _some(names: Sequence[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
