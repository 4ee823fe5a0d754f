"""Findings with no cap, which also take stock of what was read and what was lost."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime

from wattfall_core.problems import Problem
from wattfall_core.times import day_of
from wattfall_intake.folder.settings import FILE
from wattfall_intake.inputs import PARTICIPANTS
from wattfall_tables.findings import Findings
from wattfall_tables.headers import Grid
from wattfall_tables.table import Sheet
from wattfall_tables.words import trimmed

_MONTH = re.compile(r"20\d\d-\d\d")
# The refusals that come of looking through a whole table, as intake and the readers word them.
_LOOKUPS = {
    "participants": re.compile(r"(?P<name>.+) is an unknown (participant|counter-party)"),
    "decisions": re.compile(r"(?P<name>.+) is not a decision that has been entered"),
    "congestion_rent": re.compile(r"no rent has been given for"),
    "opening_balances": re.compile(r"the cycle's debts are"),
    "auctions": re.compile(r"holds MarketResults that no auctions row names"),
    "auction_notices": re.compile(r"(?P<name>.+) is an unknown auction"),
    "branches": re.compile(r".+ has no (bus|branch between) "),
    "MarketResults": re.compile(r"(?P<name>.+) is not a MarketResults file"),
}
_NAMES = ("participant_id", "counter_party")


@dataclass
class Stock:
    """What was read of one table."""

    files: set[str] = field(default_factory=set)
    rows: int = 0
    first: str = ""
    last: str = ""

    def add(self, file: str, rows: int, times: Iterable[object]) -> None:
        self.files.add(file)
        self.rows += rows
        written = {str(day_of(it) if isinstance(it, datetime) else it) for it in times if it}
        if written := written | {self.first, self.last} - {""}:
            self.first, self.last = min(written), max(written)


class Survey(Findings):
    def __init__(self) -> None:
        super().__init__(math.inf)
        self.stock: dict[str, Stock] = {}
        self.sheets: set[str] = set()  # the names of those whose table is known
        self._lost: dict[str, set[str]] = {}  # by table, the names in its refused rows, as messages quote them
        self._nameless: set[str] = set()  # the tables that lost rows whose names cannot be told

    def parsed(self, grid: Grid, sheet: Sheet) -> None:
        if any(column is None for _, column in grid.header.faults()):
            return
        table = sheet.table
        self.sheets.add(sheet.name)
        dated = next((it for it in sheet.values.values() if _is_time(next(filter(None, it), None))), [])
        self.stock.setdefault(table.name, Stock()).add(sheet.file, len(sheet.rows), set(dated))
        if len(sheet.rows) < len(grid.rows) or grid.dropped:
            self._note_lost(grid, sheet)

    def _note_lost(self, grid: Grid, sheet: Sheet) -> None:
        naming = _NAMES if sheet.table is PARTICIPANTS else sheet.table.required[:1]
        columns, kept = [grid.cells[it] for it in naming if it in grid.cells], set(sheet.rows)
        lost = {cell for column in columns for row, cell in zip(grid.rows, column, strict=True) if row not in kept}
        names = self._lost.setdefault(sheet.table.name, set())
        names.update(repr(trimmed(it)) for it in lost.union(*grid.dropped))
        if len(columns) < len(naming) or not all(grid.dropped):
            self._nameless.add(sheet.table.name)

    def is_whole(self, table: str) -> bool:
        """Whether all of a table's rows were surely read."""
        return table not in self._lost and not self._unread()

    def conclude(self, refusals: Iterable[Problem]) -> None:
        """Add intake's problems, and drop all that may only follow from a row or file that was refused itself."""
        unread, problems, self.problems = self._unread(), [*self.problems, *refusals], []
        # A file that cannot be read is taken for a table if it is named so, or if no other file holds that table.
        blind = {it for it in _LOOKUPS for file in unread if it not in self.stock or it[:7].lower() in file.lower()}
        unchecked: dict[str, str] = {}
        for problem in problems:
            table, name = _rests_on(problem)
            if name and (name in self._lost.get(table, ()) or name in map(repr, unread)):
                continue
            if table in blind or table in (self._nameless if name else self._lost):
                unchecked.setdefault(table, problem.file)
            else:
                self.problems.append(problem)
        for table, file in unchecked.items():
            self.warn(file, f"what rests on the {table} table is not checked, here or elsewhere, until that is mended")

    def _unread(self) -> set[str]:
        """The files that could have held any table. market.toml is one if it may include files that were not read."""
        return {
            it.file
            for it in self.problems
            if it.file not in self.sheets and (it.file != FILE or re.search("include|TOML", it.cause))
        }


def _rests_on(problem: Problem) -> tuple[str, str]:
    """The table whose lost rows could be a problem's true cause, and the name that was looked for in it."""
    for table, pattern in _LOOKUPS.items():
        if found := pattern.match(problem.cause):
            return table, found.groupdict().get("name", "")
    return "", ""


def _is_time(value: object) -> bool:
    return isinstance(value, date) or (isinstance(value, str) and bool(_MONTH.fullmatch(value)))
