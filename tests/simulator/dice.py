"""One seed's random choices, in the market's terms."""

from datetime import date, time, timedelta
from random import Random

from wattfall_core.events.inputs.base import Places, Source
from wattfall_core.times import at

FIRMS = ("ALDER", "BIRCH", "CEDAR", "ELM", "KESTREL")
QSES, HOLDERS = [it[0] for it in FIRMS], [f"{it[0]}C" for it in FIRMS]
# Most are on a job's time, or a second past it.
CLOCKS = (time(8), time(9), time(10, 30), time(13), time(13, 0, 1), time(17), time(17, 0, 1))


def firm_of(participant):
    return FIRMS[QSES.index(participant[0])]


class Chance(Random):
    def chance(self, share):
        return self.random() < share


class Dice(Chance):
    def __init__(self, seed, days=None):
        super().__init__(f"market {seed}")
        month = date(self.choice([2024, 2025]), self.randint(1, 12), 1)
        self.start = month - timedelta(self.randint(4, 9))  # so that even a short market closes a month
        self.days = days or (self.randint(30, 75) if self.chance(0.015) else self.randint(12, 18))
        self.end = self.start + timedelta(self.days)
        self.scale = self.choice([30, 10**5, 10**8])  # at the smallest, spare cents decide everything
        self._rows = 0

    def some(self, items, most):
        return self.sample(items, min(most, len(items)))

    def cents(self, divisor=1):
        return self.randint(1, self.scale) // divisor or 1

    def part(self, cents):
        return self.choice([cents, self.randint(1, cents), self.randint(1, cents)])

    def day(self, share=1.0):
        """Within that share of the market's days."""
        return self.start + timedelta(self.randint(0, int(self.days * share)))

    def instant(self, day):
        return at(day, self.choice(CLOCKS))

    def name(self, prefix):
        self._rows += 1
        return f"{prefix}{self._rows}"

    def make(self, input_type, /, **fields):
        self._rows += 1
        return input_type(source=Source(file="invented", row=self._rows), **fields)

    def table(self, names, rows):
        """The columns of a bulk input, and where its lines came from."""
        places = Places(files=("invented",), file=(0,) * len(rows), row=tuple(range(1, len(rows) + 1)))
        return dict(zip(names.split(), zip(*rows, strict=True), strict=True)), places
