"""What clearing an auction is given, and what it finds (Protocols 7.5.5.3)."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from wattfall_core.blocks import Block
from wattfall_core.model import CounterPartyId, Model
from wattfall_core.money import Cents, Power, Price
from wattfall_core.times import Month


class CreditLimits(NamedTuple):
    """The sequences run beside the bids. A counter-party with no limit is not bound."""

    counter_party: Sequence[CounterPartyId]
    requirement: Sequence[Price]  # the credit that each MWh awarded takes; never negative
    limits: Mapping[CounterPartyId, Cents]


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
    limit: Cents
    used: Cents  # by the truncated awards
    shadow_price: Price = 0  # the value that a further dollar of credit would add


class Remark(Model):
    """Something about the network that clearing had to work around."""

    kind: Literal["islanded_bus", "islanded_point", "splitting_contingency", "overloaded_by_holdings", "unknown_point"]
    subject: str
    text: str


class Clearing(Model):
    """`awarded`, `price` and `causes` run beside the bids."""

    awarded: tuple[Power, ...]  # truncated to 0.1 MW, and never negative
    price: tuple[Price, ...]  # the clearing price of the bid's product, weighted by hours over its term
    causes: tuple[tuple[tuple[int, Price], ...], ...]  # up to three constraints, with the largest parts of that price
    block_prices: dict[int, tuple[Price, Price, Price]] = {}  # of each 24-hour bid with an award, in BLOCKS' order
    unplaced: dict[int, str] = {}  # the bids that the network cannot carry at all, and why
    constraints: tuple[Constraint, ...] = ()  # those with a shadow price
    credit: dict[CounterPartyId, CreditUse] = {}
    remarks: tuple[Remark, ...] = ()
    value: Cents  # of awarded bids less the cost of awarded offers, before truncation
    overload: Power = 0  # the most that truncation leaves over any limit
