"""Screening for ranges that need a whole input or the books. The readers have already checked each cell's own range."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date

from wattfall_core import ranges
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.defaults import PlanAgreed
from wattfall_core.events.inputs.market import MONTHLY_KINDS, DatesPublished, PointListed, RulesAdopted
from wattfall_core.market import Market
from wattfall_core.model import Point
from wattfall_core.problems import Problem
from wattfall_core.rulebooks import parameters_out_of_range
from wattfall_core.times import DAY, last_day


def range_faults(fresh: Sequence[Input], market: Market) -> Iterator[Problem]:
    """The refusals of new parameters, holidays, calendar lines, plans and proxies that are out of range."""
    for offered in fresh:
        if isinstance(offered, RulesAdopted):
            for cause in parameters_out_of_range(offered, market.rules):
                yield offered.source.problem(cause, code="out_of_range")
            yield from _holidays(offered, market.rules)
        elif isinstance(offered, DatesPublished):
            yield from _calendar_line(offered)
        elif isinstance(offered, PlanAgreed) and (count := len(offered.instalments)) > ranges.INSTALMENTS:
            cause = f"{offered.plan_id!r} has {count:,} instalments; a plan has from 1 to {ranges.INSTALMENTS:,}"
            yield offered.source.problem(cause, "plan_id", code="out_of_range")
    if listed := [it for it in fresh if isinstance(it, PointListed)]:
        yield from _proxy_chains(listed, market)


def _holidays(rules: RulesAdopted, in_force: RulesAdopted | None) -> Iterator[Problem]:
    """A year may have only so many weekday holidays, unless the rules in force already have more."""
    known = _weekdays_by_year(in_force.business_holidays if in_force else ())
    for year, count in _weekdays_by_year(rules.business_holidays).items():
        if count > max(ranges.HOLIDAYS_A_YEAR, known[year]):
            cause = f"business_holidays has {count} weekdays of {year}; a year has from 0 to {ranges.HOLIDAYS_A_YEAR}"
            yield rules.source.problem(cause, code="out_of_range")


def _weekdays_by_year(days: Sequence[date]) -> Counter[int]:
    return Counter(day.year for day in days if day.isoweekday() <= 5)


def _calendar_line(line: DatesPublished) -> Iterator[Problem]:
    """Each date must be near the one before: a mistyped year would put off an invoice, and every later close."""
    to_pay = ranges.DAYS_TO_PAY_FOR_AUCTION if line.kind == "auction" else ranges.DAYS_TO_PAY
    steps = [
        ("due_date", line.invoice_date, to_pay, "the invoice date"),
        ("payout_date", line.due_date, ranges.DAYS_TO_PAY_OUT, "the due date"),
    ]
    if line.kind in MONTHLY_KINDS:
        steps.append(("invoice_date", last_day(line.period), ranges.DAYS_TO_INVOICE, f"the end of {line.period}"))
    for column, start, most, name in steps:
        if (day := getattr(line, column)) > (latest := start + most * DAY):
            yield line.source.problem(
                f"'{day}' must be within {most:,} days after {name}, so by {latest}", column, code="out_of_range"
            )


def _proxy_chains(listed: Sequence[PointListed], market: Market) -> Iterator[Problem]:
    """A chain of price proxies may not loop or be too long. Known points that lead to a new proxy count too."""
    known = market.points
    new = {it.point: it for it in listed if it.point not in known or known[it.point].proxy != it.proxy}
    proxies = {it.point: it.proxy for it in (*known.values(), *listed)}
    for point in proxies:
        chain = _followed(point, proxies)
        if point in new and proxies.get(chain[-1]) == point:
            yield new[point].source.problem(
                f"the proxies go round in a loop: {' → '.join([*chain, point])}", "proxy", code="bad_row"
            )
        elif len(chain) > ranges.PROXIES + 1 and (cause := next((new[it] for it in chain[:-1] if it in new), None)):
            text = f"{cause.proxy!r} makes the chain of proxies behind {point!r} too long"
            yield cause.source.problem(
                f"{text}; a chain has from 0 to {ranges.PROXIES} proxies", "proxy", code="out_of_range"
            )


def _followed(point: Point, proxies: dict[Point, Point]) -> list[Point]:
    """The point and its proxies, as far as one more than a chain may have."""
    chain = [point]
    while len(chain) <= ranges.PROXIES + 1 and (proxy := proxies.get(chain[-1])) and proxy not in chain:
        chain.append(proxy)
    return chain
