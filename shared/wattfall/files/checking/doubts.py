"""Warnings about inputs that would play, but are probably wrong."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, time
from heapq import nsmallest
from itertools import groupby, pairwise
from operator import itemgetter

from wattfall.countries import country_code
from wattfall.events.inputs.base import Input
from wattfall.events.inputs.bidding import AuctionAnnounced
from wattfall.events.inputs.cash import InvoiceSubmitted
from wattfall.events.inputs.crrs import AuctionCompleted, OptionsBid, PcrrAllocated
from wattfall.events.inputs.market import OperatorDescribed, ParticipantRegistered, PointListed
from wattfall.events.inputs.networks import BranchesListed
from wattfall.events.inputs.prices import PricesPublished
from wattfall.files.checking.survey import Survey
from wattfall.files.settings import FILE
from wattfall.files.tables.prices import ALL_PRICES
from wattfall.model import Point
from wattfall.money import dollars
from wattfall.networks import Part
from wattfall.problems import Problem
from wattfall.times import DAY, HOUR, LONGEST_STEP, at, day_of, hours_in, local
from wattfall.wording import a_few


def doubts(inputs: Sequence[Input], survey: Survey, has_books: bool) -> Iterator[Problem]:
    """A table that lost rows is left alone, as they would make gaps of their own."""
    published = sorted((it for it in inputs if isinstance(it, PricesPublished)), key=lambda it: it.day)
    days = [it for it in published if not it.corrected]
    if all(survey.is_whole(it.name) for it in ALL_PRICES):
        if not has_books:
            yield from _corrections_alone(published, {it.day for it in days})
        yield from _missing_days(days)
        yield from _missing_points(days)
        yield from _missing_hours(days)
        if days and survey.is_whole("settlement_points") and not has_books:
            yield from _unpriced_points(inputs, set[Point]().union(*(it.prices for it in days)))
    if survey.is_whole("invoices"):
        yield from _short_cycles(it for it in inputs if isinstance(it, InvoiceSubmitted))
    if survey.is_whole("auctions") and not has_books:
        yield from _unknown_auctions(inputs)
    yield from _partial_addresses(inputs)
    if not has_books:
        yield from _early_start(inputs)
    if not (has_books or survey.problems or any(it.starts_clock or it.needed_from() for it in inputs)):
        yield Problem(FILE, "nothing starts the market's clock; add a security, invoice, receipt or auction")


def runs(numbers: Iterable[int]) -> Iterator[tuple[int, ...]]:
    """The first and last of each run of consecutive numbers, or the one that stands alone."""
    for _, run in groupby(enumerate(numbers), lambda it: it[1] - it[0]):
        first, *others = (number for _, number in run)
        yield first, *others[-1:]


def _early_start(inputs: Sequence[Input]) -> Iterator[Problem]:
    """One mistyped year would have the first run play every day since then."""
    starts = ((it.effective(time.min) or it.needed_from(), it) for it in inputs if it.starts_clock)
    earliest = nsmallest(2, ((day_of(start), it) for start, it in starts if start), key=itemgetter(0))
    if len(earliest) == 2 and (gap := earliest[1][0] - earliest[0][0]) > LONGEST_STEP:
        day, first = earliest[0]
        yield first.source.problem(f"starts the clock on {day}, {gap.days:,} days before any other row; check the year")


def _corrections_alone(published: Sequence[PricesPublished], priced: set[date]) -> Iterator[Problem]:
    for it in published:
        if it.day not in priced:
            yield it.source.problem(f"corrects prices of {it.day}, but no file has that day's prices")


def _partial_addresses(inputs: Sequence[Input]) -> Iterator[Problem]:
    for it in inputs:
        address = it.address if isinstance(it, OperatorDescribed | ParticipantRegistered) else {}
        if address and not (address.get("city") and country_code(address.get("country", ""))):
            yield it.source.problem("a wire needs the address's city, and a country like US or Canada")


def _missing_days(days: Sequence[PricesPublished]) -> Iterator[Problem]:
    for before, after in pairwise(days):
        if after.day - before.day > DAY:
            yield after.source.problem(f"there are no prices {_span(before.day + DAY, after.day - DAY)}")


def _missing_points(days: Sequence[PricesPublished]) -> Iterator[Problem]:
    """Points come and go, so only one that comes back has a gap."""
    last_seen: dict[Point, int] = {}
    for n, published in enumerate(days):
        back: dict[int, list[Point]] = defaultdict(list)
        for point in published.prices.keys() - days[n - 1].prices.keys() if n else ():
            if point in last_seen:
                back[last_seen[point]].append(point)
        for seen, points in sorted(back.items()):
            gap = _span(days[seen].day + DAY, published.day - DAY)
            yield published.source.problem(f"there are no prices for {a_few(sorted(points))} {gap}")
        last_seen.update(dict.fromkeys(published.prices, n))


def _missing_hours(days: Sequence[PricesPublished]) -> Iterator[Problem]:
    for published in days:
        if gappy := {point: hours for point, hours in published.prices.items() if None in hours}:
            day = published.day
            lacking = [n for n in range(hours_in(day)) if any(hours[n] is None for hours in gappy.values())]
            names = (" to ".join(_hour_ending(day, n) for n in run) for run in runs(lacking))
            which = f"{'hour' if len(lacking) == 1 else 'hours'} ending {', '.join(names)}"
            yield published.source.problem(f"{day} has no price for {which} at {a_few(sorted(gappy))}")


def _hour_ending(day: date, elapsed: int) -> str:
    hour = int(local(at(day) + elapsed * HOUR)[11:13]) + 1
    return f"{hour:02d}:00{' (the second)' if hours_in(day) == 25 and elapsed == 2 else ''}"


def _unpriced_points(inputs: Sequence[Input], priced: set[Point]) -> Iterator[Problem]:
    proxies = {it.point: it.proxy for it in inputs if isinstance(it, PointListed) and it.proxy}
    while more := {point for point, proxy in proxies.items() if proxy in priced} - priced:
        priced |= more
    for auction in (it for it in inputs if isinstance(it, AuctionCompleted)):
        paths = zip(auction.awards.hedge, auction.awards.source, auction.awards.sink, strict=True)
        if points := {point for hedge, *ends in paths if hedge != "FGR" for point in ends} - priced:
            cause = f"its awards use {a_few(sorted(points))}, with no prices; add them, or a proxy in settlement_points"
            yield auction.source.problem(cause)


def _unknown_auctions(inputs: Sequence[Input]) -> Iterator[Problem]:
    known = {it.auction_id for it in inputs if isinstance(it, AuctionCompleted | AuctionAnnounced)}
    networks = {it.network for it in inputs if isinstance(it, BranchesListed)}
    for it in inputs:
        if isinstance(it, PcrrAllocated | OptionsBid) and it.auction_id not in known:
            yield it.source.problem(f"{it.auction_id!r} is in no row of the auctions table", "auction_id")
        if isinstance(it, AuctionAnnounced | Part) and it.network not in ("", *networks):
            yield it.source.problem(f"no case is named {it.network!r}; add {it.network}.m, or its branches", "network")


def _short_cycles(invoices: Iterable[InvoiceSubmitted]) -> Iterator[Problem]:
    cycles: dict[tuple[date, str], list[InvoiceSubmitted]] = defaultdict(list)
    for invoice in invoices:
        cycles[invoice.invoice_date, invoice.kind].append(invoice)
    for (day, kind), cycle in sorted(cycles.items()):
        total, fees = sum(it.amount for it in cycle), sum(it.admin_fee for it in cycle)
        if total < fees:
            cause = f"the {kind.upper()} invoices of {day} sum to {dollars(total)}, below their fees of {dollars(fees)}"
            yield cycle[0].source.problem(f"{cause}; the cycle will be held until the missing ones come")


def _span(first: date, last: date) -> str:
    return f"on {first}" if first == last else f"from {first} to {last}"
