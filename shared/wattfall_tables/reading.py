"""The ways in: from a market's files, from files that a command names, and from rows or bytes that were sent."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from wattfall_core.events.inputs.base import Input
from wattfall_core.problems import BadInput, Problem
from wattfall_tables import limits
from wattfall_tables.catalogue import all_tables, loose_tables, message_tables
from wattfall_tables.files import file_readers, read_bytes, read_file
from wattfall_tables.findings import Findings, printable, quoted
from wattfall_tables.formats.archives import may_hold_tables
from wattfall_tables.formats.delimited import WIDE
from wattfall_tables.headers import Grid, Header
from wattfall_tables.sheets import SheetParser
from wattfall_tables.table import Sheet, Table

# From a file and the text of one of its cells, to the path of the file that the cell names and its name in messages.
# Its ValueError finishes a sentence that begins with the cell's text.
Locate = Callable[[Path, str], tuple[Path, str]]


class Gatherer:
    """Reads several files into inputs: a market's folder, a study's loose files or an upload.

    Call `read` for each file, then `inputs`. Faults go to `findings`, for the caller to raise.
    """

    def __init__(
        self,
        findings: Findings,
        locate: Locate,
        parser: SheetParser | None = None,
        tables: Sequence[Table] = (),
        settings: Sequence[Input] = (),
        is_study: bool = False,
    ) -> None:
        """`settings` are the inputs that market.toml gives, which some formats are read by."""
        self._findings, self._locate, self._tables = findings, locate, tables or loose_tables()
        self._parser, self._file_readers = parser or SheetParser(findings), file_readers(findings, settings)
        self._readers = {it.reader: it.reader() for it in self._tables}  # tables with one kind of reader share it
        self._inputs: list[Input] = []
        self.is_study, self.current, self.opened = is_study, Path(), set[Path]()
        for reader in self._readers.values():
            reader.begin(self)

    def read(self, path: Path, name: str) -> None:
        self.current = path
        self.opened.add(real(path))
        for grid in read_file(path, name, self._findings, self._file_readers, self._tables):
            sheet = self._parser.parse(grid)
            self._inputs += self._readers[sheet.table.reader].add(sheet)

    def inputs(self) -> list[Input]:
        """All the inputs: each file's rows in order, then those gathered from many. Call it once, at the end."""
        gathered = [it for reader in self._readers.values() for it in reader.rest()]
        return [*self._inputs, *gathered, *(it for reader in self._file_readers for it in reader.inputs())]

    def locate(self, naming: Path, written: str) -> tuple[Path, str]:
        path, name = self._locate(naming, written)
        return real(path), name

    def sheets_of(self, path: Path, name: str) -> list[Sheet]:
        self.opened.add(path)
        return list(map(self._parser.parse, read_file(path, name, self._findings)))


def real(path: Path) -> Path:
    """A path with its links followed."""
    return Path(os.path.realpath(path))  # unlike Path.resolve, it bears a loop of links


Progress = Callable[[str, int, int], None]  # told each file's name once it is read, the files done and the files in all


def read_tables(
    tables: Sequence[Table], places: Sequence[Path], findings: Findings, progress: Progress | None = None
) -> list[Input]:
    """The inputs of some tables, from files and folders that are in no market, in the order given."""
    readers = {it.reader: it.reader() for it in tables}
    sheets = sheets_in(tables, places, findings, progress)
    inputs = [it for sheet in sheets for it in readers[sheet.table.reader].add(sheet)]
    return [*inputs, *(it for reader in readers.values() for it in reader.rest())]


def files_in(place: Path) -> list[Path]:
    """The files in a folder that may hold tables, or just the file if `place` is one."""
    return (
        sorted(it for it in place.iterdir() if may_hold_tables(it) and not it.is_dir()) if place.is_dir() else [place]
    )


def sheets_in(
    wanted: Sequence[Table], places: Sequence[Path], findings: Findings, progress: Progress | None = None
) -> Iterator[Sheet]:
    """The sheets of the wanted tables in some files and folders, each of which must hold one.

    Other tables are passed over, so that a market folder will do.
    """
    listed = [(place, files_in(place)) for place in places]
    tables = tuple(dict.fromkeys((*wanted, *all_tables())))  # a header like none is told what the first needs
    parser, others = SheetParser(findings), file_readers(Findings())
    held: dict[Path, set[str]] = {}
    # A file named twice is read where it comes last, which leaves the same prices standing.
    files = list(dict.fromkeys(file for _, its in reversed(listed) for file in reversed(its)))[::-1]
    for done, file in enumerate(files, 1):
        name, held[file] = printable(file.as_posix()), set()
        for grid in read_file(file, name, findings, others, tables):
            held[file].add(grid.header.table.name)
            if grid.header.table in wanted:
                yield parser.parse(grid)
            elif not grid.header.fit[0]:
                parser.parse(grid)  # for its faults: it may have been meant for one of these
        if progress:
            progress(printable(file.name), done, len(files))
    for place, its in listed:
        if place.exists() and (names := {it for file in its for it in held[file]}).isdisjoint(it.name for it in wanted):
            kinds = list({it.reader: it for it in reversed(wanted)}.values())[::-1]  # the first layout of each
            needs = f", which needs {', '.join(kinds[0].required)}" if len(kinds) == 1 else ""
            cause = f"has no {' or '.join(it.name for it in kinds)} table{needs}"
            findings.add(
                printable(place.as_posix()),
                cause + (f"; it holds {', '.join(sorted(names))}" if names else ""),
                code="bad_header",
            )


def read_table(path: Path, table: Table) -> Sheet:
    """One table from a text file or a workbook's first sheet. The caller must raise the sheet's findings."""
    findings, name = Findings(), printable(str(path))
    grids = list(read_file(path, name, findings, tables=(table,)))
    if not grids:
        findings.raise_any()
        raise BadInput(
            [Problem(name, f"holds no table; it needs the columns {', '.join(table.required)}", code="bad_header")]
        )
    return SheetParser(findings).parse(grids[0])


def read_rows(
    table: str, rows: Sequence[Mapping[str, str | None]], file: str, warnings: list[Problem] | None = None
) -> list[Input]:
    """The inputs in `rows`, which count from 1. `file` names where they came from. Raises only BadInput.

    Fields that the table does not have are named in `warnings`.
    """
    if table not in (tables := message_tables()):
        raise BadInput(
            [Problem(file, f"{quoted(table)} is not a table; choose from {', '.join(tables)}", code="unknown_name")]
        )
    if not rows:
        return []
    findings = Findings(cautions=warnings)
    for number, row in enumerate(rows, 1):
        _check_types(row, number, file, findings)
    findings.raise_any()

    keys = list(dict.fromkeys(key for row in rows for key in row))
    if len(keys) > limits.COLUMNS:
        raise BadInput([Problem(file, WIDE, code="too_large")])
    header = Header(tables[table], keys)
    if not any(header.faults()):
        _check_spelling(header, rows, file, findings)
    cells = {name: [_text(row.get(keys[position])) for row in rows] for name, position in header.positions.items()}
    inputs = _inputs(SheetParser(findings).parse(Grid(file, file, header, None, range(1, len(rows) + 1), cells)))
    findings.raise_any()
    return inputs


def read_body(table: Table, data: bytes, file: str, warnings: list[Problem] | None = None, **given: str) -> list[Input]:
    """One table as CSV, XML or a workbook. `given` fills the columns that it leaves blank. Raises only BadInput."""
    findings, inputs = Findings(cautions=warnings), list[Input]()
    for grid in read_bytes(data, file, findings, (table,)):
        sheet = SheetParser(findings).parse(grid)
        if sheet.table is table:
            filled = {name: [it or value for it in sheet.values[name]] for name, value in given.items()}
            inputs += _inputs(replace(sheet, values=sheet.values | filled))
    if not (inputs or findings.problems):
        findings.add(file, f"holds no {table.name}", code="bad_header")
    findings.raise_any()
    return inputs


def _check_types(row: object, number: int, file: str, findings: Findings) -> None:
    if not isinstance(row, Mapping) or not all(isinstance(key, str) for key in row):
        findings.add(
            file, f"{quoted(row)} is not a row; send an object of column names and values", number, code="bad_row"
        )
        return
    for key, value in row.items():
        # A float may have lost digits before it got here.
        if not isinstance(value, str | int | Decimal | None):
            findings.add(
                file, f"{quoted(value)} is not text; send it as a string", number, printable(key), code="bad_value"
            )


def _check_spelling(header: Header, rows: Sequence[Mapping[str, object]], file: str, findings: Findings) -> None:
    """Refuse a row that misspells a column which another row spells right."""
    first_with = {tuple(row): number for number, row in reversed(list(enumerate(rows, 1)))}
    for keys, number in first_with.items() if len(first_with) > 1 else ():
        for cause, column in Header(header.table, keys).faults():
            if column in keys:
                findings.add(file, cause, number, column, code="bad_header")
    findings.raise_any()


def _text(value: str | int | Decimal | None) -> str | None:
    if value is None:
        return None
    return str(Decimal(value) if type(value) is int else value)  # str() refuses a very long int


def _inputs(sheet: Sheet) -> list[Input]:
    reader = sheet.table.reader()
    return [*reader.add(sheet), *reader.rest()]
