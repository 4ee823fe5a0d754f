"""A MATPOWER case (version 2), as rows of the branches table. Its text is read as data, and is never run."""

import math
import re
from collections.abc import Iterator

from wattfall_core import ranges
from wattfall_tables import limits
from wattfall_tables.findings import Refused, quoted

COLUMNS = ("from_bus", "to_bus", "reactance", "rating", "emergency_rating", "in_service")
_MATRIX = re.compile(r"\s*mpc\.(bus|branch)\s*=\s*\[")
_ASSIGNED = re.compile(r"\bmpc(?:\.(branch|bus)\s*+(\([^=]{0,200}\))?)?\s*+=(?!=)")
_BUS_COLUMNS = re.compile(r"\b(BUS_I|BUS_TYPE)\b|,\s*[12:]\s*\)$")
# Many distribution cases convert all their ohms by one factor, which changes no flow.
_TO_PER_UNIT = re.compile(r"\s*mpc\.branch\(:, \[BR_R BR_X\]\) = mpc\.branch\(:, \[BR_R BR_X\]\) / \([\w^/ ]+\);\s*$")
_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?|Inf)", re.ASCII)
_READ = {"bus": (0, 1), "branch": (0, 1, 3, 5, 6, 8, 10)}  # the positions of the columns that count
_ISOLATED = 4  # a bus's type

_Rows = list[tuple[int, list[float]]]  # each with its line


def is_case(start: str) -> bool:
    return re.match(r"\s*function\s+mpc\s*=", start) is not None


def case_rows(text: str) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Each branch with its line in the file, and then each bus that has none."""
    matrices = _matrices(text)
    buses: dict[float, tuple[int, float]] = {}
    for line, (bus, kind) in matrices["bus"]:
        if (first := buses.get(bus)) is not None:
            raise Refused(f"bus {bus:.15g} is already in line {first[0]}; keep only one", line, code="repeated")
        buses[bus] = line, kind
    alone = dict(buses)
    for line, (start, end, reactance, rate_a, rate_b, tap, status) in matrices["branch"]:
        for bus in (start, end):
            if bus not in buses:
                raise Refused(f"this branch ends at bus {bus:.15g}, which is not in mpc.bus", line, code="unknown_name")
            alone.pop(bus, None)
        in_service = status > 0 and _ISOLATED not in (buses[start][1], buses[end][1])
        ratings = as_rating(rate_a), as_rating(rate_b or rate_a)
        yield line, (f"{start:.15g}", f"{end:.15g}", repr(reactance * (tap or 1)), *ratings, str(in_service))
    for bus, (line, _) in alone.items():
        yield line, (f"{bus:.15g}", *[""] * (len(COLUMNS) - 1))


def as_rating(megawatts: float) -> str:
    """A rating as the branches table writes it. Cases give a huge number, or zero, for no limit."""
    if megawatts >= ranges.MEGAWATTS or not megawatts:
        return "0"
    return f"{max(megawatts, 0.001):.3f}" if megawatts > 0 else repr(megawatts)


def _matrices(text: str) -> dict[str, _Rows]:
    """The rows of mpc.bus and mpc.branch, with only the columns that are read."""
    matrices: dict[str, _Rows] = {}
    inside, width = "", 0
    for line, code in _code(text):
        if not inside:
            if (opened := _MATRIX.match(code)) and opened[1] not in matrices:
                inside, width, code = opened[1], 0, code[opened.end() :]
                matrices[inside] = []
            elif _is_edit(code, bool(matrices)):
                raise Refused("changes its buses or branches with code, which is not run; save it with savecase", line)
        if inside:
            rows, closed, after = code.partition("]")
            for cells in filter(None, map(str.split, rows.replace(",", " ").split(";"))):
                width = width or len(cells)
                matrices[inside].append((line, _row(cells, inside, width, line)))
            if closed and after.strip("; \t"):
                raise Refused(f"has code after mpc.{inside}, which is not run; save the case with savecase", line)
            inside = "" if closed else inside
    if inside:
        raise Refused(f"ends inside mpc.{inside}; see whether the file was cut short")
    for matrix in _READ:
        if matrix not in matrices:
            raise Refused(f"has no matrix mpc.{matrix}, so it is no MATPOWER case of version 2")
        if not matrices[matrix]:
            raise Refused(f"has no rows in mpc.{matrix}; a network needs buses and branches")
    return matrices


def _is_edit(code: str, has_begun: bool) -> bool:
    """Whether a line assigns to the whole case, to its branches, or to its buses' numbers or types."""
    return not _TO_PER_UNIT.match(code) and any(
        matrix == "branch" or (not index or _BUS_COLUMNS.search(index) if matrix else has_begun)
        for matrix, index in _ASSIGNED.findall(code)
    )


def _code(text: str) -> Iterator[tuple[int, str]]:
    """Lines without their comments. One that ends in three dots goes on in the next."""
    begun, depth = "", 0
    for line, written in enumerate(re.split(r"\r\n?|\n", text, maxsplit=limits.CASE_LINES), 1):
        if line > limits.CASE_LINES:
            raise Refused(f"has more than {limits.CASE_LINES:,} lines", line, code="too_large")
        if (mark := written.strip()) in ("%{", "%}"):
            depth = max(0, depth + (1 if mark == "%{" else -1))
        elif not depth:
            code, goes_on, _ = written.partition("%")[0].partition("...")
            if len(begun := f"{begun} {code}") > limits.LINE_LENGTH:
                raise Refused(f"has a line of more than {limits.LINE_LENGTH:,} characters", line, code="too_large")
            if not goes_on:
                yield line, begun
                begun = ""


def _row(cells: list[str], matrix: str, width: int, line: int) -> list[float]:
    if len(cells) <= (positions := _READ[matrix])[-1]:
        raise Refused(f"this row of mpc.{matrix} has {len(cells)} columns, and needs {positions[-1] + 1}", line)
    if len(cells) != width:  # a lost number, or a decimal comma, moves those after it into other columns
        raise Refused(f"this row of mpc.{matrix} has {len(cells)} columns, but the first has {width}", line)
    numbers = [float(cells[it]) if _NUMBER.fullmatch(cells[it]) else math.nan for it in positions]
    for position, number in zip(positions, numbers, strict=True):
        if math.isnan(number):
            raise Refused(
                f"{quoted(cells[position])} in column {position + 1} of mpc.{matrix} is not a number",
                line,
                code="bad_value",
            )
    return numbers
