"""From cleared bids to awards, and to the rows of ERCOT's MarketResults file."""

from collections import Counter
from collections.abc import Sequence

from wattfall_auctions.lines import award_amount
from wattfall_core.bids import Bids, Clearing, Constraint, blocks_in, hours_in_term
from wattfall_core.events.inputs.crrs import Awards
from wattfall_core.model import ParticipantId
from wattfall_core.money import ENERGY_PLACES, POWER_PLACES, PRICE_PLACES, Cents, Energy, trimmed
from wattfall_core.times import Month, first_day, last_day, months

_SHARED = ("holder", "hedge", "source", "sink", "first_month", "last_month")
_DIGITS = 7  # so that the ids sort as text


def awards_of(bids: Bids, clearing: Clearing, prefix: str = "") -> tuple[Awards, tuple[int, ...]]:
    """With each award's bid. A 24-hour bid wins one in each block. Their order owes nothing to the bids' own."""
    order = list(zip(*(getattr(bids, it) for it in (*_SHARED, "time_of_use", "price", "power", "crr_id")), strict=True))
    won = sorted((line for line, power in enumerate(clearing.awarded) if power), key=order.__getitem__)
    rows = [
        (line, block, price)
        for line in won
        for block, price in zip(
            blocks_in(bids.time_of_use[line]), clearing.block_prices.get(line, [clearing.price[line]]), strict=True
        )
    ]
    won_by = tuple(line for line, _, _ in rows)
    columns = {name: [getattr(bids, name)[line] for line in won_by] for name in _SHARED}
    columns["crr_id"] = [f"{prefix}{n:0{_DIGITS}d}" if prefix else str(n) for n in range(1, len(rows) + 1)]
    columns["block"], columns["price"] = [block for _, block, _ in rows], [price for _, _, price in rows]
    columns["power"] = [clearing.awarded[line] * (1 if bids.power[line] > 0 else -1) for line in won_by]
    return Awards.model_validate(columns), won_by


def revenue_of(awards: Awards) -> Cents:
    """Purchases less sales, rounded as their invoices will be."""
    rows = zip(awards.price, awards.power, awards.block, awards.first_month, awards.last_month, strict=True)
    return sum(
        award_amount(price, power, hours_in_term(block, month, month))
        for price, power, block, first, last in rows
        for month in months(first, last)
    )


def options_bid(bids: Bids) -> dict[Month, dict[ParticipantId, Energy]]:
    """What the bidding fee is charged on (Protocols 7.7)."""
    totals: dict[Month, Counter[ParticipantId]] = {}
    for line, (hedge, power) in enumerate(zip(bids.hedge, bids.power, strict=True)):
        for month in months(bids.first_month[line], bids.last_month[line]) if hedge == "OPT" and power > 0 else ():
            energy = power * hours_in_term(bids.time_of_use[line], month, month) * 10 ** (ENERGY_PLACES - POWER_PLACES)
            totals.setdefault(month, Counter())[bids.holder[line]] += energy
    return {month: dict(sorted(holders.items())) for month, holders in sorted(totals.items())}


def result_row(bids: Bids, awards: Awards, won_by: Sequence[int], row: int) -> dict[str, str]:
    is_sale = awards.power[row] < 0
    return {
        "CRR_ID": awards.crr_id[row],
        "OriginalCRR_ID": bids.crr_id[won_by[row]] if is_sale else "",
        "AccountHolder": awards.holder[row],
        "HedgeType": awards.hedge[row],
        "BidType": "SELL" if is_sale else "BUY",
        "CRRType": "BASELOAD" if is_sale else "PREAWARD",
        "Source": awards.source[row],
        "Sink": awards.sink[row],
        "StartDate": f"{first_day(awards.first_month[row]):%m/%d/%Y}",
        "EndDate": f"{last_day(awards.last_month[row]):%m/%d/%Y}",
        "TimeOfUse": awards.block[row],
        "Bid24Hour": "Yes" if bids.time_of_use[won_by[row]] == "24-Hours" else "No",
        "MW": trimmed(abs(awards.power[row]), POWER_PLACES),
        "ShadowPricePerMWH": trimmed(awards.price[row], PRICE_PLACES),
    }


def constraint_row(constraint: Constraint) -> dict[str, str]:
    return {
        "month": constraint.month,
        "block": constraint.block,
        "branch": constraint.branch,
        "direction": "reverse" if constraint.is_reversed else "forward",
        "contingency": constraint.contingency,
        "limit_mw": trimmed(constraint.limit, POWER_PLACES),
        "flow_mw": trimmed(constraint.flow, POWER_PLACES),
        "shadow_price": trimmed(constraint.shadow_price, PRICE_PLACES),
    }
