"""Columns that a table does not have. They are left out, and the sender is told, since one may be a misnamed option."""

from collections.abc import Iterator
from difflib import SequenceMatcher

from wattfall.files.findings import quoted
from wattfall.files.grids import Grid
from wattfall.files.headers import Header
from wattfall.files.words import folded
from wattfall.problems import Caution

_MOST_APART = 20  # any more are named together
_LEAST_SHARED = 4  # letters in a row that make a column worth suggesting


def unread_columns(grid: Grid) -> Iterator[Caution]:
    header, table = grid.header, grid.header.table
    expected = set(map(folded, table.passes_over))
    unread = [it for it in header.unread if folded(it) not in expected]
    for name in unread[:_MOST_APART]:
        cause = f"{quoted(name)} is not a column of the {table.name} table, and is ignored{_advice(name, header)}"
        yield Caution(grid.name, cause, grid.header_row, name, ("field_ignored", f"{table.name}.{name}"))
    if rest := unread[_MOST_APART:]:
        cause = f"has {len(rest):,} more columns that the {table.name} table ignores: {', '.join(rest)}"
        yield Caution(grid.name, cause, grid.header_row, alert=("field_ignored", table.name))


def _advice(name: str, header: Header) -> str:
    """A slip of a few letters has been refused already, so this looks only for a shared stem."""
    absent = [it for it in header.table.optional if it not in header.positions]
    shared, meant = max(((_shared(name, it), it) for it in absent or header.table.optional), default=(0, ""))
    if shared >= _LEAST_SHARED:
        return f"; did you mean {meant}?"
    return f"; the table can also have {', '.join(absent)}" if absent else ""


def _shared(name: str, known: str) -> int:
    return SequenceMatcher(None, folded(name), folded(known)).find_longest_match().size
