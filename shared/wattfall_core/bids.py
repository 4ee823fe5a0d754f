"""Bids and offers in a CRR auction (Protocols 7.5.2)."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import repeat
from typing import Literal

from wattfall_core.blocks import BLOCKS, Block, hours_of
from wattfall_core.model import Hedge, Model, ParticipantId, Point
from wattfall_core.money import POWER_PLACES, PRICE_PLACES, Power, Price, divide
from wattfall_core.times import Month, months

TimeOfUse = Literal[Block, "24-Hours"]
TENTH: Power = 10 ** (POWER_PLACES - 1)  # of a MW, the step in which CRRs are sold
NOT_TAKEN = "~not-taken"  # ends the key of a portfolio's version that waits or was refused
# More than parameters within their ranges can ask. Older books may ask more, which the solver could not hold.
_MOST_REQUIRED: Price = 10**9 * 10**PRICE_PLACES


class Bids(Model):
    """Bids and offers as columns. An offer has negative power. A flowgate right has its flowgate at both ends."""

    bid_id: tuple[str, ...]
    holder: tuple[ParticipantId, ...]
    hedge: tuple[Hedge, ...]
    source: tuple[Point, ...]
    sink: tuple[Point, ...]
    time_of_use: tuple[TimeOfUse, ...]
    first_month: tuple[Month, ...]
    last_month: tuple[Month, ...]
    power: tuple[Power, ...]
    price: tuple[Price, ...]  # the most that a bid pays, or the least that an offer takes
    crr_id: tuple[str, ...]  # of the CRR that an offer sells, if it says


class Terms(Model):
    """The rules of one auction, which are fixed when its bids open."""

    minimum_price: Price
    credit_method: Literal["draft", "protocols_2026"]
    adder: Price  # the draft's A
    multiplier: Price  # its M, in millionths


def escaped(name: str) -> str:
    """As a part of an id, whose parts dots divide. No two names give one, and none can end like NOT_TAKEN."""
    return name.replace("~", "~0").replace(".", "~1")


def joined(parts: Sequence[Bids]) -> Bids:
    return Bids.model_validate(
        {name: [it for part in parts for it in getattr(part, name)] for name in Bids.model_fields}
    )


def credit_requirements(bids: Bids, terms: Terms, floors: Iterable[Price] | None = None) -> tuple[Price, ...]:
    """The credit that each MWh awarded takes (Protocols 7.5.5.3(1)(a)).

    Under the Protocols of 2026, a bid's floor is the least of zero, its path's adder and its last clearing price.
    """

    def requirement(hedge: Hedge, power: Power, price: Price, floor: Price) -> Price:
        is_draft = terms.credit_method == "draft"
        if power < 0:
            return max(0, -price) if is_draft or hedge == "OBL" else 0
        if hedge != "OBL":
            return abs(price)
        if is_draft:
            further = terms.adder + divide(abs(price) * terms.multiplier, 10**PRICE_PLACES)
            return min(abs(price) + further, _MOST_REQUIRED)
        return max(0, price) - floor

    return tuple(map(requirement, bids.hedge, bids.power, bids.price, repeat(0) if floors is None else floors))


def blocks_in(time_of_use: TimeOfUse) -> tuple[Block, ...]:
    return BLOCKS if time_of_use == "24-Hours" else (time_of_use,)


@cache
def hours_in_term(time_of_use: TimeOfUse, first_month: Month, last_month: Month) -> int:
    return sum(hours_of(month)[block] for month in months(first_month, last_month) for block in blocks_in(time_of_use))
