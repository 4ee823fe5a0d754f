"""Load, congestion rent, CRR totals, and activity by month or by interval."""

from collections.abc import Iterator
from datetime import date, datetime, time
from typing import Literal, NamedTuple

from wattfall_core.events.inputs.base import Input, Mention, Places
from wattfall_core.model import Instant, ParticipantId
from wattfall_core.money import Cents, Energy
from wattfall_core.times import DAY, Month, at, day_of, last_day, local

Determinant = Literal[
    "URTMG", "URTDCIMP", "URTAML", "URTQQES", "URTQQEP", "UDAES", "UDAEP", "URTOBL",
    "UDAOPT", "UDAOBL", "UOPTS", "UOBLS", "UOPTP", "UOBLP",
    "USOGTOT", "UWSLTOT", "URTOBLLO", "UDAASOAWD",
]  # fmt: skip
SpecialService = Literal["", "rmr", "ruc", "emergency"]


class Quantity(NamedTuple):
    """What is metered or awarded in each interval, and the determinant that sums it (Protocols 9.7.3.1(2))."""

    determinant: Determinant | None
    minutes: Literal[15, 60] = 60
    unit: Literal["MW", "MWh"] = "MW"
    services: tuple[SpecialService, ...] = ()  # what may mark a volume, which the determinant then leaves out

    @property
    def quarters(self) -> int:
        """How many quarters of a MWh one unit is. Sums are kept in these, so that nothing is rounded on the way."""
        return 4 if self.unit == "MWh" else self.minutes // 15


QUANTITIES = {
    "RTMG": Quantity("URTMG", 15, "MWh", ("rmr", "ruc")),
    "RTAML": Quantity("URTAML", 15, "MWh"),
    "RTDCIMP": Quantity("URTDCIMP", 15, services=("emergency",)),
    "RTDCEXP": Quantity(None, 15),  # exports count only for the administrative fee
    "RTQQES": Quantity("URTQQES", 15),
    "RTQQEP": Quantity("URTQQEP", 15),
    "DAES": Quantity("UDAES", services=("rmr",)),
    "DAEP": Quantity("UDAEP"),
    "RTOBL": Quantity("URTOBL"),
    "DAOPT": Quantity("UDAOPT"),
    "DAOBL": Quantity("UDAOBL"),
    "OPTS": Quantity("UOPTS"),
    "OBLS": Quantity("UOBLS"),
    "OPTP": Quantity("UOPTP"),
    "OBLP": Quantity("UOBLP"),
    "SOG": Quantity("USOGTOT", 15, "MWh"),
    "WSL": Quantity("UWSLTOT", 15, "MWh"),
    "RTOBLLO": Quantity("URTOBLLO"),
    "DAASOAWD": Quantity("UDAASOAWD"),
}


class LoadMetered(Input):
    """A day's load as columns. A later one for the same day corrects the lines that it repeats."""

    rank = 20
    one_person_withdraws = True
    revisable = True
    sent_by = "upstream"
    to_undo = "put it back with a value of 0"

    day: date
    run: Literal["initial", "final"] = "initial"
    minute: tuple[int, ...]  # the interval's start, in minutes elapsed since midnight
    participant: tuple[ParticipantId, ...]
    zone: tuple[str, ...]
    energy: tuple[Energy, ...]
    places: Places

    @property
    def key(self) -> str:
        return f"{self.day} {self.run}"

    def effective(self, opening_time: time) -> datetime:
        return at(self.day + DAY)

    def mentions(self) -> Iterator[Mention]:
        return self.places.mentions(self.participant, "participant_id")

    def figures(self) -> object:
        return sum(self.energy)


class RentReported(Input):
    """The congestion rent that the DAM collected in one hour."""

    rank = 21
    is_referred_to = True
    key_column = "hour_start"
    sent_by = "upstream"
    to_undo = "`correct` it to 0"

    hour_start: Instant
    amount: Cents

    @property
    def key(self) -> str:
        return local(self.hour_start)

    def effective(self, opening_time: time) -> datetime:
        return at(day_of(self.hour_start) + DAY)

    def figures(self) -> object:
        return self.amount


class ActivityReported(Input):
    """A participant's MWh of one determinant in a month, by which uplift is shared (Protocols 9.7.3.1(2))."""

    rank = 22
    one_person_withdraws = True
    revisable = True
    key_column = "determinant"
    sent_by = "upstream"
    to_undo = "put it back with a value of 0"

    month: Month
    participant_id: ParticipantId
    determinant: Determinant
    energy: Energy

    @property
    def key(self) -> str:
        return f"{self.month} {self.participant_id} {self.determinant}"

    def effective(self, opening_time: time) -> datetime:
        return at(last_day(self.month) + DAY)

    def figures(self) -> object:
        return self.energy


class CrrTotalsReported(Input):
    """Upstream's own CRR credits and charges, by holder and hour of a day. A later one adds and corrects lines."""

    rank = 21
    revisable = True
    sent_by = "upstream"
    to_undo = "put it back with a value of 0"

    day: date
    hour: tuple[int, ...]  # hours elapsed since midnight
    participant: tuple[ParticipantId, ...]
    credit: tuple[Cents, ...]
    charge: tuple[Cents, ...]
    places: Places

    @property
    def key(self) -> str:
        return self.day.isoformat()

    def effective(self, opening_time: time) -> datetime:
        return at(self.day + DAY)

    def mentions(self) -> Iterator[Mention]:
        return self.places.mentions(self.participant, "participant_id")

    def figures(self) -> object:
        return sum(self.credit) + sum(self.charge)


class VolumesMetered(Input):
    """A day's interval data as columns. A later one adds lines, and corrects those that it repeats."""

    rank = 22
    one_person_withdraws = True
    revisable = True
    sent_by = "upstream"
    to_undo = "put it back with a value of 0"

    day: date
    minute: tuple[int, ...]  # the interval's start, in minutes elapsed since midnight
    participant: tuple[ParticipantId, ...]
    quantity: tuple[str, ...]  # a name in QUANTITIES
    location: tuple[str, ...]  # the point, resource or path, where a participant has several lines
    value: tuple[Energy, ...]  # in the quantity's own unit
    service: tuple[SpecialService, ...]
    places: Places

    @property
    def key(self) -> str:
        return self.day.isoformat()

    def effective(self, opening_time: time) -> datetime:
        return at(self.day + DAY)

    def mentions(self) -> Iterator[Mention]:
        return self.places.mentions(self.participant, "participant_id")

    def figures(self) -> object:
        return sum(self.value)
