"""The change that a what-if asks about, turned into the rules, scenario and inputs of a run."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from math import isnan
from typing import Any, NamedTuple

from wattfall_core import rulebooks
from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.cash import ReceiptReported, SecurityPosted
from wattfall_core.events.inputs.market import ParticipantRegistered, RulesAdopted, ScenarioSet
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, Point
from wattfall_core.money import Cents, Price
from wattfall_core.prices import DayPrices, Prices
from wattfall_core.problems import BadInput, Problem
from wattfall_core.wording import did_you_mean
from wattfall_intake.folder.loose import Amendment, Loose
from wattfall_studies.study import SELL_FLAG, check_firms

Schedule = dict[str, Any]  # a parameter's values by the ISO date from which they hold, as a market.toml gives them
_SHIFT_FLAG = "--shift-prices"


@dataclass(frozen=True)
class Change:
    """What the user asks: files of inputs or settings, and the flags of `wattfall what-if`."""

    files: Loose = field(default_factory=Loose)
    rulebook: str = ""
    stops_paying: Mapping[CounterPartyId, date | None] = field(default_factory=dict)  # from that due date, or now
    posts: Mapping[CounterPartyId, Cents] = field(default_factory=dict)  # cash security, now
    shifts: Mapping[Point, Price] = field(default_factory=dict)
    sales: Mapping[CounterPartyId, Cents] = field(default_factory=dict)  # what its repossessed CRRs bring


class Assumptions(NamedTuple):
    """The rules, the firms that stop paying, and the further inputs of one run. `pay_on_time` is None if unsaid."""

    rules: RulesAdopted
    stops_paying: dict[CounterPartyId, date]
    pay_on_time: bool | None = None
    inputs: tuple[Input, ...] = ()

    def scenario(self, named: Sequence[str], pay_on_time: bool = True) -> ScenarioSet:
        """Who pays in this run. The scenario leaves alone the `named` invoices, and those that a receipt quotes."""
        quoted = (it.invoice_id for it in self.inputs if isinstance(it, ReceiptReported) and it.invoice_id)
        return ScenarioSet(
            source=Source(file="what-if"),
            pay_on_time=pay_on_time if self.pay_on_time is None else self.pay_on_time,
            stops_paying=self.stops_paying,
            named_invoices=tuple(sorted({*named, *quoted})),
            is_assumed=True,
        )


def assumptions_of(market: Market) -> Assumptions:
    """The market's own rules and scenario, with no change."""
    assert market.rules
    return Assumptions(market.rules, market.scenario.stops_paying)


def with_change(before: Assumptions, change: Change, market: Market) -> Assumptions:
    """The assumptions after a change. Flags override .toml files, and those a market folder's settings."""
    files, pay_on_time, stops = change.files, before.pay_on_time, dict(before.stops_paying)
    inputs = _merged(before.inputs, [*files.inputs, *_dated_now(change, market.today)])
    registered = (it for it in inputs if isinstance(it, ParticipantRegistered))
    check_firms(_firms_named(change), [*market.participants.values(), *registered])
    if files.scenario:
        pay_on_time, stops = files.scenario.pay_on_time, dict(files.scenario.stops_paying)
    rules = files.rules or before.rules
    for amendment in (*files.amendments, Amendment("--rulebook", change.rulebook)):
        rules = amended(rules, amendment)
        stops |= amendment.stops_paying
        pay_on_time = pay_on_time if amendment.pay_on_time is None else amendment.pay_on_time
    for firm, day in change.stops_paying.items():
        stops[firm] = day or min(market.today, stops.get(firm, date.max))
    return Assumptions(rules, stops, pay_on_time, inputs)


def _merged(earlier: Sequence[Input], later: Sequence[Input]) -> tuple[Input, ...]:
    """Both lists of inputs, a later row replacing one of the same id. Prices only correct the hours that they give."""
    replaced = {(type(it), it.key) for it in later if not isinstance(it, PricesPublished)}
    return (*(it for it in earlier if (type(it), it.key) not in replaced), *later)


def _dated_now(change: Change, today: date) -> Iterator[Input]:
    """The portfolios and postings of security that a change gives without a date, as inputs of today."""
    for portfolio in change.files.portfolios:
        yield portfolio.model_copy(update={"auction_id": f"what-if {portfolio.source.file}", "completed": today})
    for firm, amount in change.posts.items():
        yield SecurityPosted(
            source=Source(file="--post"),
            security_id=f"what-if {firm}",
            day=today,
            counter_party=firm,
            form="cash",
            amount=amount,
        )


def _firms_named(change: Change) -> Iterator[tuple[str, CounterPartyId]]:
    yield from (("--stops-paying", firm) for firm in change.stops_paying)
    yield from (("--post", firm) for firm in change.posts)
    yield from ((SELL_FLAG, firm) for firm in change.sales)
    yield from ((it.file, firm) for it in change.files.amendments for firm in it.stops_paying)


def amended(rules: RulesAdopted, amendment: Amendment) -> RulesAdopted:
    """The rules under another rulebook or parameters. The market keeps its holidays and its other overrides."""
    if not (amendment.rulebook or amendment.parameters or amendment.business_holidays):
        return rules
    overrides: dict[str, Any] = dict(own_overrides(rules))
    for name, value in amendment.parameters.items():
        if isinstance(value, dict):
            value = {since: it for since, it in overrides.get(name, {}).items() if since < min(value)} | value
        overrides[name] = value
    adopted = rulebooks.adopt(rules.market, amendment.rulebook or rules.rulebook, overrides, file=amendment.file)
    holidays = amendment.business_holidays or rules.business_holidays
    return adopted.model_copy(update={"bank_holidays": rules.bank_holidays, "business_holidays": holidays})


def own_overrides(rules: RulesAdopted) -> dict[str, Schedule]:
    """The parameters that a market has set itself: those that differ from its rulebook's.

    The journal holds only resolved values, so this is the one way to tell.
    """
    own, stock = _schedules(rules), _schedules(rulebooks.adopt(rules.market, rules.rulebook))
    return {
        name: {since: value for since, value in schedule.items() if since >= min(differing)}
        for name, schedule in own.items()
        if (differing := [since for since, value in schedule.items() if stock[name].get(since) != value])
    }


def _schedules(rules: RulesAdopted) -> dict[str, Schedule]:
    schedules: dict[str, Schedule] = defaultdict(dict)
    for row in rulebooks.parameter_rows(rules):
        value = {"true": True, "false": False}.get(row["value"], row["value"])
        schedules[row["parameter"]][row["since"] or date.min.isoformat()] = value
    return schedules


def shifted(market: Market, prices: Prices, shifts: Mapping[Point, Price]) -> list[PricesPublished]:
    """Price corrections that make points dearer or cheaper by so much in every hour of history.

    A point that had its proxy's prices gets its own, and so moves alone.
    """
    corrections, unpriced = [], set(shifts)
    for day, known in sorted(prices.days.items()):
        moved = {
            point: tuple(None if isnan(price) else int(price) + shift for price in hourly)
            for point, shift in shifts.items()
            if (hourly := _hourly(market, known, point))
        }
        if moved:
            corrections.append(PricesPublished(source=Source(file=_SHIFT_FLAG), day=day, prices=moved, is_assumed=True))
            unpriced -= moved.keys()
    if unpriced:
        points = {point for known in prices.days.values() for point in known.rows}
        raise BadInput(
            Problem(_SHIFT_FLAG, f"{it!r} has no prices in the books{did_you_mean(it, points)}", code="unknown_name")
            for it in sorted(unpriced)
        )
    return corrections


def _hourly(market: Market, known: DayPrices, point: Point) -> list[float]:
    series = (known.hourly[known.rows[it]].tolist() for it in market.priced_as(point) if it in known.rows)
    return next((hourly for hourly in series if not all(map(isnan, hourly))), [])
