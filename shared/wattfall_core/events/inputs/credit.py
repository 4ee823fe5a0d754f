"""What upstream and the Board tell the credit desk."""

from datetime import date, datetime, time

from wattfall_core.events.inputs.base import Input
from wattfall_core.model import CounterPartyId, Point
from wattfall_core.money import Cents
from wattfall_core.times import at


class UnbilledEstimated(Input):
    """What a counter-party has run up and not been invoiced, negative if it is owed. The latest date stands."""

    rank = 55
    one_person_withdraws = True
    revisable = True
    key_column = "date"
    sent_by = "upstream"
    to_undo = "put it back with the right estimate"

    day: date
    counter_party: CounterPartyId
    unbilled: Cents

    @property
    def key(self) -> str:
        return f"{self.day} {self.counter_party}"

    def effective(self, opening_time: time) -> datetime:
        return at(self.day, opening_time)

    def figures(self) -> object:
        return self.unbilled


class PricesExcluded(Input):
    """The Board's leave to drop some days' prices from PWA, for paths between two points in either direction."""

    rank = 11
    revisable = True
    key_column = "first_day"
    sent_by = "operator"
    to_undo = "put it back as withdrawn"

    one_end: Point
    other_end: Point
    first_day: date
    last_day: date
    approved: date
    resolution: str
    withdrawn: date | None = None  # the first day on which it no longer applies

    def is_withdrawn(self, today: date) -> bool:
        return self.withdrawn is not None and self.withdrawn <= today

    @property
    def key(self) -> str:
        return " ".join([*sorted([self.one_end, self.other_end]), self.first_day.isoformat()])

    def effective(self, opening_time: time) -> datetime:
        return at(self.approved, opening_time)

    def figures(self) -> object:
        return self.resolution
