"""Issuers that are downgraded, instruments that are amended at random, and a yield on cash."""

from simulator.dice import FIRMS, Dice
from wattfall_core.events.inputs.cash import SecurityPosted
from wattfall_core.events.inputs.collateral import IssuerRated, YieldReported
from wattfall_core.times import DAY, month_of


def invented(seed, days, stopped):
    """It has its own dice, so that the rest of a seed's market is the same with and without it."""
    dice = Dice(seed, days)
    dice.seed(f"collateral {seed}")
    dice._rows, pick = 10**6, dice.choice
    for day, ratings in ((dice.start, ["AAA"]), (dice.start + dice.randint(1, 9) * DAY, ["AA", "A-", "BBB"])):
        yield dice.make(IssuerRated, day=day, issuer="Pecan", kind="bank", sp=pick(ratings), net_worth=dice.scale * 10)
    for number, firm in enumerate([*stopped, pick(FIRMS)]):
        yield dice.make(
            SecurityPosted,
            security_id=dice.name("S"),
            day=dice.start,
            counter_party=firm,
            form="cash",
            amount=dice.cents(8),
        )
        for row in range(dice.randint(1, 5)):
            day, sign = (dice.day(), pick([1, 0, 0, -1])) if row else (dice.start, 1)
            yield dice.make(
                SecurityPosted,
                security_id=dice.name("S"),
                day=day,
                counter_party=firm,
                form="letter_of_credit",
                amount=sign * dice.cents(8),
                expires=day + dice.randint(0, 9) * DAY if sign >= 0 and dice.chance(0.8) else None,
                instrument=f"L{number % 2}",
                issuer="Pecan",
                evergreen=pick([None, None, 0, 1]) if sign >= 0 else None,
            )
    yield dice.make(YieldReported, month=month_of(dice.start), annual_percent=dice.randint(0, 9 * 10**6))
