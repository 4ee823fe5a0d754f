"""The inputs of statements, and the one event that only it applies."""

from collections.abc import Iterator
from datetime import date, datetime, time
from typing import ClassVar

import numpy as np

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input, Mention, Places
from wattfall_core.events.statements import EnergyMarket
from wattfall_core.model import Instant, Model, ParticipantId
from wattfall_core.times import DAY, at, local
from wattfall_statements.columns import Columns, Text, integers, joined, one_key, taken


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

    def row_keys(self) -> bytes:
        """They are the packed columns as they are, which takes no time. So a row of zero is among them too."""
        keys = {name: self.rows.columns[name] for name in self.keys}
        return Columns(count=self.rows.count, digest="", columns=keys).model_dump_json().encode()

    def lost_rows(self, earlier: bytes) -> tuple[int, str]:
        if earlier == self.row_keys():
            return 0, ""
        before = Columns.model_validate_json(earlier)
        both = joined([before.arrays(), {name: self.rows.array(name) for name in self.keys}])
        keys = one_key([integers(it.tidied() if isinstance(it, Text) else it) for it in both.values()])
        if not len(lost := np.flatnonzero(~np.isin(keys[: before.count], keys[before.count :]))):
            return 0, ""
        first = {name: cell for name, [cell] in Columns.of(taken(both, lost[:1])).lists().items()}
        if "interval" in first:
            first["interval"] = "at {:02d}:{:02d} from midnight".format(*divmod(15 * first["interval"], 60))
        return len(lost), " ".join(filter(None, first.values()))


class DeterminantsReported(RowsOfDay, Input):
    """A day's awards, trades, self-schedules and meter data. `price` counts only where `has_price` is 1."""

    keys = ("participant", "determinant", "point", "sink", "site", "device", "interval")
    starts_clock = True
    to_undo = "put it back with a value of 0"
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
    to_undo = "put it back with a value of 0"
    sent_by = "upstream"


class ChangesWeighed(Event):
    """What changed since a day's last statement causes a resettlement, or with no `cause` is too small for one."""

    operating_day: date
    market: EnergyMarket
    cause: str = ""
