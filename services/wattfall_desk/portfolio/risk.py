"""Historical simulation: today's portfolio at the DAM prices of each past month, and the tail of those outcomes.

A scenario is one past month. It gives each product a payment per MWh: the mean over its block's hours, in each of which
an option gets no less than zero. Every month that is held then earns that on its own MWh. These are estimates and move
no money, so they are worked out in floats.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from math import ceil
from typing import NamedTuple

import numpy as np

from wattfall_core.calendars import BLOCKS
from wattfall_core.declaration import Report
from wattfall_core.events.inputs.crrs import Product
from wattfall_core.money import PRICE_POWER_PER_CENT, Cents, divide, dollars, plain
from wattfall_core.prices import Floats
from wattfall_core.times import Month, last_day
from wattfall_core.wording import counted
from wattfall_desk.books import Books
from wattfall_desk.part import CRR_FILES, Answer, Option, Part, Want
from wattfall_desk.portfolio.dam_prices import DamPrices
from wattfall_desk.portfolio.marks import Marks
from wattfall_desk.portfolio.positions import Position, ahead, listed_price_notes, mwh, share
from wattfall_desk.portfolio.realised import PROXY_NOTE, coverage_in_words
from wattfall_desk.standing import signed
from wattfall_runtime.reports.listing import Row

STORM = "2021-02"  # Winter Storm Uri
ALL = "all"
_BASES = ("cost", "mark")
_LEAST_PRICED = 0.9  # of a block's hours, for a month to price a path


class Outcome(NamedTuple):
    """Some positions in one scenario. The amounts are those of the positions that it prices."""

    scenario: Month
    payment: Cents
    basis: Cents  # their cost, or their value at the marks
    unpriced_basis: Cents  # that of the others
    energy: int
    proxy_energy: int
    unpriced_energy: int

    @property
    def profit(self) -> Cents:
        return self.payment - self.basis


def tail(losses: Sequence[Cents], confidence: Fraction) -> tuple[Cents, Cents]:
    """Value at risk and expected shortfall, from losses that are equally likely.

    The tail is the worst n × (1 − confidence) of them, with a part of the last where that is no whole number. Value at
    risk is the least loss in the tail, and expected shortfall is its mean. Nothing is interpolated or fitted.
    """
    size = len(losses) * (1 - confidence)
    *worse, last = sorted(losses, reverse=True)[: ceil(size)]
    mean = (sum(worse) + last * (size - len(worse))) / size
    return last, divide(mean.numerator, mean.denominator)


def outcomes(books: Books, held: Sequence[Position], bases: Sequence[int]) -> dict[str, list[Outcome]]:
    """The scenarios that price anything, for ALL the positions and for each month's. `bases` are exact amounts."""
    products = {it: n for n, it in enumerate(dict.fromkeys(it.product for it in held))}
    rows = {it: n for n, it in enumerate([ALL, *sorted({it.month for it in held})])}
    energy, basis = np.zeros((2, len(rows), len(products)))
    places = [rows[it.month] for it in held], [products[it.product] for it in held]
    for matrix, figures in (energy, [it.energy for it in held]), (basis, bases):
        np.add.at(matrix, places, np.array(figures, float))
        matrix[0] = matrix.sum(axis=0)
    whole, found = energy.sum(axis=1), {it: list[Outcome]() for it in rows}
    for scenario, means, priced, on_proxy in _scenarios(books, list(products)):
        amounts = (it / PRICE_POWER_PER_CENT for it in (energy @ means, basis @ priced, basis @ (1 - priced)))
        figures = np.rint([*amounts, whole, energy @ on_proxy, energy @ (1 - priced)]).T.tolist()
        for own, row in zip(found.values(), figures, strict=True):
            if (outcome := Outcome(scenario, *map(int, row))).unpriced_energy < outcome.energy:
                own.append(outcome)
    return found


def _scenarios(books: Books, products: Sequence[Product]) -> Iterator[tuple[Month, Floats, Floats, Floats]]:
    """Each month that has ended, with each product's mean payment, 1 if it is priced, and its share on a proxy."""
    prices = DamPrices(books, (point for it in products for point in it[1:3]))
    hedges, sources, sinks, blocks = zip(*products, strict=True)
    columns = [BLOCKS.index(it) for it in blocks], prices.series(sources), prices.series(sinks)
    # Products whose ends take the same series pay alike, and are worked out once.
    kinds, kind_of = np.unique(np.array([*columns, [it == "OPT" for it in hedges]]), axis=1, return_inverse=True)
    is_path = np.array(hedges) != "FGR"
    for month in (it for it in prices.months if last_day(it) <= books.day):
        figures = np.zeros((3, kinds.shape[1]))
        for number, hourly in enumerate(prices.in_month(month).values()):
            own = kinds[0] == number
            _, source, sink, is_option = kinds[:, own]
            priced, on_proxy = hourly.coverage(source, sink)
            spreads = hourly.prices[sink] - hourly.prices[source]
            np.maximum(spreads, np.where(is_option, 0, -np.inf)[:, None], out=spreads)
            hours = priced.sum(axis=1)
            weight = (hours >= _LEAST_PRICED * priced.shape[1]) / np.maximum(hours, 1)
            figures[:, own] = spreads.sum(axis=1, where=priced) * weight, weight > 0, on_proxy.sum(axis=1) * weight
        means, is_priced, proxied = figures[:, kind_of.ravel()] * is_path
        yield month, means, is_priced, proxied


async def risk(books: Books, confidence: Fraction = Fraction(95, 100), against: str = "cost") -> Answer:
    """The profit of the CRRs held in each scenario, and the value at risk and expected shortfall that those give."""
    if not (held := [it for it in ahead(books) if it.power > 0]):
        return Answer()
    found = outcomes(books, held, _at_marks(books, held) if against == "mark" else [it.cost for it in held])
    if not (every := found[ALL]):
        gives = "value at risk. The zones' prices and Settlement_Points will do, except for a path within one zone"
        return Answer(wants=[Want("Some years of DAM prices at the CRRs' points", gives)])
    tables = {
        "risk": [_summary(month, own, confidence) for month, own in found.items() if own],
        "risk-by-scenario": [_scenario_row(it) for it in sorted(every, key=lambda it: it.profit)],
    }
    level, needed = f"{float(confidence * 100):g}%", ceil(1 / (1 - confidence))
    at_risk, shortfall = tail([-it.profit for it in every], confidence)
    worst, storm = min(every, key=lambda it: it.profit), next((it for it in every if it.scenario == STORM), None)
    whole, proxied = sum(it.energy for it in every), sum(it.proxy_energy for it in every)
    unpriced = sum(it.unpriced_energy for it in every)
    headlines = [
        f"Value at risk {dollars(at_risk)} and expected shortfall {dollars(shortfall)} against {against}, at {level}"
        f" over {counted(len(every), 'past month')}.{coverage_in_words(proxied, unpriced, whole)}",
        f"The worst is at the prices of {worst.scenario}: {signed(worst.profit)}."
        + (f" At those of February 2021: {signed(storm.profit)}." if storm and storm is not worst else ""),
    ]
    notes = [
        "Every month that is held takes the same past month's prices, whatever its season. The table `risk` also has"
        " each month alone. Value at risk and expected shortfall are losses, so a negative one is a gain."
    ]
    wants = [] if storm else [Want("DAM prices for 2021", "the portfolio in the storm of February 2021")]
    if len(every) < needed:
        notes.append(f"With fewer than {needed} months, both figures are just the worst month's, and short of {level}.")
    if proxied or unpriced:
        notes.append(f"{PROXY_NOTE} The true risk may be far larger.")
    if worst.unpriced_energy:
        notes.append(f"The worst month leaves out positions whose {against} is {dollars(worst.unpriced_basis)}.")
    if against == "mark":
        notes.append("A position with no mark counts at its cost. An option at its floor shows too small a loss.")
    return Answer(tables, headlines, [*notes, *(listed_price_notes(held) if against == "cost" else ())], wants)


def _at_marks(books: Books, held: Sequence[Position]) -> list[int]:
    marks = Marks.of_books(books)
    return [it.energy * mark.price if (mark := marks.latest(it.month, it.product)) else it.cost for it in held]


def _summary(month: str, own: Sequence[Outcome], confidence: Fraction) -> Row:
    at_risk, shortfall = tail([-it.profit for it in own], confidence)
    worst, whole = min(own, key=lambda it: it.profit), sum(it.energy for it in own)
    return {
        "month": month,
        "mwh": mwh(own[0].energy),
        "scenarios": str(len(own)),
        "value_at_risk": plain(at_risk),
        "expected_shortfall": plain(shortfall),
        "mean_profit": plain(divide(sum(it.profit for it in own), len(own))),
        "worst_profit": plain(worst.profit),
        "worst_scenario": worst.scenario,
        "storm_profit": next((plain(it.profit) for it in own if it.scenario == STORM), ""),
        "proxy_share": share(sum(it.proxy_energy for it in own), whole),
        "unpriced_share": share(sum(it.unpriced_energy for it in own), whole),
    }


def _scenario_row(outcome: Outcome) -> Row:
    return {
        "scenario": outcome.scenario,
        "payment": plain(outcome.payment),
        "basis": plain(outcome.basis),
        "profit": plain(outcome.profit),
        "unpriced_basis": plain(outcome.unpriced_basis),
        "mwh": mwh(outcome.energy),
        "proxy_mwh": mwh(outcome.proxy_energy),
        "unpriced_mwh": mwh(outcome.unpriced_energy),
    }


def _confidence(text: str) -> Fraction:
    with suppress(InvalidOperation):
        if 50 <= (number := Decimal(text.strip().removesuffix("%"))) < 100:
            return Fraction(number) / 100
    raise ValueError("is not a percentage of at least 50 and below 100, like 95")


def _against(text: str) -> str:
    if (word := text.strip().lower()) not in _BASES:
        raise ValueError("is neither cost nor mark")
    return word


RISK = Part(
    "risk",
    "Today's portfolio at the DAM prices of each past month",
    risk,
    {
        "risk": Report(
            "Value at risk and expected shortfall, of the whole portfolio and of each month alone",
            "month mwh# scenarios# value_at_risk$ expected_shortfall$ mean_profit$ worst_profit$ worst_scenario "
            "storm_profit$ proxy_share# unpriced_share#",
            notes="The first two amounts are losses. `storm_profit` is at the prices of February 2021",
        ),
        "risk-by-scenario": Report(
            "The whole portfolio at each past month's prices, worst first",
            "scenario payment$ basis$ profit$ mwh# proxy_mwh# unpriced_mwh# unpriced_basis$",
            notes="`basis` is the cost, or the value at the marks, of what the month prices",
        ),
    },
    {
        "confidence": Option("The percentage for value at risk; 95 by default", _confidence, "number"),
        "against": Option(
            "Whether profit is measured from `cost`, the default, or from the `mark`", _against, choices=_BASES
        ),
    },
    needs=f"{CRR_FILES}, and some years of DAM prices",
)
