"""What `wattfall validate` says of a folder: all its problems, what was read, and what is probably wrong."""

import math
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from heapq import nsmallest
from itertools import islice
from operator import itemgetter
from pathlib import Path

from wattfall_core.events.inputs.base import Input
from wattfall_core.problems import FailedLookup, Problem
from wattfall_core.times import LONGEST_STEP, day_of
from wattfall_intake.folder.reading import name_of
from wattfall_intake.folder.settings import FILE, BadInclude
from wattfall_intake.inputs import PARTICIPANTS
from wattfall_tables.catalogue import declared
from wattfall_tables.files import not_read
from wattfall_tables.findings import Findings, printable
from wattfall_tables.formats.archives import is_hidden, may_hold_tables
from wattfall_tables.headers import Grid
from wattfall_tables.reading import real
from wattfall_tables.table import Folder, Sheet
from wattfall_tables.words import trimmed

_MONTH = re.compile(r"20\d\d-\d\d")
_NAMES = ("participant_id", "counter_party")
_CLUTTER = {"thumbs.db", "desktop.ini", FILE}
_MOST_FOLDERS = 1_000


@dataclass
class Stock:
    """What was read of one table: its files, its count of rows, and its first and last dates."""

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
    """Findings with no cap on their number, which also take stock of the rows that were read or lost."""

    def __init__(self) -> None:
        super().__init__(math.inf)
        self.stock: dict[str, Stock] = {}
        self.sheets: set[str] = set()  # the names of those whose table is known
        self._lost: dict[str, set[str]] = {}  # by table, the names in its refused rows
        self._nameless: set[str] = set()  # the tables that lost rows whose names cannot be told

    def parsed(self, grid: Grid, sheet: Sheet) -> None:
        """Take stock of one sheet: `grid` is its text, and `sheet` the rows that were good."""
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
        names.update(map(trimmed, lost.union(*grid.dropped)))
        if len(columns) < len(naming) or not all(grid.dropped):
            self._nameless.add(sheet.table.name)

    def is_whole(self, table: str) -> bool:
        """Whether all of a table's rows were surely read."""
        return table not in self._lost and not self._unread()

    def conclude(self, refusals: Iterable[Problem]) -> None:
        """Add the refusals of screening, and drop each failed lookup that may only follow from another fault.

        A participant whose own row was refused is not also reported as unknown wherever it is named. Where it cannot be
        told what a table lost, one warning takes the place of all the failed lookups in it.
        """
        unread, problems, self.problems = self._unread(), [*self.problems, *refusals], []
        unchecked: dict[str, str] = {}
        for it in problems:
            if not isinstance(it, FailedLookup):
                self.problems.append(it)
            elif it.name and (it.name in self._lost.get(it.table, ()) or it.name in unread):
                continue
            elif it.table in (self._nameless if it.name else self._lost) or self._may_hold(unread, it.table):
                unchecked.setdefault(it.table, it.file)
            else:
                self.problems.append(it)
        for table, file in unchecked.items():
            cause = f"what rests on the {table} table is not checked, here or elsewhere, until that is mended"
            self.warn(file, cause, code="not_checked")

    def _may_hold(self, unread: Iterable[str], table: str) -> bool:
        """A file that cannot be read is taken to hold a table if it is named so, or if no other file does."""
        return any(table not in self.stock or table[:7].lower() in file.lower() for file in unread)

    def _unread(self) -> set[str]:
        """The files that could have held any table. market.toml is one if it may include files that were not read."""
        refused = (it for it in self.problems if it.file != FILE or isinstance(it, BadInclude))
        return {it.file for it in refused if it.file not in self.sheets}


def _is_time(value: object) -> bool:
    return isinstance(value, date) or (isinstance(value, str) and bool(_MONTH.fullmatch(value)))


def input_warnings(inputs: Sequence[Input], survey: Survey, has_books: bool) -> Iterator[Problem]:
    """Warnings of what would play but is probably wrong: each service's own, and those of the market's clock."""
    for service in declared():
        yield from service.warnings(Folder(inputs, survey.is_whole, has_books))
    if not has_books:
        yield from _early_start(inputs)
    if not (has_books or survey.problems or any(it.starts_clock or it.needed_from() for it in inputs)):
        cause = "nothing starts the market's clock; add a security, invoice, receipt or auction"
        yield Problem(FILE, cause, code="clock_not_started")


def _early_start(inputs: Sequence[Input]) -> Iterator[Problem]:
    """Warn of a first input long before the next. One mistyped year would have a run play every day since then."""
    starts = ((it.effective(time.min) or it.needed_from(), it) for it in inputs if it.starts_clock)
    earliest = nsmallest(2, ((day_of(start), it) for start, it in starts if start), key=itemgetter(0))
    if len(earliest) == 2 and (gap := earliest[1][0] - earliest[0][0]) > LONGEST_STEP:
        day, first = earliest[0]
        cause = f"starts the clock on {day}, {gap.days:,} days before any other row; check the year"
        yield first.source.problem(cause, code="early_start")


def ignored_files(folder: Path, read: Collection[str]) -> Iterator[Problem]:
    """Warnings of the files in a folder that were passed over. `read` names those that were opened."""
    opened = {real(folder / name) for name in read}
    for parent, folders, names in islice(os.walk(folder), _MOST_FOLDERS):
        folders[:] = sorted(it for it in folders if not it.startswith((".", "__MACOSX")))
        paths = [path for name in sorted(names) if not is_hidden(path := Path(parent, name))]
        if Path(parent) == folder:
            for path in paths:
                if not (may_hold_tables(path) or path.suffix.lower() == ".md" or path.name.lower() in _CLUTTER):
                    yield Problem(printable(path.name), not_read(), code="file_ignored")
        elif left := [it for it in paths if may_hold_tables(it) and real(it) not in opened]:
            inner = name_of(Path(parent), folder)
            others = f", with {len(left) - 1:,} more in its folder" if len(left) > 1 else ""
            fix = f'to have subfolders read, add a pattern like include = ["{inner}/*"] to {FILE}'
            yield Problem(name_of(left[0], folder), f"is ignored{others}; {fix}", code="file_ignored")
