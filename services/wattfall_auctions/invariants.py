"""What `wattfall audit` holds the reports of auctions to."""

from collections.abc import Iterator
from decimal import Decimal

from wattfall_core.declaration import Invariant, Rows

_PRICE_TOLERANCE = Decimal("0.01")  # a MWh: the solver works in floats


def _awards_within_bids(bids: Rows) -> Iterator[str]:
    for bid in bids:
        if awarded := Decimal(bid["awarded_mw"] or 0):
            loss = (Decimal(bid["clearing_price"]) - Decimal(bid["price"])) * (1 if bid["side"] == "buy" else -1)
            if not 0 < awarded <= Decimal(bid["mw"]):
                yield "{bid_id} won {awarded_mw} MW of {mw}".format(**bid)
            if loss > _PRICE_TOLERANCE:
                yield "{bid_id} would {side} at {price}, and won at {clearing_price}".format(**bid)


def _credit_within_limits(bidders: Rows) -> Iterator[str]:
    for row in bidders:
        binds = not row["screening"] or Decimal(row["limit"]) < Decimal(row["screening"])
        if binds and Decimal(row["used"]) > Decimal(row["limit"]):
            name = row.get("participant_id", row["counter_party"])
            yield "{} used {used} of credit in {auction_id}, and its limit was {limit}".format(name, **row)


def _transfers_within_requests(months: Rows) -> Iterator[str]:
    for row in months:
        most = Decimal(row["mw"]) if row["state"] in ("done", "held_back") else 0
        if not 0 <= Decimal(row["moved_mw"]) <= most:
            yield "transfer {transfer_id} is {state} for {month}, and moves {moved_mw} MW of {mw}".format(**row)


def _highest_bid_wins(lots: Rows, bids: Rows) -> Iterator[str]:
    for lot in (it for it in lots if it["price"]):
        own = [it for it in bids if it["lot_id"] == lot["lot_id"]]
        won = [Decimal(it["price"]) for it in own if it["state"] == "won"]
        if Decimal(lot["price"]) not in won or min(won) <= 0:
            yield "lot {lot_id} is sold for {price}, which is no positive winning bid".format(**lot)
        elif any(Decimal(it["price"]) > max(won) for it in own if it["reason"] == "price"):
            yield "lot {lot_id} is sold for {price}, and a higher bid lost on its price".format(**lot)


def _proceeds_within_prices(lots: Rows) -> Iterator[str]:
    for lot in lots:
        if (
            not Decimal(lot["applied"]) + Decimal(lot["to_card"])
            <= Decimal(lot["proceeds"])
            <= Decimal(lot["invoiced"])
        ):
            yield "lot {lot_id} was invoiced at {invoiced}, brought {proceeds}, and {applied} is applied".format(**lot)


INVARIANTS = (
    Invariant("A lot goes to its highest positive bid that is not barred", ("lots", "lot-bids"), _highest_bid_wins),
    Invariant("No more of a lot's price is passed on than was paid", ("lot-proceeds",), _proceeds_within_prices),
    Invariant(
        "No bid or offer wins more than its MW, or at a worse price than its own", ("bids",), _awards_within_bids
    ),
    Invariant("No firm's awards use more credit than a limit that binds", ("auction-credit",), _credit_within_limits),
    Invariant("No holder's awards use more than its own limit, if it binds", ("holder-credit",), _credit_within_limits),
    Invariant(
        "A transfer moves at most its MW, and none unless it was accepted", ("transfers",), _transfers_within_requests
    ),
)
