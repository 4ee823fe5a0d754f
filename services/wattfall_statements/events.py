"""The inputs of statements, and the one event that only it applies."""

from collections.abc import Iterator
from datetime import date, datetime, time
from typing import ClassVar

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input, Mention, Places
from wattfall_core.events.statements import EnergyMarket
from wattfall_core.model import Instant, Model, ParticipantId
from wattfall_core.times import DAY, at, local
from wattfall_statements.columns import Columns


class RowsOfDay(Model):
    """What the three inputs share. A later one adds rows, and corrects those whose `keys` it repeats.

    A row that is `dated` stands against any with an earlier date or none, in whatever order they come.
    """

    rank: ClassVar[int] = 22
    one_person_withdraws: ClassVar[bool] = True
    revisable: ClassVar[bool] = True
    keys: ClassVar[tuple[str, ...]]

    day: date
    dated: Instant | None = None
    rows: Columns
    places: Places  # where each participant is first named, in the order of their ids

    @property
    def key(self) -> str:
        return f"{self.day} of {local(self.dated)}" if self.dated else self.day.isoformat()

    def effective(self, opening_time: time) -> datetime:
        return max(filter(None, (at(self.day + DAY), self.dated)))

    def mentions(self) -> Iterator[Mention]:
        named = self.rows.names("participant") if "participant" in self.keys else ()
        return self.places.mentions(named, "participant_id")

    def content(self) -> bytes:
        return self.rows.digest.encode()


class DeterminantsReported(RowsOfDay, Input):
    """A day's awards, trades, self-schedules and meter data. `price` counts only where `has_price` is 1."""

    keys = ("participant", "determinant", "point", "sink", "site", "device", "interval")
    starts_clock = True
    sent_by = "upstream"

    metered: tuple[ParticipantId, ...] = ()  # those with a meter that read other than zero


class RealTimePricesPublished(RowsOfDay, Input):
    """A day's real-time prices, or the corrections that were made at the time `dated`."""

    keys = ("point", "weighted", "interval")
    sent_by = "upstream"


class ChargesReported(RowsOfDay, Input):
    """A day's whole amounts of the charge types that upstream computes."""

    keys = ("participant", "market", "charge_type")
    starts_clock = True
    sent_by = "upstream"


class ChangesWeighed(Event):
    """What changed since a day's last statement causes a resettlement, or with no `cause` is too small for one."""

    operating_day: date
    market: EnergyMarket
    cause: str = ""
