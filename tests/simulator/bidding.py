"""An auction that an invented market runs itself, on a ring of four buses."""

from simulator.crrs import POINTS
from simulator.dice import FIRMS, HOLDERS, QSES
from wattfall_core.bids import Bids
from wattfall_core.calendars import BLOCKS
from wattfall_core.events.inputs.bidding import AuctionAnnounced, CreditLimitChosen, PortfolioSubmitted
from wattfall_core.events.inputs.cash import SecurityPosted
from wattfall_core.events.inputs.networks import BranchesListed, PointsMapped
from wattfall_core.grid import Branches
from wattfall_core.money import POWER_PLACES
from wattfall_core.times import DAY, add_months, month_of

_AUCTION, _NETWORK, _BUSES = "RUN", "RING", (1, 2, 3, 4)
_BID = "bid_id holder hedge source sink time_of_use first_month last_month power price crr_id"
_TENTH = 10 ** (POWER_PLACES - 1)  # of a MW


def invented(dice):
    opens = dice.day(0.3)
    closes = opens + dice.randint(0, 2) * DAY
    month = add_months(month_of(closes), 1)
    fields = {"announced": dice.start, "bids_open": opens, "bids_close": closes, "network": _NETWORK}
    fields |= {"kind": "monthly", "first_month": month, "last_month": month, "capacity_percent": dice.choice([25, 100])}
    yield dice.make(AuctionAnnounced, auction_id=_AUCTION, **fields)
    yield from _network(dice)
    for firm in dice.sample(FIRMS, 4):
        fields = {"day": dice.start, "counter_party": firm, "form": "cash", "amount": dice.cents() * 50}
        yield dice.make(SecurityPosted, security_id=dice.name("S"), **fields)
    if dice.chance(0.3):
        yield dice.make(CreditLimitChosen, counter_party=dice.choice(FIRMS), credit_limit=dice.cents())
    for holder in dice.sample(HOLDERS + QSES[:1], 4):
        submitted = dice.choice([None, dice.instant(opens + dice.randint(0, 2) * DAY)])
        columns, places = dice.table(_BID, [_bid(dice, str(it), holder, month) for it in range(dice.randint(1, 3))])
        fields = {"holder": holder, "name": "main", "submitted": submitted, "bids": Bids(**columns), "places": places}
        yield dice.make(PortfolioSubmitted, auction_id=_AUCTION, **fields)


def _network(dice):
    ratings = [dice.randint(1, 30) * _TENTH for _ in _BUSES]
    rows = [
        (bus, bus % 4 + 1, 1, dice.choice([0.1, 0.3]), it, it, True) for bus, it in zip(_BUSES, ratings, strict=True)
    ]
    columns, _ = dice.table(" ".join(Branches.model_fields), rows)
    yield dice.make(BranchesListed, network=_NETWORK, buses=_BUSES, branches=Branches(**columns))
    columns, places = dice.table("point bus weight", [(*it, 1.0) for it in zip(POINTS, _BUSES, strict=True)])
    yield dice.make(PointsMapped, places=places, **columns)


def _bid(dice, bid_id, holder, month):
    """A few are offers, which are refused unless the holder happens to own the CRR."""
    hedge, path, time_of_use = dice.choice(["OBL", "OPT"]), dice.sample(list(POINTS), 2), dice.choice(BLOCKS)
    power = (-1 if dice.chance(0.04) else 1) * dice.randint(1, 50) * _TENTH
    price = 10**4 + int(dice.uniform(-0.3 if hedge == "OBL" else 0, 1) * dice.scale * 10)
    return bid_id, holder, hedge, *path, time_of_use, month, month, power, price, ""
