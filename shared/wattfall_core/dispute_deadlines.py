"""By when a statement or an invoice must be disputed (Protocols 9.14).

These need a calendar and no market, so a firm can work out its own deadlines. The defaults are the rules in force.
"""

from datetime import date
from typing import Literal, NamedTuple

from wattfall_core.calendars import Calendar
from wattfall_core.parameters import Parameters
from wattfall_core.times import DAY

# What is disputed. An RTM resettlement is `rtm_resettlement` before the true-up, and `rtm_after_true_up` after it.
Disputed = Literal[
    "dam", "dam_resettlement", "rtm_initial", "rtm_final", "rtm_resettlement", "rtm_true_up", "rtm_after_true_up",
    "invoice",
]  # fmt: skip
_BEFORE_TRUE_UP = ("rtm_initial", "rtm_final", "rtm_resettlement")
_ONLY_THE_CHANGE = ("dam_resettlement", "rtm_true_up", "rtm_after_true_up")


class Periods(NamedTuple):
    """The parameters that set the deadlines."""

    dispute_business_days: int = 10
    dispute_business_days_before_true_up: int = 21
    dispute_confidential_days: int = 60
    true_up_days: int = 180

    @classmethod
    def of(cls, rules: Parameters) -> "Periods":
        return cls(*(getattr(rules, name) for name in cls._fields))


IN_FORCE = Periods()


class Deadline(NamedTuple):
    """The last day to file, and the rule behind it in words."""

    last_day: date
    rule: str
    only_the_change: bool = False  # whether no more than the change from the previous statement is recoverable
    true_up: date | None = None  # the scheduled true-up, if the deadline counts back from it

    def fault(self, filed: date) -> str:
        """Why a filing of that day is rejected, as a code. Blank if it is in time.

        If the true-up has not come on its day, the statements before it can be disputed again until it does.
        """
        if filed <= self.last_day or (self.true_up and filed >= self.true_up):
            return ""
        return "before_true_up" if self.true_up else "late"


def deadline_of(
    calendar: Calendar,
    disputed: Disputed,
    issued: date,
    operating_day: date | None = None,
    periods: Periods = IN_FORCE,
    true_up: date | None = None,
) -> Deadline:
    """The deadline for a day's latest statement, or for an invoice, that was issued on `issued`.

    An RTM statement needs its `operating_day`, or else the day of its scheduled `true_up`.
    """
    if disputed in _BEFORE_TRUE_UP and (count := periods.dispute_business_days_before_true_up):
        if not true_up:
            if not operating_day:
                raise ValueError("an RTM statement's deadline depends on its operating day")
            true_up = calendar.business_day_from(operating_day + periods.true_up_days * DAY)
        last_day = true_up
        for _ in range(count):
            last_day = calendar.business_day_before(last_day)
        return Deadline(last_day, f"{count} business days before the true-up of {true_up}", true_up=true_up)
    count = periods.dispute_business_days
    rule = f"{count} business days after its issue on {issued}"
    return Deadline(calendar.business_days_after(issued, count), rule, disputed in _ONLY_THE_CHANGE)


def confidential_deadline(released: date, periods: Periods = IN_FORCE) -> Deadline:
    """The deadline for what came to light when confidential data was released."""
    days = periods.dispute_confidential_days
    return Deadline(released + days * DAY, f"{days} days after confidentiality expired on {released}")
