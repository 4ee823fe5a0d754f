"""What became of each bid, as the bids report shows it."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from wattfall_auctions.lines import award_amount
from wattfall_core.bids import TENTH, Bids, Clearing, CreditUse, hours_in_term
from wattfall_core.events.bidding import AuctionCreditSet, PortfolioDecided, Refusal
from wattfall_core.events.inputs.bidding import PortfolioSubmitted
from wattfall_core.model import CounterPartyId
from wattfall_core.money import POWER_PLACES, PRICE_PLACES, trimmed

_AT_THE_MARGIN = 2  # millionths of a dollar, since the clearing price is rounded


class Outcome(NamedTuple):
    state: str
    reason: str = ""
    detail: str = ""
    awarded_mw: str = ""
    clearing_price: str = ""
    causes: tuple[tuple[int, str], ...] = ()  # binding constraints, each with its part of the clearing price


OfEachBid = Callable[[int, str], Outcome]  # given its line and its full id


def refused(refusal: Refusal) -> Outcome:
    return Outcome("refused", refusal.check, refusal.text)


def of_refused_portfolio(decided: PortfolioDecided, line: int) -> Outcome:
    refusal = decided.refusal or decided.faults.get(line)
    return refused(refusal) if refusal else Outcome("refused", "with_portfolio")


def of_clearing(bids: Bids, clearing: Clearing, credit: AuctionCreditSet, firm: CounterPartyId, line: int) -> Outcome:
    if line in clearing.unplaced:
        return Outcome("lost", "unplaced", clearing.unplaced[line], "0")
    power, awarded = bids.power[line], clearing.awarded[line]
    state = "won" if awarded == abs(power) else "part" if awarded else "lost"
    surplus = (bids.price[line] - clearing.price[line]) * (1 if power > 0 else -1)
    use = clearing.credit.get(firm)
    if power > 0 and firm in credit.barred:
        reason = "barred"
    elif surplus < -_AT_THE_MARGIN or (state == "won" and surplus > _AT_THE_MARGIN):
        reason = "price"
    elif state != "won" and use and credit.requirement[line] and _has_run_out(use, bids, credit, line):
        reason = "credit_limit"
    else:
        reason = "margin"
    causes = tuple((constraint, trimmed(part, PRICE_PLACES)) for constraint, part in clearing.causes[line])
    detail = ""
    if reason == "credit_limit":
        detail = f"Each MWh of it takes ${trimmed(credit.requirement[line], PRICE_PLACES)} of credit."
    megawatts, price = trimmed(awarded, POWER_PLACES), trimmed(clearing.price[line], PRICE_PLACES)
    return Outcome(state, reason, detail, megawatts, price, causes)


def _has_run_out(use: CreditUse, bids: Bids, credit: AuctionCreditSet, line: int) -> bool:
    """For a bid at the clearing price more credit adds no value, so it has no shadow price even when it is gone."""
    hours = hours_in_term(bids.time_of_use[line], bids.first_month[line], bids.last_month[line])
    return bool(use.shadow_price) or use.limit - use.used < award_amount(credit.requirement[line], TENTH, hours)


def bid_table(portfolio: PortfolioSubmitted, outcome: OfEachBid) -> Mapping[str, Any]:
    bids, ids = portfolio.bids, portfolio.bid_ids
    outcomes = zip(*(outcome(line, bid_id) for line, bid_id in enumerate(ids)), strict=True)
    return {
        "bid_id": ids,
        "side": ["buy" if it > 0 else "sell" for it in bids.power],
        **{it: getattr(bids, it) for it in ("hedge", "source", "sink", "time_of_use", "first_month", "last_month")},
        "mw": [trimmed(abs(it), POWER_PLACES) for it in bids.power],
        "price": [trimmed(it, PRICE_PLACES) for it in bids.price],
        **dict(zip(Outcome._fields, outcomes, strict=True)),
    }
