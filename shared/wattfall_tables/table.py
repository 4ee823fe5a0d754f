"""How a service declares what it reads: tables with their columns and readers, and other systems' file formats."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple, Protocol

from wattfall_core.events.inputs.base import Input, Places, Source
from wattfall_core.problems import FailedLookup, Problem
from wattfall_core.times import at, day_of
from wattfall_tables.findings import Findings
from wattfall_tables.notation import Parser
from wattfall_tables.words import text

Row = dict[str, Any]


class Column(NamedTuple):
    """One column of a table. Its name is matched whatever its case, spacing and punctuation."""

    name: str
    parse: Parser = text
    blank: Any = None  # what an empty cell means; with None it is refused
    optional: bool = False  # whether the header may lack it
    alias: str = ""


def optional(name: str, parse: Parser = text, blank: Any = "", alias: str = "") -> Column:
    """A column that the header may lack, and whose cells may be blank."""
    return Column(name, parse, blank, True, alias)


class Files(Protocol):
    """The files that are read together, for a table whose rows name other files."""

    is_study: bool  # whether a file may stand without the rows that would place it in a market
    current: Path  # the file whose sheet a reader is being given
    opened: set[Path]  # the real paths of those read so far

    def locate(self, naming: Path, written: str) -> tuple[Path, str]:
        """The real path and the name of a file that a cell names. Its ValueError finishes a sentence about the cell."""

    def sheets_of(self, path: Path, name: str) -> "list[Sheet]":
        """Read a further file, and give its sheets to no reader."""


class Reader:
    """Makes inputs of one table's sheets, which it is given in file order. It refuses a row through its sheet."""

    def begin(self, files: Files) -> None:
        """Is called before the first sheet, unless the rows came in no file."""

    def add(self, sheet: "Sheet") -> Iterable[Input]:
        """Take one sheet, and give the inputs that need no later sheet."""
        return ()

    def rest(self) -> Iterable[Input]:
        """Give the inputs that are gathered from all the sheets. It is called once, after the last."""
        return ()


class Refusals(NamedTuple):
    """Where a service shows that it has refused an input that intake took: in a report's document under its key."""

    report: str
    states: tuple[str, ...] = ("refused",)  # of the document's rows. With none, the report holds only refusals
    code_column: str = "code"
    cause_column: str = "cause"


@dataclass(frozen=True, eq=False)
class Table:
    """One kind of input table. Its file layout, its `in.` topic and its API route all follow from this."""

    name: str
    columns: tuple[Column, ...]
    reader: Callable[[], Reader] = Reader
    unless: tuple[str, ...] = ()  # columns that mark a header as another table's, whatever else it has
    passes_over: tuple[str, ...] = ()  # columns of a published format that are not needed, and get no warning
    passes_any_words: bool = False  # whether a title could pass for one of its rows
    in_folder: bool = True  # whether a market folder may hold it
    in_messages: bool = True  # whether it has an input topic and a route
    takes_file: bool = False  # whether such a message may be a file's own bytes, in place of JSON
    in_bulk: bool = False  # whether its reader takes a large plain file's columns as arrays: see `bulk.py`
    is_large: bool = False  # whether such a file is split in bulk too, for a reader that takes lists
    in_pieces: bool = False  # whether messages may each bring a part, with the whole's count and total
    notes: str = ""  # for the reference: what a row is, and whether sending it again corrects it
    makes: type[Input] | None = None  # so that the API can tell its inputs' fates. `as_rows` says it by itself
    refusals: Refusals | None = None
    needed_in_messages: tuple[str, ...] = ()  # optional columns that a message must have

    @property
    def kind(self) -> type[Input] | None:
        """The type of its inputs, if that is declared."""
        return self.reader.kind if isinstance(self.reader, _AsRows) else self.makes

    @property
    def required(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns if not column.optional)

    @property
    def optional(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns if column.optional)

    @property
    def optional_in_messages(self) -> set[str]:
        return set(self.optional) - set(self.needed_in_messages)


@dataclass(frozen=True)
class Sheet:
    """One table of one file, parsed: the rows whose cells were all good, as columns of values."""

    file: str
    name: str
    table: Table
    rows: Sequence[int]
    values: dict[str, list[Any]]  # or other sequences, if the table is `in_bulk`
    spellings: dict[str, str]
    findings: Findings
    is_whole: bool = True  # whether no row of the file was lost to a fault

    @property
    def stem(self) -> str:
        """Its file's name without folder and suffix. Blank for rows that came in no file."""
        path = PurePosixPath(self.file)
        return "" if Source(file=self.file).is_record and (not path.suffix or "@" in path.suffix) else path.stem

    def records(self) -> Iterator[tuple[Source, dict[str, Any]]]:
        """Each row's place, and its values by column."""
        for row, *values in zip(self.rows, *self.values.values(), strict=True):
            yield Source(file=self.name, row=row), dict(zip(self.values, values, strict=True))

    def refuse(self, row: int | None, column: str, cause: str, code: str = "bad_row") -> None:
        """Note a problem with a row. Reading goes on, and the whole input is refused at the end."""
        self.findings.add(self.name, cause, row, self.spellings.get(column, column), code)

    def refuse_lookup(self, row: int | None, column: str, cause: str, code: str, table: str, name: str = "") -> None:
        """Refuse a row for what a search of `table` found, or did not find. See FailedLookup."""
        column = self.spellings.get(column, column)
        self.findings.keep(FailedLookup(self.name, cause, row, column, code=code, table=table, name=name))


class Line(NamedTuple):
    """A row that is kept until the others of its input have come."""

    sheet: Sheet
    source: Source
    row: Row

    def refuse(self, column: str, cause: str, code: str = "bad_row") -> None:
        self.sheet.refuse(self.source.row, column, cause, code)


class _EachRow(Reader):
    def __init__(self, make: Callable[[Sheet, Source, Row], Input]) -> None:
        self._make = make

    def add(self, sheet: Sheet) -> list[Input]:
        return [self._make(sheet, source, row) for source, row in sheet.records()]


def each_row(make: Callable[[Sheet, Source, Row], Input]) -> Callable[[], Reader]:
    """The reader of a table in which one row is one input."""
    return partial(_EachRow, make)


@dataclass(frozen=True, eq=False)
class _AsRows:
    kind: type[Input]
    fields: Mapping[str, str]  # by column, where the names differ

    def __call__(self) -> Reader:
        return _EachRow(self._made)

    def _made(self, _: Sheet, source: Source, row: Row) -> Input:
        return self.kind(source=source, **{self.fields.get(it, it): row[it] for it in row})


def as_rows(kind: type[Input], **fields: str) -> Callable[[], Reader]:
    """The reader of a table whose columns are an input's fields. `fields` names the column of each that differs."""
    return _AsRows(kind, {column: field for field, column in fields.items()})


class Converted(NamedTuple):
    """A file in another system's format, as the text of one table."""

    table: Table
    lines: Sequence[int]  # where each row stands in the file
    columns: Mapping[str, Sequence[str | None]]

    @classmethod
    def of(cls, table: Table, columns: Sequence[str], rows: Iterable[tuple[int, Sequence[str]]]) -> "Converted":
        lines, cells = zip(*rows, strict=True)
        return cls(table, lines, dict(zip(columns, zip(*cells, strict=True), strict=True)))


class FileReader(Protocol):
    """Makes inputs of files that hold no table."""

    def take(self, data: bytes, name: str) -> bool:
        """Read a file if it is of this kind. False leaves it to be read as a table."""

    def inputs(self) -> list[Input]:
        """Is asked once, after the last file."""


class Format(NamedTuple):
    """A kind of file besides CSV and workbooks. It has either `convert` or `reader`."""

    name: str  # as a list of the files that are read names it
    suffixes: frozenset[str]
    # From a file's bytes, its first text and its name. None is a file of another kind. It may raise Refused.
    convert: Callable[[bytes, str, str], Converted | None] | None = None
    reader: Callable[[Findings, Sequence[Input]], FileReader] | None = None  # is given the market's settings
    xml: str = ""  # how a refusal of other XML says that it is not this
    is_parsed_whole: bool = False  # such a file has a lower limit of size, and may be one long line
    in_folder: bool = True  # whether a market folder may hold it, as for a table. It must have a `reader` if not


class Lookalike(NamedTuple):
    """A published report that could be taken for a table, so that its refusal says what it is."""

    marks: tuple[str, ...]  # columns that only it has
    about: str


class Folder(NamedTuple):
    """What `wattfall validate` has read of a market folder."""

    inputs: Sequence[Input]
    is_whole: Callable[[str], bool]  # whether all rows of the named table were read
    has_books: bool  # whether earlier inputs may fill what seems to be missing


class Inputs(NamedTuple):
    """All that one service reads."""

    tables: tuple[Table, ...]
    formats: tuple[Format, ...] = ()
    lookalikes: tuple[Lookalike, ...] = ()  # the first that fits counts
    unread_members: Callable[[list[str]], Iterable[str]] = lambda _: ()  # which of a zip's files are passed over
    warnings: Callable[[Folder], Iterable[Problem]] = lambda _: ()  # of what would play, but is probably wrong


_Cells = tuple[Any, ...]


class DayOfRows:
    """Collects the rows of a table of intervals that make one day's input. Each has a key, which must not repeat."""

    def __init__(self) -> None:
        self._lines: dict[_Cells, tuple[_Cells, str, int]] = {}

    def add(self, key: _Cells, values: _Cells, sheet: Sheet, row: int) -> str:
        """Add a row. If its key is taken, give the place of the row that has it, and otherwise blank."""
        line = values, sheet.name, row
        first = self._lines.setdefault(key, line)
        return "" if first is line else f"{first[1]}, row {first[2]}"

    def fields(self, *names: str) -> dict[str, Any]:
        """The input's fields: the keys' and values' columns under `names`, sorted by key, with source and places."""
        keys = sorted(self._lines)
        values, sheets, rows = zip(*map(self._lines.__getitem__, keys), strict=True)
        _, file, row = next(iter(self._lines.values()))
        return dict(zip(names, (*zip(*keys, strict=True), *zip(*values, strict=True)), strict=True)) | {
            "source": Source(file=file, row=row),
            "places": Places.at(sheets, rows),
        }


def day_and_minute(start: datetime) -> tuple[date, int]:
    """An instant's operating day, and the minutes that have elapsed in it."""
    day = day_of(start)
    return day, (start - at(day)) // timedelta(minutes=1)
