"""What the user chose to assume, as it bears on each day to come."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal, InvalidOperation

from wattfall_core.money import CENT_PLACES, PRICE_PLACES, Price, divide, dollars, trimmed
from wattfall_core.problems import BadInput, Problem
from wattfall_core.times import DAY, days, iso_day
from wattfall_core.wording import counted
from wattfall_credit.events import RATIO_PLACES, EnergyMarket, Expected, Ratio
from wattfall_credit.liability.windows import ONE
from wattfall_desk.books import Books
from wattfall_desk.outlook.recent import Recent, Reference, hub_price
from wattfall_desk.part import Option

HORIZON = 45  # days
MARKETS: tuple[EnergyMarket, ...] = ("dam", "rtm")
_SCENARIOS, _FACTORS = ("flat", "shock", "storm", "expected"), ("follow", "hold")
_SHOCK_DAYS, _STORM_DAYS, _FEBRUARY_2021 = 5, 10, date(2021, 2, 10)
_NO_REFERENCE = "needs the firm's recent price to compare with; add priced_volumes, DAM prices, or rtaep in factors"


@dataclass
class Scenario:
    """A day that is in none of its mappings is flat."""

    name: str  # it follows the word "On"
    assumptions: list[str] = field(default_factory=list)
    levels: dict[tuple[date, EnergyMarket], Ratio] = field(default_factory=dict)  # of energy's price, to the recent one
    spreads: dict[date, Ratio] = field(default_factory=dict)  # likewise, of the differences between prices
    replayed: dict[date, date] = field(default_factory=dict)  # the past day whose DAM prices a day takes
    expected: Mapping[date, Sequence[Expected]] = field(default_factory=dict)
    factors_move_from: date = date.max

    def level(self, day: date, market: EnergyMarket) -> Ratio:
        return self.levels.get((day, market), ONE)

    def spread(self, day: date) -> Ratio:
        return self.spreads.get(day, ONE)


@dataclass(frozen=True)
class Choices:
    """The options of the part that make a scenario."""

    scenario: str = ""
    shock_times: Ratio | None = None
    shock_price: Price | None = None
    shock_from: date | None = None
    shock_days: int | None = None
    storm_from: date | None = None
    forward_factors: str | None = None


def scenario_of(books: Books, recent: Recent, expected: Sequence[Expected], chosen: Choices) -> Scenario:
    """The scenario that is named, or else the one that the other options or the folder imply. Raises BadInput."""
    has_table = any(it.operating_day > books.day for it in expected)
    implied = "shock" if chosen.shock_times or chosen.shock_price else "storm" if chosen.storm_from else ""
    kind = chosen.scenario or implied or ("expected" if has_table else "flat")
    for name, value in vars(chosen).items():
        if value and kind not in (kinds := OPTIONS[name].only_if.get("scenario", _SCENARIOS)):
            raise refusal(name, f"is only for a {' or a '.join(kinds)}, and the scenario is {kind}")
    if kind == "flat":
        return Scenario("flat prices")
    if kind == "expected":
        if not has_table:
            raise refusal("scenario", f"needs an expected_days table in the folder, with days after {books.day}")
        return _expected(expected, recent)
    first = within_horizon(books, "shock_from", chosen.shock_from or books.day + DAY)
    scenario = (_shock if kind == "shock" else _storm)(books, recent, first, chosen)
    if chosen.forward_factors != "hold":
        scenario.factors_move_from = first
    return scenario


def refusal(option: str, cause: str) -> BadInput:
    return BadInput([Problem(option, cause, code="bad_argument")])


def within_horizon(books: Books, option: str, day: date) -> date:
    last = books.day + HORIZON * DAY
    if not books.day < day <= last:
        raise refusal(option, f"{day} is not among the days ahead, which are {books.day + DAY} to {last}")
    return day


def _shock(books: Books, recent: Recent, first: date, chosen: Choices) -> Scenario:
    span = _span(first, chosen.shock_days or _SHOCK_DAYS)
    when = f"for {counted(len(span), 'day')} from {first}"
    if times := chosen.shock_times:
        if chosen.shock_price:
            raise refusal("shock_price", "cannot go with shock_times; give one of them")
        told = f"Every price and spread is {_times(times)} times the recent one {when}, and so is each amount."
        scenario = Scenario(f"{_times(times)} times the prices {when}", [told], spreads=dict.fromkeys(span, times))
    elif price := chosen.shock_price:
        if not recent.reference:
            raise refusal("shock_price", _NO_REFERENCE)
        times = divide(price * ONE, recent.reference.price)
        told = (
            f"Energy costs {per_mwh(price)} in both markets {when}. That is {_times(times)} times "
            f"{_named(recent.reference)}, and the QSEs' amounts are multiplied likewise. Spreads stay as they are."
        )
        scenario = Scenario(f"{per_mwh(price)} {when}", [told])
    else:
        raise refusal("scenario", "needs the size of the shock; give shock_times or shock_price")
    scenario.levels = {(day, market): times for day in span for market in MARKETS}
    return scenario


def _storm(books: Books, recent: Recent, first: date, chosen: Choices) -> Scenario:
    prices, length, told = books.credit.prices.days, chosen.shock_days or _STORM_DAYS, []
    start = chosen.storm_from or _FEBRUARY_2021
    if not chosen.storm_from and any(it not in prices for it in _span(start, length)):
        start = _dearest(books, length)
        told.append(f"The price files lack February 2021, so the storm is their dearest {counted(length, 'day')}.")
    past = _span(start, length)
    if lacking := [it for it in past if it not in prices]:
        raise refusal("storm_from", f"needs DAM prices from {start} to {past[-1]}, and there are none for {lacking[0]}")
    if not recent.reference:
        raise refusal("scenario", _NO_REFERENCE)
    replayed = dict(zip(_span(first, length), past, strict=True))
    means = {day: hub_price(prices[it]) for day, it in replayed.items()}
    levels = {(day, it): divide(mean * ONE, recent.reference.price) for day, mean in means.items() for it in MARKETS}
    told += (
        f"The DAM prices of {start} to {past[-1]} come again from {first}, hour by hour and under no lower cap.",
        f"Each day's mean price at the hub, at most {per_mwh(max(means.values()))}, also stands in for the real-time "
        f"price, which in a storm can be far higher. The QSEs' amounts are multiplied by its ratio to "
        f"{_named(recent.reference)}. The spread between the two markets stays as it is.",
    )
    return Scenario(f"the storm of {start}, replayed from {first}", told, levels, replayed=replayed)


def _dearest(books: Books, length: int) -> date:
    """The first of that many days in a row whose hub price is highest."""
    means = {day: hub_price(it) for day, it in books.credit.prices.days.items()}
    spans = (_span(it, length) for it in sorted(means))
    sums = {span[0]: sum(means[it] for it in span) for span in spans if all(it in means for it in span)}
    if not sums:
        cause = f"needs {counted(length, 'day')} of DAM prices in a row to replay; add ERCOT's file for 2021"
        raise refusal("scenario", cause)
    return max(sums, key=sums.__getitem__)


def _expected(rows: Sequence[Expected], recent: Recent) -> Scenario:
    by_day: dict[date, list[Expected]] = defaultdict(list)
    for row in rows:
        by_day[row.operating_day].append(row)
    told = f"The expected_days table has {counted(len(by_day), 'day')}, from {min(by_day)} to {max(by_day)}."
    scenario = Scenario("the expected days", [f"{told} What it leaves open is flat."], expected=dict(by_day))
    prices = {
        (row.operating_day, market): price
        for row in rows
        for market, price in zip(MARKETS, (row.dam_price, row.rt_price), strict=True)
        if price is not None and not row.location and not any(it.volumes for it in by_day[row.operating_day])
    }
    if prices and (reference := recent.reference):
        scenario.levels = {key: divide(it * ONE, reference.price) for key, it in prices.items()}
        told = (
            f"A day with prices and no MWh multiplies the QSEs' recent amounts by their ratio to {_named(reference)}."
        )
        scenario.assumptions.append(told)
    elif prices:
        scenario.assumptions.append(f"A day with prices and no MWh is taken as flat: it {_NO_REFERENCE}.")
    return scenario


def _span(first: date, length: int) -> list[date]:
    return list(days(first, first + (length - 1) * DAY))


def per_mwh(price: Price) -> str:
    return f"{dollars(divide(price, 10 ** (PRICE_PLACES - CENT_PLACES)))}/MWh"


def _named(reference: Reference) -> str:
    return f"{reference.origin}, {per_mwh(reference.price)}"


def _times(ratio: Ratio) -> str:
    return trimmed(divide(ratio, 10 ** (RATIO_PLACES - 3)), 3)


# How the options are read. A ValueError finishes a sentence that begins with the text.


def _one_of(*words: str) -> Callable[[str], str]:
    def parse(text: str) -> str:
        if text not in words:
            raise ValueError(f"is none of {', '.join(words)}")
        return text

    return parse


def _positive(places: int, most: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        try:
            number = Decimal(text)
            if 0 < number <= most and number == round(number, places):
                return int(number.scaleb(places))
        except InvalidOperation:
            pass
        kind = f"number with at most {places} decimals" if places else "whole number"
        raise ValueError(f"is not a {kind}, above 0 and up to {most:,}")

    return parse


def a_day(text: str) -> date:
    try:
        return iso_day(text)
    except ValueError:
        raise ValueError("is not a date like 2026-01-31, in this century") from None


_SHOCK, _STORM, _EITHER = ({"scenario": it} for it in (["shock"], ["storm"], ["shock", "storm"]))
OPTIONS = {
    "scenario": Option(
        "flat, shock, storm or expected. By default expected if the folder has that table, and otherwise flat",
        _one_of(*_SCENARIOS),
        choices=_SCENARIOS,
    ),
    "shock_times": Option(
        "A shock that multiplies all prices by this", _positive(RATIO_PLACES, 1_000), "number", only_if=_SHOCK
    ),
    "shock_price": Option(
        "A shock that sets energy's price, in dollars per MWh",
        _positive(PRICE_PLACES, 100_000),
        "number",
        only_if=_SHOCK,
    ),
    "shock_from": Option(
        "The day on which a shock or a storm starts; by default tomorrow", a_day, "date", only_if=_EITHER
    ),
    "shock_days": Option(
        f"How long it lasts; by default {_SHOCK_DAYS} days for a shock, and {_STORM_DAYS} for a storm",
        _positive(0, HORIZON),
        "number",
        only_if=_EITHER,
    ),
    "storm_from": Option(
        f"The first past day that a storm replays; by default {_FEBRUARY_2021}", a_day, "date", only_if=_STORM
    ),
    "forward_factors": Option(
        "Whether RFAF and DFAF `follow` a shock or a storm, as by default, or `hold`",
        _one_of(*_FACTORS),
        choices=_FACTORS,
        only_if=_EITHER,
    ),
}
