"""What an auction charges for each award, PCRR and option bid, and a month's bill (Protocols 7.5.6, 7.7, 9.8)."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from operator import itemgetter
from typing import Any

from wattfall_core.calendars import Block, hours_of
from wattfall_core.events.auctions import Lot
from wattfall_core.events.billing import Item
from wattfall_core.events.inputs.crrs import Awards, PcrrAllocated
from wattfall_core.model import ParticipantId
from wattfall_core.money import (
    CENT_PLACES,
    ENERGY_PLACES,
    POWER_PLACES,
    PRICE_PLACES,
    PRICE_POWER_PER_CENT,
    Cents,
    Energy,
    Power,
    Price,
    divide,
    summed,
    trimmed,
)
from wattfall_core.parameters import Parameters
from wattfall_core.times import Month, months
from wattfall_core.trace import Trace, figure

_PRICE_ENERGY_PER_CENT: int = 10 ** (PRICE_PLACES + ENERGY_PLACES - CENT_PLACES)
_AWARD_COLUMNS = ("crr_id", "hedge", "source", "sink", "block", "power", "price")


def award_amount(price: Price, power: Power, hours: int) -> Cents:
    """Price × MW × hours, to the cent (7.5.6.1, 7.5.6.2). The MW of a sale are negative."""
    return divide(price * power * hours, PRICE_POWER_PER_CENT)


def option_award_charge(price: Price, power: Power, hours: int, minimum: Price) -> Cents:
    """A bought option that cleared below the minimum bid price is also charged the difference (7.5.5.3(1)(c))."""
    return award_amount(minimum - price, power, hours) if power > 0 and price < minimum else 0


def pcrr_amount(pcrr: PcrrAllocated, hours: int, rules: Parameters) -> Cents:
    """A pre-assigned CRR pays a part of a positive clearing price, and all of a negative one (7.4.2.2, 7.5.6.3)."""
    if pcrr.with_refund:  # it gives up what it does not use, in place of a price
        return 0
    if pcrr.price <= 0:
        return award_amount(pcrr.price, pcrr.strip.power, hours)
    by_resource = {"gas_steam": rules.pcrr_gas_steam_percent, "other": rules.pcrr_other_percent}
    percent = by_resource.get(pcrr.resource, rules.pcrr_baseload_percent)
    of_that = rules.pcrr_obligation_percent if pcrr.strip.hedge == "OBL" else 100
    return divide(pcrr.price * pcrr.strip.power * hours * percent * of_that, PRICE_POWER_PER_CENT * 100 * 100)


def bidding_fee(bid: Energy, rules: Parameters) -> Cents:
    """The fee on the MWh of options that a holder bid for, won or not (7.7)."""
    return divide(rules.bidding_fee * bid, _PRICE_ENERGY_PER_CENT)


def lot_of(
    awards: Awards,
    rows: Sequence[int],
    pcrrs: Sequence[PcrrAllocated],
    hours: Mapping[Block, int],
    rules: Parameters,
    **names: str,
) -> Lot:
    """One holder's priced lines for a month: its `rows` of the awards, and then its PCRRs.

    A PCRR was not bid for, so it bears no option award charge. `names` are the lot's holder and ids.
    """
    columns: dict[str, Any] = {name: _picked(getattr(awards, name), rows) for name in _AWARD_COLUMNS}
    lines = list(zip(columns["hedge"], columns["block"], columns["power"], columns["price"], strict=True))
    minimum = rules.minimum_option_price
    columns["amount"] = [award_amount(price, power, hours[block]) for _, block, power, price in lines]
    columns["option_charge"] = [
        option_award_charge(price, power, hours[block], minimum) if price < minimum and hedge == "OPT" else 0
        for hedge, block, power, price in lines
    ]
    for pcrr in pcrrs:
        amount = pcrr_amount(pcrr, hours[pcrr.strip.block], rules)
        line = pcrr.crr_id, *pcrr.strip.product, pcrr.strip.power, pcrr.price, amount, 0
        for column, value in zip(columns.values(), line, strict=True):
            column.append(value)
    kinds = {"pcrrs": [it.resource for it in pcrrs], "with_refund": [it.crr_id for it in pcrrs if it.with_refund]}
    terms = [*map(_term, _picked(awards.first_month, rows), _picked(awards.last_month, rows))]
    terms += [len(it.strip.months) for it in pcrrs]
    columns["term"] = terms if max(terms, default=1) > 1 else ()
    return Lot.model_validate(names | columns | kinds)


@lru_cache(2**12)
def _term(first: Month, last: Month) -> int:
    return len(months(first, last))


def _picked(column: Sequence[Any], rows: Sequence[int]) -> list[Any]:
    return list(itemgetter(*rows)(column)) if len(rows) > 1 else [column[row] for row in rows]


@lru_cache(2**17)  # reports show the same few amounts many times
def megawatts(power: Power) -> str:
    """MW as reports and messages write them."""
    return trimmed(power, POWER_PLACES)


class Bill:
    """What each holder is charged for one operating month of an auction (9.8(2), (3)).

    Each charge is computed as a trace, and the invoice's items and totals are read from those. `bids` is each holder's
    MWh of options bid.
    """

    def __init__(
        self,
        auction_id: str,
        month: Month,
        lots: Sequence[Lot],
        bids: Mapping[ParticipantId, Energy],
        rules: Parameters,
    ) -> None:
        def of_lines(label: str, amounts: Callable[[Lot], Iterable[Cents]], **details: str) -> Trace:
            by_holder = summed((lot.holder, sum(amounts(lot))) for lot in lots)
            return figure(label, by_holder, rounding="each line to the cent, half away from zero", **details)

        purchases = of_lines("Purchases", _purchases, formula="Σ price × MW × hours", section="7.5.6.2")
        sales = of_lines("Sales", _sales, formula="−Σ price × MW × hours", section="7.5.6.1")
        pcrrs = of_lines(
            "Pre-assigned CRRs",
            _pcrrs,
            formula="Σ part × price × MW × hours",
            section="7.5.6.3",
            note=f"an option's part is {rules.pcrr_baseload_percent}% for nuclear, coal and combined cycle,"
            f" {rules.pcrr_gas_steam_percent}% for gas steam and {rules.pcrr_other_percent}% for others;"
            f" an obligation's is {rules.pcrr_obligation_percent}% of that; a negative price counts in full",
        )
        option_charges = of_lines(
            "Charge on options that cleared below the minimum price",
            lambda lot: lot.option_charge,
            formula=f"Σ (${trimmed(rules.minimum_option_price, PRICE_PLACES)} − price) × MW × hours",
            section="7.7",
        )
        fees = figure(
            "Bidding fee",
            summed((holder, bidding_fee(bid, rules)) for holder, bid in bids.items()),
            figure("Options bid", bids, unit="MWh"),
            formula=f"${trimmed(rules.bidding_fee, PRICE_PLACES)} × Options bid",
            section="7.7",
            rounding="to the cent, half away from zero",
        )
        described = {
            "CRRs bought": purchases,
            "CRRs sold": sales,
            "Pre-assigned CRRs": pcrrs,
            "Option award charge": option_charges,
            "Option bidding fee": fees,
        }
        charges = {description: it for description, it in described.items() if it.parts}
        net = Counter({lot.holder: 0 for lot in lots})  # a holder whose lines cancel out still has an explanation
        for charge in charges.values():
            net.update(charge.parts)
        hours = ", ".join(f"{block} {count}" for block, count in hours_of(month).items())
        note = f"hours: {hours}; the invoice-lines report lists each award"

        self.month, self.lots = month, lots
        self.items = [Item(description=name, period=month, amounts=it.parts) for name, it in charges.items()]
        self.net = figure(f"Awards in {auction_id} for {month}", net, *charges.values(), section="9.8", note=note)
        self.for_balancing_account = summed([*option_charges.parts.items(), *fees.parts.items()])


def _purchases(lot: Lot) -> Iterable[Cents]:
    return (lot.amount[line] for line in range(len(lot.power) - len(lot.pcrrs)) if lot.power[line] >= 0)


def _sales(lot: Lot) -> Iterable[Cents]:
    return (amount for power, amount in zip(lot.power, lot.amount, strict=True) if power < 0)


def _pcrrs(lot: Lot) -> Iterable[Cents]:
    return lot.amount[len(lot.amount) - len(lot.pcrrs) :]
