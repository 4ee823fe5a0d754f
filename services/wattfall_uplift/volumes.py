"""Interval data, summed as it comes: by month for uplift, and by day for the administrative fee."""

import zlib
from collections import Counter
from collections.abc import Iterator
from datetime import date

from wattfall_core.events.base import decode, encode
from wattfall_core.events.inputs.metering import QUANTITIES, Determinant, SpecialService, VolumesMetered
from wattfall_core.model import ParticipantId
from wattfall_core.money import Energy
from wattfall_core.times import Month, month_of

CHARGEABLE = {"RTAML": "load", "RTDCEXP": "exports", "RTMG": "generation other than RMR"}  # Protocols 9.5.4

_Line = tuple[int, ParticipantId, str, str]  # minute, participant, quantity and location
_Value = tuple[Energy, SpecialService]


class Volumes:
    """Every sum is in quarters of the unit of energy."""

    def __init__(self) -> None:
        self.months: dict[Month, Counter[tuple[ParticipantId, Determinant]]] = {}
        self.chargeable: dict[date, Counter[tuple[ParticipantId, str]]] = {}
        # Lines are needed again only when they are corrected, so those of all days but the latest stay packed.
        self._packed: dict[date, list[bytes]] = {}
        self._day = date.min
        self._lines: dict[_Line, _Value] = {}

    def take(self, event: VolumesMetered) -> list[tuple[ParticipantId, Determinant]]:
        """Gives the monthly sums that it touched."""
        lines, moved = self._lines_of(event.day), Counter[tuple[ParticipantId, str, SpecialService]]()
        self._packed.setdefault(event.day, []).append(zlib.compress(encode(event), 1))
        for line, (value, service) in _lines_in(event):
            if earlier := lines.get(line):
                moved[line[1], line[2], earlier[1]] -= earlier[0]
            moved[line[1], line[2], service] += value
            lines[line] = value, service

        month = self.months.setdefault(month_of(event.day), Counter())
        day, touched = self.chargeable.setdefault(event.day, Counter()), []
        for (participant, name, service), change in moved.items():
            quantity = QUANTITIES[name]
            if quantity.determinant and not service:
                month[participant, quantity.determinant] += change * quantity.quarters
                touched.append((participant, quantity.determinant))
            if name in CHARGEABLE and service != "rmr":
                day[participant, name] += change * quantity.quarters
        return touched

    def _lines_of(self, day: date) -> dict[_Line, _Value]:
        if day != self._day:
            self._day, self._lines = day, {}
            for packed in self._packed.get(day, ()):
                earlier = decode(zlib.decompress(packed))
                assert isinstance(earlier, VolumesMetered)
                self._lines.update(_lines_in(earlier))
        return self._lines


def _lines_in(event: VolumesMetered) -> Iterator[tuple[_Line, _Value]]:
    lines = zip(event.minute, event.participant, event.quantity, event.location, strict=True)
    return zip(lines, zip(event.value, event.service, strict=True), strict=True)
