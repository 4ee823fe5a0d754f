"""An invented market's settlement points, auctions, prices and congestion rent."""

from datetime import time

from simulator.dice import HOLDERS
from wattfall_core.calendars import BLOCKS
from wattfall_core.events.inputs.crrs import AuctionCompleted, Awards, Strip, TransferRequested
from wattfall_core.events.inputs.market import PointListed
from wattfall_core.events.inputs.metering import CrrTotalsReported, RentReported
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.times import DAY, add_months, at, hours_in, month_of

POINTS = {"N1": ("NORTH", ""), "N2": ("NORTH", "N1"), "W1": ("WEST", ""), "FAR": ("", "")}  # zone and proxy
_AWARD = "crr_id holder hedge source sink block first_month last_month power price"


def invented(dice):
    for point, (zone, proxy) in POINTS.items():
        yield dice.make(PointListed, point=point, zone=zone, proxy=proxy)
    for number in range(dice.choice([0, 1, 1, 1, 2])):
        yield from _auction(dice, is_first=not number)
    if dice.chance(0.6):
        yield from _congestion(dice)


def _auction(dice, is_first):
    """The first sells the month that the market starts in, so that its revenue reaches CARD in time."""
    kind, completed = dice.choice(["monthly", "monthly", "long_term"]), dice.day(0 if is_first else 0.6)
    rows = []
    for number in range(dice.randint(1, 4)):
        first = add_months(month_of(completed), 0 if is_first else dice.randint(0, 1))
        last = add_months(first, dice.randint(0, 2) if kind == "long_term" else 0)
        hedge, path = dice.choice(["OBL", "OPT"]), dice.sample(list(POINTS), 2)
        power = dice.choice([100, 100, 100, -100]) * dice.randint(1, 50)
        price = int(dice.uniform(-0.3 if hedge == "OBL" else 0, 1) * dice.scale * 10)
        rows.append((str(number), dice.choice(HOLDERS), hedge, *path, dice.choice(BLOCKS), first, last, power, price))
    columns, places = dice.table(_AWARD, rows)
    fields = {"kind": kind, "completed": completed, "awards": Awards(**columns), "places": places}
    yield dice.make(AuctionCompleted, auction_id=dice.name("A"), **fields)
    if dice.chance(0.25):
        _, giver, hedge, source, sink, block, first, last, power, _ = dice.choice(rows)
        product = {"hedge": hedge, "source": source, "sink": sink, "block": block}
        strip = Strip(**product, first_month=dice.choice([first, last]), last_month=last, power=dice.part(abs(power)))
        receiver = dice.choice([it for it in HOLDERS if it != giver])
        fields = {"day": dice.day(), "giver": giver, "receiver": receiver, "strip": strip}
        yield dice.make(TransferRequested, transfer_id=dice.name("T"), **fields)


def _congestion(dice):
    day, spread = dice.day(0.25), min(dice.scale * 1000, 9 * 10**9)
    for priced in (day - DAY, day) if dice.chance(0.9) else ():
        yield prices_of(dice, priced, spread)
    hours = dice.sample(range(4, 23), 2)
    for hour in hours:
        yield dice.make(RentReported, hour_start=at(day, time(hour)), amount=dice.cents(3) - dice.scale // 40)
    if dice.chance(0.2):
        rows = [(hour, dice.choice(HOLDERS), dice.cents(4), dice.cents(20)) for hour in sorted(hours)]
        columns, places = dice.table("hour participant credit charge", rows)
        yield dice.make(CrrTotalsReported, day=day, places=places, **columns)


def prices_of(dice, day, spread):
    prices = {point: tuple(dice.randrange(spread) for _ in range(hours_in(day))) for point in ("FAR", "N1", "W1")}
    return dice.make(PricesPublished, day=day, prices=prices)
