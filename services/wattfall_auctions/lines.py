"""What each award, PCRR and option bid costs in a month (Protocols 7.4.2.2, 7.5.6, 7.7)."""

from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any

from wattfall_core.calendars import Block
from wattfall_core.events.auctions import Lot
from wattfall_core.events.inputs.crrs import Awards, PcrrAllocated
from wattfall_core.model import ParticipantId
from wattfall_core.money import (
    CENT_PLACES,
    ENERGY_PLACES,
    PRICE_PLACES,
    PRICE_POWER_PER_CENT,
    Cents,
    Energy,
    Power,
    Price,
    divide,
)
from wattfall_core.parameters import Parameters
from wattfall_core.times import Month, months

_PRICE_ENERGY_PER_CENT: int = 10 ** (PRICE_PLACES + ENERGY_PLACES - CENT_PLACES)
_AWARD_COLUMNS = ("crr_id", "hedge", "source", "sink", "block", "power", "price")


def award_amount(price: Price, power: Power, hours: int) -> Cents:
    return divide(price * power * hours, PRICE_POWER_PER_CENT)


def pcrr_amount(pcrr: PcrrAllocated, hours: int, rules: Parameters) -> Cents:
    """A part of a positive price, and all of a negative one."""
    if pcrr.price <= 0:
        return award_amount(pcrr.price, pcrr.strip.power, hours)
    by_resource = {"gas_steam": rules.pcrr_gas_steam_percent, "other": rules.pcrr_other_percent}
    percent = by_resource.get(pcrr.resource, rules.pcrr_baseload_percent)
    of_that = rules.pcrr_obligation_percent if pcrr.strip.hedge == "OBL" else 100
    return divide(pcrr.price * pcrr.strip.power * hours * percent * of_that, PRICE_POWER_PER_CENT * 100 * 100)


def bidding_fee(bid: Energy, rules: Parameters) -> Cents:
    return divide(rules.bidding_fee * bid, _PRICE_ENERGY_PER_CENT)


def by_holder(awards: Awards) -> dict[ParticipantId, list[int]]:
    rows: dict[ParticipantId, list[int]] = {}
    for row, holder in enumerate(awards.holder):
        rows.setdefault(holder, []).append(row)
    return rows


def by_month_and_holder(awards: Awards) -> dict[Month, dict[ParticipantId, list[int]]]:
    """The rows of the awards that each lot covers."""
    rows: dict[Month, dict[ParticipantId, list[int]]] = {}
    for row, (holder, first, last) in enumerate(zip(awards.holder, awards.first_month, awards.last_month, strict=True)):
        for month in months(first, last):
            rows.setdefault(month, {}).setdefault(holder, []).append(row)
    return rows


def lot_of(
    awards: Awards,
    rows: Sequence[int],
    pcrrs: Sequence[PcrrAllocated],
    hours: Mapping[Block, int],
    rules: Parameters,
    **names: str,
) -> Lot:
    """A bought option that cleared below the minimum bid price is also charged the difference. A PCRR was not bid."""
    columns: dict[str, Any] = {name: _picked(getattr(awards, name), rows) for name in _AWARD_COLUMNS}
    lines = list(zip(columns["hedge"], columns["block"], columns["power"], columns["price"], strict=True))
    minimum = rules.minimum_option_price
    columns["amount"] = [award_amount(price, power, hours[block]) for _, block, power, price in lines]
    columns["option_charge"] = [
        award_amount(minimum - price, power, hours[block]) if hedge == "OPT" and power > 0 and price < minimum else 0
        for hedge, block, power, price in lines
    ]
    for pcrr in pcrrs:
        amount = pcrr_amount(pcrr, hours[pcrr.strip.block], rules)
        line = pcrr.crr_id, *pcrr.strip.product, pcrr.strip.power, pcrr.price, amount, 0
        for column, value in zip(columns.values(), line, strict=True):
            column.append(value)
    return Lot.model_validate(names | columns | {"pcrrs": [it.resource for it in pcrrs]})


def _picked(column: Sequence[Any], rows: Sequence[int]) -> list[Any]:
    return list(itemgetter(*rows)(column)) if len(rows) > 1 else [column[row] for row in rows]
