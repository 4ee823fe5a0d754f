"""Columns that a table does not have. They are left out, and the sender is told, since one may be a misnamed option."""

from collections.abc import Iterator
from difflib import SequenceMatcher

from wattfall_core.problems import Caution
from wattfall_tables.findings import quoted
from wattfall_tables.grids import Grid
from wattfall_tables.words import folded

_MOST_APART = 20  # any more are named together
_LEAST_SHARED = 4  # letters in a row that make a column worth suggesting


def unread_columns(grid: Grid) -> Iterator[Caution]:
    header, table = grid.header, grid.header.table
    expected = set(map(folded, table.passes_over))
    unread = [it for it in header.unread if folded(it) not in expected]
    unread += (name for n, it in enumerate(header.cells) if not folded(it) and (name := header.spelling(n)))
    for name in unread[:_MOST_APART]:
        cause = f"{quoted(name)} is not a column of the {table.name} table, and is ignored{_advice(name, grid)}"
        yield Caution(grid.name, cause, grid.header_row, name, f"{table.name}.{name}", code="bad_header")
    if rest := unread[_MOST_APART:]:
        cause = f"has {len(rest):,} more columns that the {table.name} table ignores: {', '.join(rest)}"
        yield Caution(grid.name, cause, grid.header_row, subject=table.name, code="bad_header")


def _advice(name: str, grid: Grid) -> str:
    """A slip of a few letters has been refused already, so this looks only for a shared stem."""
    optional = grid.header.table.optional
    absent = [it for it in optional if it not in grid.header.positions]
    lacked = absent if grid.header_row else optional  # rows that came in no file each have their own columns
    shared, meant = max(((_shared(name, it), it) for it in lacked), default=(0, ""))
    if shared >= _LEAST_SHARED:
        return f"; did you mean {meant}?"
    return f"; the table can also have {', '.join(absent)}" if absent else ""


def _shared(name: str, known: str) -> int:
    return SequenceMatcher(None, folded(name), folded(known)).find_longest_match().size
