"""Finding the header among a file's first rows, the table that it belongs to, and what is wrong with it.

A file's name says nothing: only its columns tell which table it holds.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import SequenceMatcher
from functools import cache, cached_property, lru_cache

from wattfall_core.catalogue import REPORTS
from wattfall_core.problems import Caution
from wattfall_tables.catalogue import folder_tables
from wattfall_tables.findings import printable, quoted
from wattfall_tables.notation import Notation
from wattfall_tables.table import Table
from wattfall_tables.words import folded, likeness, nearest, trimmed

HEAD_ROWS = 50  # how far down a header is looked for
_WIDEST = 200  # how far across slips are looked for


@dataclass(frozen=True)
class Header:
    """One row of a file, taken as the header of one table. `fit` says how well it matches."""

    table: Table
    cells: Sequence[str]
    line: int = 0  # which of the first rows it is
    misfit: str = ""  # why its rows must not be read as the table's, though they might pass

    @cached_property
    def positions(self) -> dict[str, int]:
        """Where each of the table's columns stands in the row, if it is there."""
        keys = _keys(tuple(self.cells))
        found = sorted((keys[key], name) for key, name in _names(self.table).items() if key in keys)
        return {name: position for position, name in reversed(found)}

    @cached_property
    def missing(self) -> list[str]:
        return [name for name in self.table.required if name not in self.positions]

    @cached_property
    def fit(self) -> tuple[bool, int, int]:
        """A score, higher for a better match: whether no required column lacks, how many match, and how few lack."""
        if any(folded(it) in _keys(tuple(self.cells)) for it in self.table.unless):
            return False, 0, 0
        return not self.missing, len(self.positions), -len(self.missing)

    @property
    def unread(self) -> list[str]:
        """The columns that the table does not have, as the file spells them."""
        names = _names(self.table)
        return [self.spelling(position) for key, position in _keys(tuple(self.cells)).items() if key not in names]

    def spelling(self, position: int) -> str:
        return printable(trimmed(self.cells[position]))[:80]

    def faults(self) -> Iterator[tuple[str, str | None]]:
        """Why the header is refused: each cause, with the column at fault if there is one."""
        if self.misfit:
            yield self.misfit, None
            return
        table, found, names, missing = self.table, self.positions, _names(self.table), list(self.missing)
        absent = {
            spelling: column.name
            for column in table.columns
            for spelling in (column.name, column.alias)
            if spelling and column.name not in found
        }
        faults: list[tuple[str, str | None]] = []
        for position, cell in enumerate(self.cells):
            key, spelt = folded(cell), self.spelling(position)
            if key in names:
                if found[names[key]] != position:
                    faults.append((f"repeats the column {names[key]} of the {table.name} table; keep only one", spelt))
            elif key and position < _WIDEST and (meant := nearest(spelt, absent)):
                if absent[meant] in missing:
                    missing.remove(absent[meant])
                elif any(key in _names(other) for other in folder_tables()):
                    continue  # such as invoice_date beside a receipt, which is no slip for invoice_id
                cause = f"{quoted(spelt)} is not a column of the {table.name} table; did you mean {meant}?"
                faults.append((cause, spelt))
        if len(missing) * 2 > len(table.required):
            shown = quoted(", ".join(filter(None, self.cells[:_WIDEST])))
            is_near = found or len(missing) < len(self.missing)  # a cell that is like an optional column is too little
            fix = f"the nearest is {self._needs()}" if is_near else "add a header, or move the file out"
            yield f"{shown} is not the header of any table; {fix}", None
        else:
            yield from faults
            yield from ((f"the column {name} is missing from {self._needs()}", name) for name in missing)

    def _needs(self) -> str:
        return f"the {self.table.name} table, which needs {', '.join(self.table.required)}"


def find_header(rows: Sequence[Sequence[str]], tables: Sequence[Table] = ()) -> Header:
    """The first row that has all of a table's columns, or else the one that comes nearest."""
    best, tables = [], tables or folder_tables()
    for line, cells in enumerate(rows):
        keys = _keys(tuple(cells)).keys()
        named = [it for it in tables if not keys.isdisjoint(_names(it))] or tables[:1]  # most rows name no column
        best.append(max((Header(table, cells, line) for table in named), key=lambda it: it.fit))
        if best[-1].fit[0]:
            break
    header = best[-1] if best[-1].fit[0] else max(best, key=lambda it: it.fit[1])
    return replace(_recognise(tuple(header.cells), tuple(tables)), line=header.line)


@lru_cache(maxsize=64)  # daily files share a header
def _recognise(cells: tuple[str, ...], tables: tuple[Table, ...]) -> Header:
    """The table that a header most likely means, with `misfit` set if it is a report's or fits two tables."""
    candidates = [Header(table, cells) for table in tables]
    best = max(candidates, key=lambda it: it.fit)
    if best.fit[0] and not best.unread:
        return best
    if report := _report(cells):
        advice = "move it out of the folder"
        if best.fit[0]:
            advice += f", or delete {', '.join(best.unread)} to have its rows taken as new {best.table.name}"
        return replace(best, misfit=f"is the {report} report, which Wattfall writes and does not read; {advice}")
    allowed = [it for it in candidates if it.fit[1]] or candidates
    if not best.fit[0]:
        return max(allowed, key=_resemblance)
    # The columns that this table would ignore may show that another was meant.
    rivals = [it for it in allowed if it is not best]
    if meant := [it for it in rivals if _is_likelier(it, best)]:
        return max(meant, key=_resemblance)
    for rival in rivals:
        if rival.fit[0] and {rival.positions[it] for it in rival.table.required} - set(best.positions.values()):
            names = f"both the {best.table.name} and the {rival.table.name} table"
            return replace(best, misfit=f"has the columns of {names}; delete those that are not meant")
    return best


def _is_likelier(rival: Header, whole: Header) -> bool:
    """Whether `rival`, which lacks or misspells a column, explains more of the header than `whole` does."""
    if not rival.missing or len(rival.positions) < len(rival.missing):
        return False
    slips = {nearest(cell, rival.missing) for cell in rival.unread[:30]} - {None}
    return len(rival.missing) - len(slips) <= 1 and len(rival.positions) + len(slips) > len(whole.positions)


def _report(cells: tuple[str, ...]) -> str | None:
    """The name of the Wattfall report that has exactly these columns, or had them before some were added."""
    keys = set(_keys(cells))
    for name, report in REPORTS.items():
        columns = set(map(folded, report.columns))
        if keys <= columns <= keys.union(map(folded, report.added.split())):
            return name
    return None


def _resemblance(header: Header) -> tuple[int, int, float]:
    """A score among tables that do not fit, which counts misspelt columns too."""
    names = [column.name for column in header.table.columns if column.name not in header.positions]
    alike = {name: likeness(cell[:60], name) for cell in header.unread[:30] if (name := nearest(cell, names))}
    return len(alike) + 2 * len(header.positions), -len(set(header.missing) - alike.keys()), sum(alike.values())


@lru_cache(maxsize=4)
def _keys(cells: tuple[str, ...]) -> dict[str, int]:
    """The first position of each name."""
    keys: dict[str, int] = {}
    for position, cell in enumerate(cells):
        if key := folded(cell):
            keys.setdefault(key, position)
    return keys


@cache
def _names(table: Table) -> dict[str, str]:
    """A table's columns, by the folded form of each name and alias."""
    return {folded(name): column.name for column in table.columns for name in (column.name, column.alias) if name}


@dataclass(frozen=True)
class Grid:
    """One table as text, whatever file it came in: the cells under its header, by column, without the blank rows."""

    file: str
    name: str  # the file, and the sheet if it has sheets
    header: Header
    header_row: int | None
    rows: Sequence[int]
    cells: Mapping[str, Sequence[str | None]]
    notation: Notation = field(default_factory=Notation)
    titles: Sequence[tuple[int, Sequence[str]]] = ()  # the rows above the header
    dropped: Sequence[Sequence[str]] = ()  # the rows that fit no columns; empty where not even their text is known


_MOST_APART = 20  # any more are named together
_LEAST_SHARED = 4  # letters in a row that make a column worth suggesting


def unread_columns(grid: Grid) -> Iterator[Caution]:
    """A warning for each column that the table does not have, since one may be a misnamed optional column."""
    header, table = grid.header, grid.header.table
    expected = set(map(folded, table.passes_over))
    unread = [it for it in header.unread if folded(it) not in expected]
    unread += (name for n, it in enumerate(header.cells) if not folded(it) and (name := header.spelling(n)))
    for name in unread[:_MOST_APART]:
        cause = f"{quoted(name)} is not a column of the {table.name} table, and is ignored{_advice(name, grid)}"
        yield Caution(grid.name, cause, grid.header_row, name, f"{table.name}.{name}", code="field_ignored")
    if rest := unread[_MOST_APART:]:
        cause = f"has {len(rest):,} more columns that the {table.name} table ignores: {', '.join(rest)}"
        yield Caution(grid.name, cause, grid.header_row, subject=table.name, code="field_ignored")


def _advice(name: str, grid: Grid) -> str:
    """A suggestion for an unknown column. A near misspelling was refused already, so this looks for a shared stem."""
    optional = grid.header.table.optional
    absent = [it for it in optional if it not in grid.header.positions]
    lacked = absent if grid.header_row else optional  # rows that came in no file each have their own columns
    shared, meant = max(((_shared(name, it), it) for it in lacked), default=(0, ""))
    if shared >= _LEAST_SHARED:
        return f"; did you mean {meant}?"
    return f"; the table can also have {', '.join(absent)}" if absent else ""


def _shared(name: str, known: str) -> int:
    return SequenceMatcher(None, folded(name), folded(known)).find_longest_match().size
