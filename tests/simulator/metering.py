"""An invented market's load, activity and interval volumes. A few months have none."""

from simulator.dice import HOLDERS, QSES
from wattfall_core.events.inputs.metering import ActivityReported, LoadMetered, VolumesMetered
from wattfall_core.times import DAY, add_months, month_of, months

_DETERMINANTS = ("URTMG", "URTDCIMP", "URTAML", "URTAML", "URTQQES", "UDAEP", "UDAOBL", "UOPTP", "USOGTOT")
_MWH = 10**6


def invented(dice):
    first = month_of(dice.start)
    for month in months(add_months(first, -dice.choice([1, 1, 2])), add_months(month_of(dice.end), -1)):
        if dice.chance(0.9):
            yield from activity_of(dice, month)
    for day in {month_of(it): it for it in (dice.day(), dice.start)}.values():
        if dice.chance(0.92):
            yield load_of(dice, day - DAY)
        if dice.chance(0.2):
            yield load_of(dice, day - DAY, "final")
    if dice.chance(0.3):
        yield volumes_of(dice, dice.day(0.6))


def activity_of(dice, month):
    for party in dice.sample(QSES * 1 + HOLDERS[:1], dice.randint(2, 5)):
        fields = {"determinant": dice.choice(_DETERMINANTS), "energy": dice.randint(1, 900) * _MWH}
        yield dice.make(ActivityReported, month=month, participant_id=party, **fields)


def load_of(dice, day, run="initial"):
    qses = sorted(dice.sample(QSES, dice.randint(1, 4)))
    rows = [(17 * 60, qse, dice.choice(["NORTH", "NORTH", "WEST"]), dice.randint(1, 900) * _MWH) for qse in qses]
    columns, places = dice.table("minute participant zone energy", rows)
    return dice.make(LoadMetered, day=day, run=run, places=places, **columns)


def volumes_of(dice, day):
    qses = sorted(dice.sample(QSES, 3))
    rows = [(60, qse, dice.choice(["RTAML", "RTMG", "RTDCEXP"]), "", dice.randint(1, 900) * _MWH, "") for qse in qses]
    columns, places = dice.table("minute participant quantity location value service", rows)
    return dice.make(VolumesMetered, day=day, places=places, **columns)
