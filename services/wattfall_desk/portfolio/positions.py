"""CRRs netted into positions: one for each holder, month and product, with what it cost."""

from collections.abc import Iterable
from dataclasses import dataclass

from wattfall_core.calendars import hours_of
from wattfall_core.events.inputs.crrs import Product
from wattfall_core.model import ParticipantId
from wattfall_core.money import POWER_PLACES, PRICE_POWER_PER_CENT, Cents, Power, Price, divide, trimmed
from wattfall_core.times import Month, month_of
from wattfall_desk.books import Books

Line = tuple[ParticipantId, Product, Power, Price, bool]  # a CRR, and whether its price is a list's and not that paid


@dataclass(slots=True)
class Position:
    """Purchases less sales. Sums are exact: MWh are in a Power's unit, and amounts in a Power's times a Price's."""

    holder: ParticipantId
    month: Month
    product: Product
    hours: int
    power: Power = 0
    hourly_cost: int = 0
    at_listed_price: Power = 0  # the MW for which a BaseLoading file's price stands in for the price paid

    @property
    def energy(self) -> int:
        return self.power * self.hours

    @property
    def cost(self) -> int:
        return self.hourly_cost * self.hours


def netted(month: Month, lines: Iterable[Line]) -> list[Position]:
    """A month's positions, by holder and product. One that was sold out stays, since it made a gain or a loss."""
    hours, positions = hours_of(month), dict[tuple[ParticipantId, Product], Position]()
    for holder, product, power, price, is_listed in lines:
        if (position := positions.get((holder, product))) is None:
            position = positions[holder, product] = Position(holder, month, product, hours[product[3]])
        position.power += power
        position.hourly_cost += power * price
        position.at_listed_price += power * is_listed
    return list(positions.values())


def in_month(books: Books, month: Month) -> list[Position]:
    cleared = books.credit.fce.portfolios.cleared.get(month)
    listed = set(cleared.at_listed_price if cleared else ())
    lines = (
        (holder, product, power, price, crr_id in listed)
        for holder in books.holders
        for lot in books.holdings.lots(month, holder)
        for crr_id, product, power, price in zip(lot.crr_id, lot.products, lot.power, lot.price, strict=True)
    )
    return netted(month, lines)


def ahead(books: Books) -> list[Position]:
    """Today's portfolio: the positions of the whole of this month, and of later ones."""
    return [it for month in books.months if month >= month_of(books.day) for it in in_month(books, month)]


def rounded(exact: int) -> Cents:
    return divide(exact, PRICE_POWER_PER_CENT)


def mwh(energy: int) -> str:
    return trimmed(energy, POWER_PLACES)


def share(part: float, whole: float) -> str:
    """A fraction, for a table."""
    return f"{part / whole:.4f}" if whole else ""


def percent(part: float, whole: float) -> str:
    """A share in words. It is 0% or 100% only if it is just that."""
    text = f"{part / whole:.0%}"
    return {"0%": "under 1%", "100%": "over 99%"}.get(text, text) if 0 < part < whole else text


def listed_price_notes(positions: Iterable[Position]) -> list[str]:
    """A warning, if some of the cost is not what was paid."""
    energies = [(it.at_listed_price * it.hours, max(abs(it.power), it.at_listed_price) * it.hours) for it in positions]
    if not (listed := sum(it for it, _ in energies)):
        return []
    return [
        f"The cost of {percent(listed, sum(it for _, it in energies))} of the MWh is at a BaseLoading file's price."
        " That is the clearing price of the auction in the file's name, and not the price paid. The MarketResults in"
        " which those CRRs were bought give their true cost."
    ]
