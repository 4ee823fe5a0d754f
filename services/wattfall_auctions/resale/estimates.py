"""What a lot may bring: its CRRs at their latest clearing prices, less a haircut for a forced sale.

No rule of the Protocols says so. It is only an estimate, for the forecast and the stress test, and moves no money.
"""

from collections import Counter
from collections.abc import Mapping
from datetime import date

from wattfall_auctions.charges import award_amount
from wattfall_auctions.resale.lots import Crrs, energy_of
from wattfall_core.calendars import hours_of
from wattfall_core.events.auctions import AwardsInvoiced, Lot, LotsRecorded
from wattfall_core.events.forecast import LotEstimate
from wattfall_core.events.inputs.crrs import Product
from wattfall_core.money import Price, divide
from wattfall_core.state import State, applies
from wattfall_core.times import Month

_OPENING = date.min  # in place of an auction's day: the prices of opening holdings are older than any


class ClearingPrices(State):
    """Each month's awards, which carry the prices. They are searched only when a lot is to be valued."""

    def __init__(self) -> None:
        self._auctions: dict[Month, list[tuple[date, tuple[Lot, ...]]]] = {}

    def latest(self, month: Month, wanted: set[Product]) -> dict[Product, Price]:
        """Each product's price in the latest auction that awarded it for the month, and there the lowest.

        A list of opening holdings that gives a price of zero gives none.
        """
        found: dict[Product, Price] = {}
        for completed, lots in reversed(self._auctions.get(month, ())):
            if not (left := wanted - found.keys()):
                break
            for lot in lots:
                for product, price in zip(lot.products, lot.price, strict=True):
                    if product in left and (price or completed != _OPENING):
                        found[product] = min(price, found.get(product, price))
        return found

    @applies
    def _recorded(self, event: AwardsInvoiced | LotsRecorded) -> None:
        if isinstance(event, AwardsInvoiced) or event.clearing_prices:
            auctions = self._auctions.setdefault(event.month, [])
            auctions.append((event.completed if isinstance(event, AwardsInvoiced) else _OPENING, event.lots))
            auctions.sort(key=lambda it: it[0])


def estimate(crrs: Crrs, prices: Mapping[Month, Mapping[Product, Price]], haircut_percent: int) -> LotEstimate:
    """Σ price × MW × hours, less the haircut on each CRR: it lowers a positive value, and deepens a negative."""
    value = gross = unpriced = 0
    for month, held in crrs.items():
        hours, known = hours_of(month), prices[month]
        amounts = [award_amount(known[it], power, hours[it[3]]) for it, power in held.items() if it in known]
        value, gross = value + sum(amounts), gross + sum(map(abs, amounts))
        unpriced += energy_of(month, Counter({it: power for it, power in held.items() if it not in known}))
    energy = sum(energy_of(month, held) for month, held in crrs.items())
    haircut = divide(gross * haircut_percent, 100)
    return LotEstimate(at_clearing_prices=value, haircut=haircut, energy=energy, unpriced=unpriced)
