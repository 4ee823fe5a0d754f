"""Path adders from price files, and EACP from auction results (Protocols 16.11.4.5): `wattfall adders`.

Each path has its own date. The result also says what the prices lack, and how it compares with published figures.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import polars as pl

from wattfall_core import rulebooks
from wattfall_core.calendars import peak_block
from wattfall_core.declaration import Report
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.market import PointListed, RulesAdopted
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.market import Market
from wattfall_core.model import Point
from wattfall_core.money import PRICE_PLACES, Price, decimal
from wattfall_core.parameters import Parameters
from wattfall_core.problems import BadInput, Problem
from wattfall_core.state import Fold
from wattfall_core.times import DAY, days, month_of
from wattfall_core.wording import a_few
from wattfall_credit.formulas import look_back_start
from wattfall_credit.incremental.adders import path_adders
from wattfall_credit.inputs.paths import PathRow, read_paths
from wattfall_credit.inputs.prices import ALL_PRICES, with_prices
from wattfall_studies.eacp import Results, eacp, read_results
from wattfall_tables.catalogue import message_tables
from wattfall_tables.findings import Findings
from wattfall_tables.reading import Progress, read_tables

ADDERS = Report("Path adders, in dollars per MWh", "date@ source sink block adder#")
WITH_EACP = Report("Path adders and EACP, in dollars per MWh", "date@ source sink block adder# eacp# start_date@")
_ERCOT = "ercot-2026"
_LAST_DIGIT = 10 ** (PRICE_PLACES - 4)  # ERCOT publishes four decimals
_MOST_NAMED = 20


class PriceGap(NamedTuple):
    """Something that a point's price history lacks, of the days that an adder reads."""

    point: Point
    cause: str
    unpriced: bool = False  # on every day that is read


class Adder(NamedTuple):
    """A path's adder, or None where it cannot be given, and the gaps in the prices at its two ends."""

    row: PathRow
    value: Price | None
    gaps: tuple[PriceGap, ...]


class Listing(NamedTuple):
    """A row for each path, and the lines that say what was lacking and how the figures compare with ERCOT's."""

    report: Report
    rows: list[dict[str, str]]
    notes: list[str]


def listing(
    paths: Path,
    prices: Sequence[Path],
    awards: Sequence[Path],
    points: Path | None,
    rulebook: str,
    strict: bool,
    progress: Progress,
) -> Listing:
    """Read the files, and give adders if there are prices, and EACP if there are awards. Raises BadInput."""
    if not (prices or awards):
        raise BadInput([Problem("--prices", "give prices for adders, awards for EACP, or both", code="bad_argument")])
    rules, findings = rulebooks.adopt("adders", rulebook, file="--rulebook"), Findings()
    asked = read_paths(paths, findings, for_eacp=bool(awards))
    inputs = read_tables([message_tables()["settlement_points"]], [points] if points else [], findings)
    results = read_results(awards, findings) if awards else None
    findings.raise_any()  # before the prices, which are slow to read
    found, notes = [Adder(it, None, ()) for it in asked], []
    if prices:
        inputs += read_tables(ALL_PRICES, prices, findings, progress)
        findings.raise_any()
        found = adders_of(asked, inputs, rules, strict, progress)
        compared = list(comparison(found))
        if len(compared) > 1 and rulebook != _ERCOT:
            compared.append(
                f"These are by the {rulebook} rulebook; --rulebook {_ERCOT} follows ERCOT's own arithmetic."
            )
        notes = [*shortcomings(found), *compared]
    rows = rows_of(found)
    if not results:
        return Listing(ADDERS, rows, notes)
    eacps = _eacps(asked, results.awards)
    for row, path, price in zip(rows, asked, eacps, strict=True):
        row.update(eacp=decimal(price or 0, PRICE_PLACES), start_date=str(path.start))
    return Listing(WITH_EACP, rows, [*notes, *_remarks_on_eacp(asked, eacps, results)])


def _eacps(rows: Sequence[PathRow], awards: pl.DataFrame) -> list[Price | None]:
    paths = [(it.source, it.sink, it.block, it.start and month_of(it.start)) for it in rows]
    schema = dict.fromkeys(("source", "sink", "block", "month"), pl.String)
    return eacp(awards, pl.DataFrame(paths, schema, orient="row")).to_list()


def _remarks_on_eacp(rows: Sequence[PathRow], eacps: Sequence[Price | None], results: Results) -> Iterator[str]:
    if results.unplaced:
        names = a_few(results.unplaced, _MOST_NAMED)
        yield f"Taken as the latest auctions, in this order, as their names have no Seq number or Monthly: {names}"
    if unawarded := eacps.count(None):
        yield f"No obligation was awarded for {unawarded:,} of {len(rows):,} rows, so their EACP is zero."
    pairs = zip(rows, eacps, strict=True)
    gaps = [(abs((ours or 0) - row.published_eacp), row) for row, ours in pairs if row.published_eacp is not None]
    if gaps:
        matched = sum(gap <= _LAST_DIGIT // 2 for gap, _ in gaps)
        yield f"{matched:,} of {len(gaps):,} published EACPs match to their last digit."
        if matched < len(gaps):
            gap, row = max(gaps, key=lambda it: it[0])
            yield f"  Largest gap: ${decimal(gap, PRICE_PLACES)}, {row.source} to {row.sink}, {row.block}, {row.start}"


def adders_of(
    rows: Sequence[PathRow], inputs: Sequence[Input], rules: RulesAdopted, strict: bool, progress: Progress
) -> list[Adder]:
    """An adder for each row, in order. With `strict`, any gap in a path's price history leaves it without a value."""
    prices = _with_proxies(inputs, {point for row in rows for point in (row.source, row.sink)})
    priced = PriceCoverage(prices)
    rows_on: dict[date, set[PathRow]] = defaultdict(set)
    for row in rows:
        rows_on[row.day].add(row)

    found = {}
    for done, (day, asked) in enumerate(rows_on.items()):
        progress(f"Adders of {day}", done, len(rows_on))
        parameters = rules.parameters_on(day)
        gaps = priced.gaps({point for row in asked for point in (row.source, row.sink)}, day, parameters)
        known = [row for row in asked if not any(it.unpriced for it in gaps[row.source] + gaps[row.sink])]
        paths = [(row.source, row.sink, row.block) for row in known]
        values = dict(zip(known, path_adders(parameters, prices, day, paths) if paths else (), strict=True))
        for row in asked:
            own, value = (*gaps[row.source], *gaps[row.sink]), values.get(row)
            found[row] = Adder(row, None if value is None or (strict and own) else round(value * 10**PRICE_PLACES), own)
    return [found[row] for row in rows]


def _with_proxies(inputs: Sequence[Input], points: Collection[Point]) -> list[PricesPublished]:
    """Each day's prices at these points alone, where one that has none takes its proxy's."""
    market = _market_of([it for it in inputs if isinstance(it, PointListed)])
    days = _corrected([it for it in inputs if isinstance(it, PricesPublished)])
    ever = set[Point]().union(*(it.prices for it in days))
    chains = {point: chain for point in points if (chain := [it for it in market.priced_as(point) if it in ever])}
    filled = []
    for day in days:
        own = day.prices
        prices = {point: own[it] for point, chain in chains.items() for it in reversed(chain) if it in own}
        if prices:
            filled.append(PricesPublished(source=day.source, day=day.day, prices=prices))
    return filled


def _corrected(editions: Sequence[PricesPublished]) -> list[PricesPublished]:
    """Each day's prices after its corrections, which the reader gives after the day's first prices, in time order."""
    days = with_prices([], (it.model_copy(update={"corrected": None}) for it in editions))
    return [it for it in days if isinstance(it, PricesPublished)]


def _market_of(points: Sequence[PointListed]) -> Market:
    """A market that holds only these points and their proxies. Raises BadInput for two proxies or a loop."""
    market, problems = Market(), []
    fold = Fold(market)
    for listed in points:
        if (earlier := market.points.get(listed.point)) and earlier.proxy != listed.proxy:
            problems.append(
                listed.source.problem(f"{listed.point!r} has another proxy in {earlier.source}", "proxy", "repeated")
            )
        fold.apply(listed)
        chain = market.priced_as(listed.point)
        if (last := market.points.get(chain[-1])) and last.proxy == listed.point:
            loop = " → ".join([*chain, listed.point])
            problems.append(listed.source.problem(f"the proxies go round in a loop: {loop}", "proxy", "bad_row"))
    if problems:
        raise BadInput(problems)
    return market


class PriceCoverage:
    """The days on which each point has any price, and those on which it has every hour's."""

    def __init__(self, prices: Sequence[PricesPublished]) -> None:
        """`prices` has one entry a day, in order."""
        self._priced: dict[Point, list[date]] = defaultdict(list)
        self._complete: dict[Point, list[date]] = defaultdict(list)
        for published in prices:
            for point, hourly in published.prices.items():
                self._priced[point].append(published.day)
                if None not in hourly:
                    self._complete[point].append(published.day)

    def gaps(self, points: Iterable[Point], day: date, rules: Parameters) -> dict[Point, list[PriceGap]]:
        """What each point's history lacks for an adder on that day."""
        start = _first_day_read(day, rules)
        return {point: list(self._gaps(point, start, day, rules)) for point in points}

    def _gaps(self, point: Point, start: date, day: date, rules: Parameters) -> Iterator[PriceGap]:
        if not (priced := self._priced.get(point)):
            yield PriceGap(point, "No prices", unpriced=True)
            return
        if priced[0] > day:
            yield PriceGap(point, f"Short history, no prices before {priced[0]}", unpriced=True)
            return
        read, last = _between(priced, start, day), priced[bisect_right(priced, day) - 1]
        if not read or (day - last).days > rules.stale_price_days:
            yield PriceGap(point, f"Stale history, prices end on {last}", unpriced=not read)
        if read and read[0] > start:
            yield PriceGap(point, f"Short history, prices start on {read[0]}")
        whole = _between(self._complete[point], start, day)
        if read and len(whole) <= (last - read[0]).days:
            lacking = sorted(set(days(read[0], last)).difference(whole))
            span = f"on {len(lacking):,} days from {lacking[0]} to" if len(lacking) > 1 else "on"
            yield PriceGap(point, f"Hours missing {span} {lacking[-1]}")


def _between(ordered: list[date], first: date, last: date) -> list[date]:
    return ordered[bisect_left(ordered, first) : bisect_right(ordered, last)]


def _first_day_read(day: date, rules: Parameters) -> date:
    """The earliest day whose prices an adder reads: the start of the windows of the look-back's first day."""
    first = look_back_start(rules, day)
    wanted = {"PeakWD": rules.peak_weekday_window_days, "PeakWE": rules.peak_weekend_window_days}
    start = first + DAY
    while max(wanted.values()) > 0:
        start -= DAY
        wanted[peak_block(start)] -= 1
    return min(start, first - DAY * (rules.off_peak_window_days - 1))


def rows_of(adders: Sequence[Adder]) -> list[dict[str, str]]:
    """The rows of the ADDERS report."""
    return [
        {
            "date": row.day.isoformat(),
            "source": row.source,
            "sink": row.sink,
            "block": row.block,
            "adder": "" if value is None else decimal(value, PRICE_PLACES),
        }
        for row, value, _ in adders
    ]


def shortcomings(adders: Sequence[Adder]) -> Iterator[str]:
    """Lines that tell the user which adders are missing or doubtful, and for want of which prices."""
    blank = sum(it.value is None for it in adders)
    doubtful = sum(it.value is not None and bool(it.gaps) for it in adders)
    if blank:
        yield f"No adder for {blank:,} of {len(adders):,} rows, for want of prices."
    if doubtful:
        yield f"Incomplete price history behind {doubtful:,} of {len(adders):,} rows; --strict leaves those blank."
    points: dict[str, set[Point]] = defaultdict(set)
    for adder in adders:
        for gap in adder.gaps:
            points[gap.cause].add(gap.point)
    for cause, named in sorted(points.items()):
        yield f"  {cause}: {a_few(sorted(named), _MOST_NAMED)}"


def comparison(adders: Sequence[Adder]) -> Iterator[str]:
    """Lines that say how close the adders come to those that the paths file gives as published."""
    published = [(row, value, row.published) for row, value, _ in adders if row.published is not None]
    misses = [(abs(value - theirs), row) for row, value, theirs in published if value is not None]
    if published:
        yield f"Compared {len(misses):,} of {len(published):,} published adders."
    if not misses:
        return
    for name, most in (("$0.00005", _LAST_DIGIT // 2), ("$0.0001", _LAST_DIGIT), ("$0.01", 100 * _LAST_DIGIT)):
        count = sum(gap <= most for gap, _ in misses)
        yield f"  Within {name}: {count:,} ({count / len(misses):.1%})"
    gap, row = max(misses, key=lambda it: it[0])
    yield f"  Largest gap: ${decimal(gap, PRICE_PLACES)}, {row.source} to {row.sink}, {row.block}, {row.day}"
