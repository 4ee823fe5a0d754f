"""The tables of a network model. All the rows of one table for one network make one input."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from wattfall_core.events.inputs.base import Input, Places
from wattfall_core.events.inputs.networks import BranchesListed, ContingenciesListed, FlowgatesListed, PointsMapped
from wattfall_core.grid import Branches, Circuit
from wattfall_tables.findings import quoted
from wattfall_tables.notation import Notation
from wattfall_tables.numbers import POWER, Real, Whole
from wattfall_tables.table import Column, Line, Reader, Row, Sheet, Table, optional
from wattfall_tables.words import one_of

_CIRCUIT_ID = re.compile(r"0|(?![0-9]+$)[0-9A-Z&@*#_$]{1,2}", re.ASCII | re.IGNORECASE)
_CIRCUIT_NUMBER = Whole(1, 10**6)


def circuit(text: str, notation: Notation) -> Circuit:
    """Parse a circuit's id: a number, or the two characters that PSS/E allows."""
    if _CIRCUIT_ID.fullmatch(text):
        return text.upper()
    try:
        return _CIRCUIT_NUMBER(text, notation)
    except ValueError as error:
        raise ValueError(f"{error}, nor an id of one or two characters") from None


class _ByNetwork(Reader):
    """Gathers one table's rows from all its files, and makes one input for each network."""

    def __init__(self) -> None:
        self._lines: dict[str, list[Line]] = {}

    def add(self, sheet: Sheet) -> tuple[()]:
        for source, row in sheet.records():
            self._lines.setdefault(row["network"] or self._unnamed(sheet), []).append(Line(sheet, source, row))
        return ()

    def rest(self) -> Iterator[Input]:
        return (self._listed(network, lines) for network, lines in sorted(self._lines.items()))

    def _unnamed(self, sheet: Sheet) -> str:
        return ""

    def _listed(self, network: str, lines: list[Line]) -> Input:
        raise NotImplementedError


class BranchLists(_ByNetwork):
    """A row with no to_bus lists a bus that has no branch. A network that is not named takes its file's name."""

    def _unnamed(self, sheet: Sheet) -> str:
        return sheet.stem

    def _listed(self, network: str, lines: list[Line]) -> Input:
        if not network:
            lines[0].refuse("network", "is empty; name the network", code="missing_value")
        lines = _without_raw_twin(lines)
        if other := next((it for it in lines if it.sheet is not lines[0].sheet), None):
            other.refuse(
                "network",
                f"{quoted(network)} is already in {lines[0].sheet.name}; give a network one file",
                code="repeated",
            )
        branches, seen = [it for it in lines if it.row["to_bus"] != ""], Counter[frozenset[int]]()
        for line in branches:
            row = line.row
            row["ends"] = ends = sorted((row["from_bus"], row["to_bus"]))
            seen[frozenset(ends)] += 1
            row["circuit"] = row["circuit"] or seen[frozenset(ends)]
            if row["rating"] == "":
                if row["in_service"]:
                    line.refuse("rating", "is empty; give the branch's rating, or 0 for no limit", code="missing_value")
                row["rating"] = 0
            row["emergency_rating"] = row["rating"] if row["emergency_rating"] == "" else row["emergency_rating"]
            if row["in_service"] and ends[0] == ends[1]:
                line.refuse("to_bus", f"the branch starts and ends at bus {ends[0]}")
            if row["reactance"] == "":
                if row["in_service"]:
                    line.refuse(
                        "reactance", "is empty; give the branch's reactance, or 0 for a bus tie", code="missing_value"
                    )
                row["reactance"] = 0.0
        if not branches:
            lines[0].refuse("to_bus", f"the network {quoted(network)} has no branch")
        columns = _columns(_in_order(branches, "ends", "circuit"), **{it: it for it in Branches.model_fields})
        buses = {it.row["from_bus"] for it in lines}.union(columns["to_bus"])
        return BranchesListed(
            source=lines[0].source,
            network=network,
            buses=tuple(sorted(buses)),
            branches=Branches.model_validate(columns),
            star_points=_star_points(branches),
        )


def _without_raw_twin(lines: list[Line]) -> list[Line]:
    """Leave out a RAW case whose network another file also gives. Release 0.1.0 ignored such a file."""
    sheets = {it.sheet.name: it.sheet for it in lines}
    raw = {name for name in sheets if name.lower().endswith(".raw")}
    if not (others := sorted(sheets.keys() - raw)):
        return lines
    for name in sorted(raw):
        sheets[name].findings.warn(name, f"is ignored, as {others[0]} gives the same network", code="file_ignored")
    return [it for it in lines if it.sheet.name not in raw]


def _star_points(branches: Sequence[Line]) -> tuple[int, ...]:
    """The buses at which the windings of three-winding transformers meet."""
    windings = Counter[int]()
    for line in (it for it in branches if it.row["winding"]):
        windings[star := line.row["to_bus"]] += 1
        if windings[star] > 3:
            line.refuse("winding", f"bus {star} is already the star point of three windings")
    return tuple(sorted(windings))


class PointMaps(_ByNetwork):
    """Reads the buses of each settlement point. With no weights they count equally."""

    def _listed(self, network: str, lines: list[Line]) -> Input:
        ordered, weighted = _in_order(lines, "point", "bus"), {it.row["point"] for it in lines if it.row["weight"]}
        for line in (it for it in lines if not it.row["weight"]):
            if line.row["point"] in weighted:
                line.refuse(
                    "weight",
                    f"is empty, but other buses of {quoted(line.row['point'])} have one; fill it in",
                    code="missing_value",
                )
            line.row["weight"] = 1.0
        return _input(PointsMapped, network, ordered, point="point", bus="bus", weight="weight")


class ContingencyLists(_ByNetwork):
    """Reads the branches that go out together in each contingency."""

    def _listed(self, network: str, lines: list[Line]) -> Input:
        ordered = _in_order(lines, "contingency", *_BRANCH)
        return _input(ContingenciesListed, network, ordered, name="contingency", **_BRANCH)


class FlowgateLists(_ByNetwork):
    """Reads the one branch, and its direction, that each flowgate is."""

    def _listed(self, network: str, lines: list[Line]) -> Input:
        return _input(FlowgatesListed, network, _in_order(lines, "flowgate"), name="flowgate", **_BRANCH)


_BRANCH = {it: it for it in ("from_bus", "to_bus", "circuit")}


def _in_order(lines: Sequence[Line], *key: str) -> list[Line]:
    """The lines sorted by `key`, so that the order of the rows changes nothing. A repeated key is refused."""
    ordered = sorted(lines, key=lambda it: [(isinstance(it.row[name], str), it.row[name]) for name in key])
    for first, second in pairwise(ordered):
        if all(first.row[name] == second.row[name] for name in key):
            second.refuse(key[-1], f"repeats {first.source}; keep only one", code="repeated")
    return ordered


def _columns(lines: Sequence[Line], **names: str) -> Row:
    return {field: [it.row[column] for it in lines] for field, column in names.items()}


def _input(kind: type[Input], network: str, lines: Sequence[Line], **names: str) -> Input:
    sources = [it.source for it in lines]
    first = min(sources, key=lambda it: (it.file, it.row))
    fields = {"source": first, "network": network, "places": Places.of(sources)}
    return kind.model_validate(fields | _columns(lines, **names))


YES_OR_NO = one_of({"yes": True, "no": False, "true": True, "false": False, "1": True, "0": False})
_BUS = Whole(0, 10**15 - 1)
_NETWORK = optional("network")
_BRANCH_COLUMNS = (Column("from_bus", _BUS), Column("to_bus", _BUS), optional("circuit", circuit, blank=1))
BRANCHES = Table(
    "branches",
    (
        Column("from_bus", _BUS),
        Column("to_bus", _BUS, blank=""),
        Column("reactance", Real(), blank=""),
        Column("rating", POWER, blank=""),
        optional("emergency_rating", POWER),
        optional("circuit", circuit),
        optional("in_service", YES_OR_NO, blank=True),
        optional("winding", YES_OR_NO, blank=False),
        _NETWORK,
    ),
    BranchLists,
    makes=BranchesListed,
    notes="A line or transformer, or with no `to_bus` a lone bus. Parallel ones are circuits 1, 2 and so on "
    "unless named. `winding` marks `to_bus` as a star point. With no `network`, the file's name gives it. A "
    "network's rows replace its last ones",
)
POINT_BUSES = Table(
    "point_buses",
    (Column("point"), Column("bus", _BUS), optional("weight", Real(is_positive=True)), _NETWORK),
    PointMaps,
    makes=PointsMapped,
    notes="A bus of a settlement point. Weight all of a point's buses or none. With no such table, each bus is a "
    "point. A network's rows replace its last ones",
)
CONTINGENCIES = Table(
    "contingencies",
    (Column("contingency"), *_BRANCH_COLUMNS, _NETWORK),
    ContingencyLists,
    makes=ContingenciesListed,
    notes="A branch that goes out in a contingency. A network's rows replace its last ones",
)
FLOWGATES = Table(
    "flowgates",
    (Column("flowgate"), *_BRANCH_COLUMNS, _NETWORK),
    FlowgateLists,
    makes=FlowgatesListed,
    notes="One branch in one direction. A network's rows replace its last ones",
)
TABLES = (BRANCHES, POINT_BUSES, CONTINGENCIES, FLOWGATES)
