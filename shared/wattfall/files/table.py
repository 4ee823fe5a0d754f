"""What a table is: its columns, a sheet of its values, and a reader that makes inputs of them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from wattfall.events.inputs.base import Input, Source
from wattfall.files.findings import Findings
from wattfall.files.notation import Parser
from wattfall.files.words import text

Row = dict[str, Any]


class Column(NamedTuple):
    name: str
    parse: Parser = text
    blank: Any = None  # what an empty cell means; with None it is refused
    optional: bool = False  # whether the header may lack it
    alias: str = ""


def optional(name: str, parse: Parser = text, blank: Any = "", alias: str = "") -> Column:
    return Column(name, parse, blank, True, alias)


class Reader:
    """Takes one table's sheets in file order. It refuses a row through its sheet."""

    def add(self, sheet: "Sheet") -> Iterable[Input]:
        """The inputs that need no later sheet."""
        return ()

    def rest(self) -> Iterable[Input]:
        """Those that are gathered from all the sheets."""
        return ()


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    columns: tuple[Column, ...]
    reader: Callable[[], Reader] = Reader
    unless: tuple[str, ...] = ()  # columns that mark a header as another table's, whatever else it has
    passes_over: tuple[str, ...] = ()  # columns of a published format that are not needed, and get no warning

    @property
    def required(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns if not column.optional)

    @property
    def optional(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns if column.optional)


@dataclass(frozen=True)
class Sheet:
    """The rows whose cells were all good, as columns of values."""

    file: str
    name: str
    table: Table
    rows: Sequence[int]
    values: dict[str, list[Any]]
    spellings: dict[str, str]
    findings: Findings

    @property
    def stem(self) -> str:
        """Its file's name without folder and suffix. Blank for rows that came in no file."""
        path = PurePosixPath(self.file)
        return "" if Source(file=self.file).is_record and (not path.suffix or "@" in path.suffix) else path.stem

    def records(self) -> Iterator[tuple[Source, dict[str, Any]]]:
        for row, *values in zip(self.rows, *self.values.values(), strict=True):
            yield Source(file=self.name, row=row), dict(zip(self.values, values, strict=True))

    def refuse(self, row: int | None, column: str, cause: str) -> None:
        self.findings.add(self.name, cause, row, self.spellings.get(column, column))


class Line(NamedTuple):
    """A row that is kept until the others of its input have come."""

    sheet: Sheet
    source: Source
    row: Row

    def refuse(self, column: str, cause: str) -> None:
        self.sheet.refuse(self.source.row, column, cause)


class _EachRow(Reader):
    def __init__(self, make: Callable[[Sheet, Source, Row], Input]) -> None:
        self._make = make

    def add(self, sheet: Sheet) -> list[Input]:
        return [self._make(sheet, source, row) for source, row in sheet.records()]


def each_row(make: Callable[[Sheet, Source, Row], Input]) -> Callable[[], Reader]:
    """The reader of a table in which one row is one input."""
    return partial(_EachRow, make)


def as_rows(kind: type[Input], **fields: str) -> Callable[[], Reader]:
    """Likewise, where the columns are the input's fields. `fields` names the column of each that differs."""
    names = {column: field for field, column in fields.items()}
    return each_row(lambda _, source, row: kind(source=source, **{names.get(it, it): row[it] for it in row}))
