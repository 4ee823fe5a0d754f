"""Bids and offers in a CRR auction (Protocols 7.5.2)."""

from typing import Literal

from wattfall.blocks import BLOCKS, Block, hours_of
from wattfall.events.inputs.crrs import Hedge
from wattfall.model import Model, ParticipantId, Point
from wattfall.money import Power, Price
from wattfall.times import Month, months

TimeOfUse = Literal[Block, "24-Hours"]


class Bids(Model):
    """Bids and offers as columns. An offer has negative power, and a flowgate right names its flowgate as source."""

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


def blocks_in(time_of_use: TimeOfUse) -> tuple[Block, ...]:
    return BLOCKS if time_of_use == "24-Hours" else (time_of_use,)


def hours_in_term(time_of_use: TimeOfUse, first_month: Month, last_month: Month) -> int:
    return sum(hours_of(month)[block] for month in months(first_month, last_month) for block in blocks_in(time_of_use))
