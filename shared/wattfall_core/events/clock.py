"""Time, as intake announces it."""

from datetime import date
from typing import Literal

from wattfall_core.events.base import Event
from wattfall_core.model import Instant

Job = Literal[
    "day_start", "opening", "month_close", "late_fee", "uplift", "scenario", "cut_off", "call", "due", "auction"
]


class TurnOpened(Event):
    """The first event of every turn."""

    time: Instant


class JobDue(Event):
    day: date
    job: Job
    again: bool = False  # it was held at its time, and now runs late
    without: tuple[str, ...] = ()  # the services whose part of it is held after a failure
