"""A PSS/E RAW case of versions 29 to 35, as rows of the branches table.

Only what a DC power flow needs is read: buses, lines, switching devices and transformers. Those sections come first.
"""

import math
import re
from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

from wattfall_auctions.inputs.matpower import as_rating
from wattfall_tables import limits
from wattfall_tables.findings import Refused, quoted

COLUMNS = ("from_bus", "to_bus", "circuit", "reactance", "rating", "emergency_rating", "in_service", "winding")
VERSIONS = range(29, 36)
FIRST_STAR_POINT = 1_000_001  # PSS/E's own bus numbers end at 999,997

_FIRST_LINE = re.compile(r"\s*(@!.*\s+)*[01][\s,]+[0-9.]+[^/\n]*/.*\bPSS", re.IGNORECASE)
_NAMED_VERSION = re.compile(r"PSS\W*(?:\w{1,2}\W+)?E\W*([0-9]{2})\b", re.IGNORECASE)
_LINE = re.compile(r"([^\r\n]*)(?:\r\n?|\n|\Z)")
# A field ends at a comma or at blanks, and the record at a slash. Quotes may hold all three, and an apostrophe.
_FIELD = re.compile(r"""\s*(?:'(.*?)'(?![A-Za-z])|"([^"]*)"|([^\s,/'"]+)|(?=,))\s*,?""")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([ED][-+]?[0-9]{1,3})?", re.IGNORECASE)
_ISOLATED = 4  # a bus's type
_WINDINGS_OUT = {0: (0, 1, 2), 1: (), 2: (1,), 3: (2,), 4: (0,)}  # by a three-winding transformer's status

_Row = tuple[int, tuple[str, ...]]


class _Record(NamedTuple):
    """One line's fields. Those that are blank or left out take PSS/E's defaults."""

    line: int
    fields: list[str]
    comment: str

    def text(self, position: int) -> str:
        return self.fields[position] if position < len(self.fields) else ""

    def number(self, position: int, name: str, default: float | None = None) -> float:
        if not (text := self.text(position)):
            if default is None:
                raise Refused(f"this record lacks {name}, its field {position + 1}", self.line, code="missing_value")
            return default
        if not _NUMBER.fullmatch(text) or not abs(number := float(text.upper().replace("D", "E"))) < 1e15:
            raise Refused(
                f"{quoted(text)} in field {position + 1}, {name}, is not a number", self.line, code="bad_value"
            )
        return number

    def positive(self, position: int, name: str, default: float) -> float:
        if not (number := self.number(position, name, default)) > 1e-9:
            raise Refused(f"{name}, field {position + 1}, must be more than zero", self.line, code="bad_value")
        return number

    def code(self, position: int, name: str, codes: range) -> int:
        if (number := self.number(position, name, 1)) not in codes:
            cause = f"{quoted(self.text(position))} in field {position + 1}, {name}, is not from {codes[0]} to"
            raise Refused(
                f"{cause} {codes[-1]}; see whether the first line gives the right version", self.line, code="bad_value"
            )
        return int(number)

    def ratings(self, position: int) -> tuple[float, float]:
        """The normal rating, and the one that holds after a contingency."""
        normal = self.number(position, "the first rating", 0)
        return normal, self.number(position + 1, "the second rating", 0) or normal


class _Bus(NamedTuple):
    """What is kept of a bus record."""

    line: int
    kilovolts: float
    is_isolated: bool


class _Branch(NamedTuple):
    """A line, a switching device, a two-winding transformer, or one winding of three."""

    line: int
    ends: tuple[int, int]
    circuit: str
    reactance: float
    ratings: tuple[float, float]
    in_service: bool
    is_winding: bool = False


def is_case(start: str) -> bool:
    return _FIRST_LINE.match(start) is not None


def case_rows(text: str) -> Iterator[_Row]:
    """Each branch with its line in the file, and then each bus that has none."""
    case = _Case(text)
    alone = dict(case.buses)
    for branch in case.branches:
        ends = [case.buses[bus] for bus in branch.ends if bus < FIRST_STAR_POINT]
        for bus in branch.ends:
            alone.pop(bus, None)
        in_service = branch.in_service and not any(it.is_isolated for it in ends)
        # A winding's share of the reactances can be zero but for rounding.
        cells = *branch.ends, branch.circuit, round(branch.reactance, 12), *map(as_rating, branch.ratings)
        yield branch.line, tuple(map(str, (*cells, in_service, branch.is_winding)))
    for bus, it in alone.items():
        yield it.line, (str(bus), *[""] * (len(COLUMNS) - 1))


class _Case:
    """The buses and branches of a RAW file, read section by section."""

    def __init__(self, text: str) -> None:
        self._lines = _lines(text)
        self._has_quit, self._last_comment = False, ""
        self._version, self._base_mva = self._identification()
        self.buses = self._buses()
        for section in ("load", "fixed shunt", "generator") if self._version > 30 else ("load", "generator"):
            for _ in self._section(section):
                pass
        self.branches = [self._line(it) for it in self._section("branch")]
        if self._has_switches():
            self.branches += map(self._switch, self._section("switching device"))
        transformers = [self._transformer(it) for it in self._section("transformer")]
        self.branches += (it[0] for it in transformers if len(it) == 1)
        # Sorted, so that the order of the file does not change a star point's number.
        stars = sorted((it for it in transformers if len(it) > 1), key=lambda its: [it[1:3] for it in its])
        for star, windings in zip(count(FIRST_STAR_POINT), stars):
            self.branches += (it._replace(ends=(it.ends[0], star)) for it in windings)
        if not self.branches:
            raise Refused("has no branch and no transformer; a network needs some")

    def _identification(self) -> tuple[int, float]:
        """The version and the system's MVA base. Before version 31 only a comment may name the version."""
        line, text = next((it for it in self._lines if it[1].strip()), (1, ""))
        first = _record(line, text)
        if first.text(0) not in ("0", "1"):
            raise Refused("is no PSS/E RAW case, whose first line is like 0, 100.0, 33", line)
        if first.text(0) == "1":
            raise Refused("holds changes to another case, as its first field is 1; save the whole case", line)
        named = _NAMED_VERSION.search(text)
        if not (first.text(2) or named):
            raise Refused("does not give its version; put it in the first line, like 0, 100.0, 33", line)
        if (version := first.number(2, "REV", int(named[1]) if named else 0)) not in VERSIONS:
            raise Refused(f"is of version {version:g}; save it as one from {VERSIONS[0]} to {VERSIONS[-1]}", line)
        list(islice(self._lines, 2))  # titles, which may be blank
        return int(version), first.positive(1, "SBASE", 100)

    def _has_switches(self) -> bool:
        """Whether that section follows the branches. Some programs leave it out, and their comment says so."""
        if self._version <= 33 and "SWITCHING DEVICE" in self._last_comment:
            raise Refused(f"says that it is of version {self._version}, but has the switching devices of 34 and later")
        return self._version > 33 and "BEGIN TRANSFORMER" not in self._last_comment

    def _next(self, section: str) -> _Record:
        for line, text in self._lines:
            if (record := _record(line, text)).fields:
                self._last_comment = record.comment
                return record
        raise Refused(f"ends inside its {section} data; see whether the file was cut short")

    def _section(self, name: str) -> Iterator[_Record]:
        """Its records, up to the 0 that ends it. A Q ends all sections."""
        while not self._has_quit and (record := self._next(name)).fields[0] != "0":
            self._has_quit = record.fields[0].upper() == "Q"
            if not self._has_quit:
                yield record

    def _buses(self) -> dict[int, _Bus]:
        records = list(self._section("bus"))
        if self._version > 33 and not (records and records[0].text(0).isdecimal()):  # those were system-wide data
            records = list(self._section("bus"))
        buses: dict[int, _Bus] = {}
        for it in records:
            if not 0 < (number := it.number(0, "the bus number")) < FIRST_STAR_POINT or number % 1:
                raise Refused(
                    f"{quoted(it.text(0))} is not a bus number from 1 to 1,000,000", it.line, code="bad_value"
                )
            if first := buses.get(bus := int(number)):
                raise Refused(f"bus {bus} is already in line {first.line}; keep only one", it.line, code="repeated")
            buses[bus] = _Bus(it.line, it.number(2, "BASKV", 0), it.code(3, "IDE", range(1, 5)) == _ISOLATED)
        return buses

    def _bus(self, record: _Record, position: int) -> int:
        """The known bus that a field names. A minus sign only marks the metered end."""
        if (bus := abs(record.number(position, "a bus number"))) not in self.buses:
            raise Refused(
                f"this branch ends at bus {bus:.15g}, which is not in the bus data", record.line, code="unknown_name"
            )
        return int(bus)

    def _line(self, record: _Record) -> _Branch:
        ratings, status = (7, 23) if self._version > 33 else (6, 13)
        return self._between(record, record.number(4, "X"), ratings, status)

    def _switch(self, record: _Record) -> _Branch:
        return self._between(record, record.number(3, "X", 0.0001), 4, 16, statuses=range(3))  # 2 is stuck closed

    def _between(self, it: _Record, reactance: float, ratings: int, status: int, statuses: range = range(2)) -> _Branch:
        ends, in_service = (self._bus(it, 0), self._bus(it, 1)), it.code(status, "the status", statuses) > 0
        return _Branch(it.line, ends, it.text(2) or "1", reactance, it.ratings(ratings), in_service)

    def _transformer(self, first: _Record) -> list[_Branch]:
        """One branch for two windings. For three, one for each, which has yet to be joined to the star point."""
        buses = [self._bus(first, it) for it in range(3 if first.number(2, "K", 0) else 2)]
        impedances, *windings = (self._next("transformer") for _ in range(1 + len(buses)))
        circuit, units = first.text(3) or "1", first.code(5, "CZ", range(1, 4))
        ratios = [
            self._ratio(it, bus, first.code(4, "CW", range(1, 4))) for it, bus in zip(windings, buses, strict=True)
        ]
        if len(buses) == 2:
            reactance = self._reactance(impedances, 0, units) * ratios[0] * ratios[1]
            in_service = first.code(11, "STAT", range(2)) == 1
            return [_Branch(first.line, (buses[0], buses[1]), circuit, reactance, windings[0].ratings(3), in_service)]
        pairs = [self._reactance(impedances, it, units) for it in (0, 3, 6)]  # 1 to 2, 2 to 3, 3 to 1
        shares = [sum(pairs) / 2 - pairs[(n + 1) % 3] for n in range(3)]
        out = _WINDINGS_OUT[first.code(11, "STAT", range(5))]
        return [
            _Branch(first.line, (bus, 0), circuit, shares[n] * ratios[n], windings[n].ratings(3), n not in out, True)
            for n, bus in enumerate(buses)
        ]

    def _ratio(self, winding: _Record, bus: int, units: int) -> float:
        """A winding's turns ratio, per unit of its bus's voltage.

        CW 1 gives it so, 2 in kV, and 3 per unit of the winding's own voltage.
        """
        nominal = winding.number(1, "NOMV", 0)
        if units == 1 or (units == 3 and not nominal):
            return winding.positive(0, "WINDV", 1)
        if not (base := self.buses[bus].kilovolts) > 1e-9:
            raise Refused(
                f"this winding is given in kV, but bus {bus} has no base voltage", winding.line, code="missing_value"
            )
        return (winding.positive(0, "WINDV", base) if units == 2 else winding.positive(0, "WINDV", 1) * nominal) / base

    def _reactance(self, record: _Record, position: int, units: int) -> float:
        """A transformer's reactance on the system's base.

        CZ 1 gives it so, 2 on the windings' base, and 3 as a loss and an impedance.
        """
        given = record.number(position + 1, "X")
        if units == 1:
            return given
        base = record.positive(position + 2, "the windings' SBASE", self._base_mva)
        if units == 3:
            if abs(resistance := record.number(position, "the load loss", 0) / 1e6 / base) > given:  # from watts
                raise Refused(
                    "this transformer's load loss is more than its impedance allows", record.line, code="bad_value"
                )
            given = math.sqrt(given**2 - resistance**2)
        return given * self._base_mva / base


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered, and without the column headings that begin with @!."""
    for line, found in enumerate(_LINE.finditer(text), 1):
        if line > limits.CASE_LINES:
            raise Refused(
                f"has more than {limits.CASE_LINES:,} lines before the end of its transformer data",
                line,
                code="too_large",
            )
        if len(written := found[1]) > limits.LINE_LENGTH:
            raise Refused(f"has a line of more than {limits.LINE_LENGTH:,} characters", line, code="too_large")
        if not written.lstrip().startswith("@!"):
            yield line, written


def _record(line: int, text: str) -> _Record:
    fields, end = list[str](), 0
    while len(fields) < limits.COLUMNS and (found := _FIELD.match(text, end)):
        fields.append((found[1] or found[2] or found[3] or "").strip())
        end = found.end()
    if text[end:].lstrip().startswith(("'", '"')):
        raise Refused("has a quotation mark that is not closed", line)
    return _Record(line, fields, text[end:].upper())
