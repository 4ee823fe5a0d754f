"""Day-ahead prices."""

from datetime import date, datetime, time

from wattfall_core.events.inputs.base import Input
from wattfall_core.model import Instant, Point
from wattfall_core.money import Price
from wattfall_core.times import at, local


class PricesPublished(Input):
    """A day's DAM prices: for each point, one per hour from midnight, and None for an hour that is missing.

    A later one for the same day replaces the hours that it gives, unless they have a later correction.
    """

    rank = 10
    one_person_withdraws = True
    revisable = True
    sent_by = "upstream"

    day: date
    prices: dict[Point, tuple[Price | None, ...]]
    corrected: Instant | None = None  # when the market operator made them, if they are its corrections
    is_assumed: bool = False  # a study's prices, which replace corrections too

    @property
    def key(self) -> str:
        return f"{self.day} corrected {local(self.corrected)}" if self.corrected else self.day.isoformat()

    def effective(self, opening_time: time) -> datetime:
        return at(self.day)
