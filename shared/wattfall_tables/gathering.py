"""Several files into inputs, whether they are a market's folder, a study's loose files or an upload."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

from wattfall_core.events.inputs.base import Input
from wattfall_tables.catalogue import loose_tables
from wattfall_tables.containers import file_readers, read_file
from wattfall_tables.findings import Findings
from wattfall_tables.sheets import SheetParser
from wattfall_tables.table import Sheet, Table

# From a file and the text of one of its cells, to the path of the file that the cell names and its name in messages.
# Its ValueError finishes a sentence that begins with the cell's text.
Locate = Callable[[Path, str], tuple[Path, str]]


class Gatherer:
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
        """Ask once, after the last file. The rows of each file come in order, then those gathered from many."""
        gathered = [it for reader in self._readers.values() for it in reader.rest()]
        return [*self._inputs, *gathered, *(it for reader in self._file_readers for it in reader.inputs())]

    def locate(self, naming: Path, written: str) -> tuple[Path, str]:
        path, name = self._locate(naming, written)
        return real(path), name

    def sheets_of(self, path: Path, name: str) -> list[Sheet]:
        self.opened.add(path)
        return list(map(self._parser.parse, read_file(path, name, self._findings)))


def real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # unlike Path.resolve, it bears a loop of links
