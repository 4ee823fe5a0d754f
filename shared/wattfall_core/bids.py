"""A CRR auction's bids and offers (Protocols 7.5.2), and what clearing them finds (7.5.5.3)."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import repeat
from typing import Literal, NamedTuple, TypeVar

from wattfall_core.calendars import BLOCKS, Block, hours_of
from wattfall_core.model import CounterPartyId, Hedge, Model, ParticipantId, Point
from wattfall_core.money import POWER_PLACES, PRICE_PLACES, Cents, Power, Price, divide
from wattfall_core.times import Month, months

_Key = TypeVar("_Key", str, bool)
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
    """The minimum option price and the credit rule of one auction. They are fixed when its bids open."""

    minimum_price: Price
    credit_method: Literal["draft", "protocols_2026"]
    adder: Price  # the draft's A
    multiplier: Price  # its M, in millionths


def escaped(name: str) -> str:
    """A name made safe as one dot-separated part of an id. No two names give the same, and none ends like NOT_TAKEN."""
    return name.replace("~", "~0").replace(".", "~1")


def credit_id(auction_id: str, firm: CounterPartyId) -> str:
    """The id of a firm's credit in an auction, as `explain` knows it."""
    return f"{auction_id}.{escaped(firm)}"


def lines_by(keys: Iterable[_Key]) -> dict[_Key, list[int]]:
    """The lines that have each value of a column, in the order of the values."""
    lines: dict[_Key, list[int]] = {}
    for line, key in enumerate(keys):
        lines.setdefault(key, []).append(line)
    return dict(sorted(lines.items()))


def only(bids: Bids, lines: Sequence[int]) -> Bids:
    """The bids in these lines."""
    return bids.model_copy(update={name: tuple(map(column.__getitem__, lines)) for name, column in bids})


def joined(parts: Sequence[Bids]) -> Bids:
    """Several sets of bids as one, in the order given."""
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
    """The time-of-use blocks that a bid covers: all three for a 24-hour bid."""
    return BLOCKS if time_of_use == "24-Hours" else (time_of_use,)


@cache
def hours_in_term(time_of_use: TimeOfUse, first_month: Month, last_month: Month) -> int:
    """The hours that a bid covers, from its first month to its last."""
    return sum(hours_of(month)[block] for month in months(first_month, last_month) for block in blocks_in(time_of_use))


class CreditLimits(NamedTuple):
    """The credit constraints of a clearing. The sequences have an item for each bid. One with no limit is free."""

    counter_party: Sequence[CounterPartyId]
    requirement: Sequence[Price]  # the credit that each MWh awarded takes; never negative
    limits: Mapping[CounterPartyId, Cents]
    holder_limits: Mapping[ParticipantId, Cents] = {}  # a holder's bids count against both its own and its firm's


class Constraint(Model):
    """A branch that is full in one direction, in one month and block."""

    month: Month
    block: Block
    branch: str
    is_reversed: bool = False  # the flow runs from the branch's to-bus
    contingency: str = ""  # blank with the whole network in service
    limit: Power  # the share of its rating that is on offer, or the flow of CRRs already held where that is more
    flow: Power  # after the awards are truncated
    shadow_price: Price


class CreditUse(Model):
    """How much of its credit limit the awards of a counter-party or an account holder take."""

    limit: Cents
    used: Cents  # by the truncated awards
    shadow_price: Price = 0  # the value that a further dollar of credit would add


class Remark(Model):
    """Something about the network that clearing had to work around."""

    kind: Literal["islanded_bus", "islanded_point", "splitting_contingency", "overloaded_by_holdings", "unknown_point"]
    subject: str
    text: str


class Clearing(Model):
    """The result of clearing an auction. `awarded`, `price` and `causes` have an item for each bid, in order."""

    awarded: tuple[Power, ...]  # truncated to 0.1 MW, and never negative
    price: tuple[Price, ...]  # the clearing price of the bid's product, weighted by hours over its term
    causes: tuple[tuple[tuple[int, Price], ...], ...]  # up to three constraints, with the largest parts of that price
    block_prices: dict[int, tuple[Price, Price, Price]] = {}  # of each 24-hour bid with an award, in BLOCKS' order
    unplaced: dict[int, str] = {}  # the bids that the network cannot carry at all, and why
    constraints: tuple[Constraint, ...] = ()  # those with a shadow price
    credit: dict[CounterPartyId, CreditUse] = {}
    holder_credit: dict[ParticipantId, CreditUse] = {}
    remarks: tuple[Remark, ...] = ()
    value: Cents  # of awarded bids less the cost of awarded offers, before truncation
    overload: Power = 0  # the most that truncation leaves over any limit
