"""Who may issue letters of credit and surety bonds, and what cash security has earned (Protocols 16.11.3)."""

from datetime import date, datetime, time
from typing import Literal

from wattfall_core.events.inputs.base import Input
from wattfall_core.money import Cents, Price
from wattfall_core.times import DAY, Month, at, last_day

# Long-term ratings, best first. A rating's place is its number of notches below the top, on either scale.
LETTER_RATINGS = (
    *("AAA", "AA+", "AA", "AA-", "A+", "A", "A-", "BBB+", "BBB", "BBB-", "BB+", "BB", "BB-", "B+", "B", "B-"),
    *("CCC+", "CCC", "CCC-", "CC", "C", "RD", "SD", "D"),
)
MOODYS_RATINGS = (
    *("Aaa", "Aa1", "Aa2", "Aa3", "A1", "A2", "A3", "Baa1", "Baa2", "Baa3", "Ba1", "Ba2", "Ba3", "B1", "B2", "B3"),
    *("Caa1", "Caa2", "Caa3", "Ca", "C"),
)
AM_BEST_SIZES = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII", "XIII", "XIV", "XV")


class IssuerRated(Input):
    """All that is known of a bank or an insurer from a day on. A blank rating is one that the agency does not give."""

    rank = 49
    revisable = True
    answered_by = ("payments",)
    key_column = "issuer"
    sent_by = "operator"

    day: date
    issuer: str
    kind: Literal["bank", "insurer"]
    sp: str = ""
    fitch: str = ""
    moodys: str = ""
    net_worth: Cents = 0  # a bank's, tangible
    am_best_size: int = 0  # an insurer's, from 1 to 15
    insurer_group: str = ""

    @property
    def key(self) -> str:
        return f"{self.day} {self.issuer}"

    def effective(self, opening_time: time) -> datetime:
        return at(self.day, opening_time)


class YieldReported(Input):
    """What cash security earned in a month, in millionths of a percent a year. `day` is when the bank paid it."""

    rank = 51
    revisable = True
    answered_by = ("payments",)
    key_column = "month"
    sent_by = "operator"

    month: Month
    annual_percent: Price
    day: date | None = None

    @property
    def key(self) -> str:
        return self.month

    def effective(self, opening_time: time) -> datetime:
        return at(self.day or last_day(self.month) + DAY, opening_time)
