"""The ranges of what a market takes in. They bind new inputs only: what the books already hold stands.

A parameter's own range is on its field in `parameters.py`. Limits on files are in `wattfall_tables.limits`.
"""

from dataclasses import dataclass
from datetime import date
from typing import Generic, TypeVar

from wattfall_core.times import YEARS

_Value = TypeVar("_Value", int, date)


@dataclass(frozen=True)
class Range(Generic[_Value]):
    """The values from `least` to `most`, both included."""

    least: _Value
    most: _Value

    def __contains__(self, value: _Value) -> bool:
        return self.least <= value <= self.most


# The size of a number is below these, whatever its sign.
DOLLARS = 10**15
DOLLARS_PER_MWH = 10**6
MEGAWATTS = 10**6
MEGAWATT_HOURS = 10**10

PARAMETER_DATES = Range(date(1900, 1, 1), date(YEARS[-1], 12, 31))  # an early one is a way to say "from the start"
DATES_OF_CHANGE = 1_200  # over all of a market's parameters
HOLIDAYS_A_YEAR = 100  # that fall on weekdays
INSTALMENTS = 1_200  # of one plan
PROXIES = 32  # in the chain behind one point

# A published calendar: the most days from one date of a line to the next.
DAYS_TO_INVOICE = 731  # from the end of the month that it settles
DAYS_TO_PAY = 366
DAYS_TO_PAY_FOR_AUCTION = 5_500  # a long-term auction's last month can be more than ten years off
DAYS_TO_PAY_OUT = 366

WHAT_IF_DAYS = 3_660  # that a what-if plays past the day that it starts from, or is told to play to
