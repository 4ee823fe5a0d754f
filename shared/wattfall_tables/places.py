"""Some tables, from files and folders that a command names and that are in no market."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from wattfall_core.events.inputs.base import Input
from wattfall_core.problems import BadInput, Problem
from wattfall_tables.catalogue import all_tables
from wattfall_tables.containers import file_readers, read_file
from wattfall_tables.findings import Findings, printable
from wattfall_tables.formats.archives import may_hold_tables
from wattfall_tables.sheets import SheetParser
from wattfall_tables.table import Sheet, Table

Progress = Callable[[str, int, int], None]  # told each file's name once it is read, the files done and the files in all


def read_tables(
    tables: Sequence[Table], places: Sequence[Path], findings: Findings, progress: Progress | None = None
) -> list[Input]:
    """Their inputs, taken in the order given."""
    readers = {it.reader: it.reader() for it in tables}
    sheets = sheets_in(tables, places, findings, progress)
    inputs = [it for sheet in sheets for it in readers[sheet.table.reader].add(sheet)]
    return [*inputs, *(it for reader in readers.values() for it in reader.rest())]


def files_in(place: Path) -> list[Path]:
    return (
        sorted(it for it in place.iterdir() if may_hold_tables(it) and not it.is_dir()) if place.is_dir() else [place]
    )


def sheets_in(
    wanted: Sequence[Table], places: Sequence[Path], findings: Findings, progress: Progress | None = None
) -> Iterator[Sheet]:
    """Other tables are passed over, so that a market folder will do, but each place must hold one of these."""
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
    """A workbook's first sheet, or a text file. Its findings are for the caller to add to and raise."""
    findings, name = Findings(), printable(str(path))
    grids = list(read_file(path, name, findings, tables=(table,)))
    if not grids:
        findings.raise_any()
        raise BadInput(
            [Problem(name, f"holds no table; it needs the columns {', '.join(table.required)}", code="bad_header")]
        )
    return SheetParser(findings).parse(grids[0])
