"""One table as text, whatever file it came in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from wattfall_tables.headers import Header
from wattfall_tables.notation import Notation


@dataclass(frozen=True)
class Grid:
    """The text under a header, without the blank rows."""

    file: str
    name: str  # the file, and the sheet if it has sheets
    header: Header
    header_row: int | None
    rows: Sequence[int]
    cells: Mapping[str, Sequence[str | None]]
    notation: Notation = field(default_factory=Notation)
    titles: Sequence[tuple[int, Sequence[str]]] = ()  # the rows above the header
    dropped: Sequence[Sequence[str]] = ()  # the rows that fit no columns; empty where not even their text is known
