"""One operating month of an auction's invoices, as they list it and as they explain it."""

from collections.abc import Mapping, Sequence

from wattfall_auctions.lines import bidding_fee
from wattfall_core.calendars import hours_of
from wattfall_core.events.auctions import Lot
from wattfall_core.events.billing import Item
from wattfall_core.model import ParticipantId
from wattfall_core.money import PRICE_PLACES, Cents, Energy, summed, trimmed
from wattfall_core.parameters import Parameters
from wattfall_core.times import Month
from wattfall_core.trace import Trace, figure

_EACH_LINE = "each line to the cent, half away from zero"


class Bill:
    def __init__(
        self, month: Month, lots: Sequence[Lot], bids: Mapping[ParticipantId, Energy], rules: Parameters
    ) -> None:
        self.month, self.lots, self.bids, self.rules = month, lots, bids, rules
        self.sales = summed(
            (lot.holder, sum(amount for power, amount in zip(lot.power, lot.amount, strict=True) if power < 0))
            for lot in lots
        )
        self.pcrrs = summed((lot.holder, sum(lot.amount[-len(lot.pcrrs) :])) for lot in lots if lot.pcrrs)
        self.purchases = summed(
            (lot.holder, sum(lot.amount) - self.sales.get(lot.holder, 0) - self.pcrrs.get(lot.holder, 0))
            for lot in lots
        )
        self.option_charges = summed((lot.holder, sum(lot.option_charge)) for lot in lots)
        self.fees = summed((holder, bidding_fee(bid, rules)) for holder, bid in bids.items())
        self.for_account = summed([*self.option_charges.items(), *self.fees.items()])
        self.totals = {lot.holder: lot.total for lot in lots}
        self.totals |= {holder: self.totals.get(holder, 0) + fee for holder, fee in self.fees.items()}


def items_of(bills: Sequence[Bill]) -> tuple[Item, ...]:
    return tuple(
        Item(description=description, period=bill.month, amounts=amounts)
        for bill in bills
        for description, amounts in (
            ("CRRs bought", bill.purchases),
            ("CRRs sold", bill.sales),
            ("Pre-assigned CRRs", bill.pcrrs),
            ("Option award charge", bill.option_charges),
            ("Option bidding fee", bill.fees),
        )
        if amounts
    )


def trace_of(auction_id: str, bills: Sequence[Bill], totals: Mapping[ParticipantId, Cents]) -> Trace:
    months = [_month_trace(auction_id, bill) for bill in bills]
    if len(months) == 1:
        return months[0]
    return figure(f"Awards in {auction_id}", totals, *months, formula="Σ operating months", section="9.8")


def _month_trace(auction_id: str, bill: Bill) -> Trace:
    rules = bill.rules
    hours = ", ".join(f"{block} {count}" for block, count in hours_of(bill.month).items())
    parts = (
        figure("Purchases", bill.purchases, formula="Σ price × MW × hours", section="7.5.6.2", rounding=_EACH_LINE),
        figure("Sales", bill.sales, formula="−Σ price × MW × hours", section="7.5.6.1", rounding=_EACH_LINE),
        figure(
            "Pre-assigned CRRs",
            bill.pcrrs,
            formula="Σ part × price × MW × hours",
            section="7.5.6.3",
            rounding=_EACH_LINE,
            note=f"an option's part is {rules.pcrr_baseload_percent}% for nuclear, coal and combined cycle,"
            f" {rules.pcrr_gas_steam_percent}% for gas steam and {rules.pcrr_other_percent}% for others;"
            f" an obligation's is {rules.pcrr_obligation_percent}% of that; a negative price counts in full",
        ),
        figure(
            "Charge on options that cleared below the minimum price",
            bill.option_charges,
            formula=f"Σ (${trimmed(rules.minimum_option_price, PRICE_PLACES)} − price) × MW × hours",
            section="7.7",
            rounding=_EACH_LINE,
        ),
        figure(
            "Bidding fee",
            bill.fees,
            figure("Options bid", bill.bids, unit="MWh"),
            formula=f"${trimmed(rules.bidding_fee, PRICE_PLACES)} × Options bid",
            section="7.7",
            rounding="to the cent, half away from zero",
        ),
    )
    return figure(
        f"Awards in {auction_id} for {bill.month}",
        bill.totals,
        *(part for part in parts if part.amount),
        section="9.8",
        note=f"hours: {hours}; the invoice-lines report lists each award",
    )
