"""Several files into inputs, whether they are a market's folder, a study's loose files or an upload."""

from collections.abc import Callable, Iterator
from pathlib import Path

from wattfall.events.inputs.base import Input, Source
from wattfall.events.inputs.crrs import AuctionCompleted
from wattfall.events.inputs.market import OperatorDescribed
from wattfall.files.bank import BankFiles
from wattfall.files.containers import read_file
from wattfall.files.findings import Findings, quoted
from wattfall.files.listing import real
from wattfall.files.readers.awards import read_awards
from wattfall.files.sheets import SheetParser
from wattfall.files.table import Sheet, Table
from wattfall.files.tables import LOOSE_TABLES
from wattfall.files.tables.crrs import AUCTIONS, RESULTS

# From the file of an auctions table and the text of a `results` cell, to that file's path and its name in messages.
# Its ValueError finishes a sentence that begins with the cell's text.
Locate = Callable[[Path, str], tuple[Path, str]]


class Gatherer:
    def __init__(
        self,
        findings: Findings,
        locate: Locate,
        dates: str | None = None,
        tables: tuple[Table, ...] = LOOSE_TABLES,
        operator: OperatorDescribed | None = None,
    ) -> None:
        self._findings, self._locate, self._tables = findings, locate, tables
        self._parser, self._banks = SheetParser(findings, dates), BankFiles(findings, operator)
        self._readers = {it.reader: it.reader() for it in tables}  # tables with one kind of reader share it
        self._entries: list[Input | tuple[Path, Sheet]] = []  # auctions hold their place until all results are read
        self._results: dict[Path, list[Sheet]] = {}  # of each file that has been read
        self._named: dict[Path, Source] = {}
        self._lost_auctions = False

    def read(self, path: Path, name: str) -> None:
        results = self._results[real(path)] = []
        for grid in read_file(path, name, self._findings, self._banks, self._tables):
            sheet = self._parser.parse(grid)
            if sheet.table is RESULTS:
                results.append(sheet)
            elif sheet.table is AUCTIONS:
                self._entries.append((path, sheet))
                self._lost_auctions |= len(sheet.rows) < len(grid.rows) or bool(grid.dropped) or not grid.header.fit[0]
            else:
                self._entries += self._readers[sheet.table.reader].add(sheet)

    def inputs(self) -> list[Input]:
        """Ask once, after the last file. The rows of each file come in order, then those gathered from many."""
        inputs: list[Input] = []
        for entry in self._entries:
            inputs += self._auctions(*entry) if isinstance(entry, tuple) else [entry]
        return [*inputs, *(it for reader in self._readers.values() for it in reader.rest()), *self._banks.inputs()]

    def unnamed_results(self) -> list[list[Sheet]]:
        """The MarketResults of each file that no auction among the inputs has named."""
        return [sheets for path, sheets in self._results.items() if sheets and path not in self._named]

    def refuse_unnamed_results(self) -> None:
        for first, *_ in () if self._lost_auctions else self.unnamed_results():  # a faulty row may name them
            fix = "add a row with auction_id, kind, completed and results, or remove the file"
            self._findings.add(first.file, f"holds MarketResults that no auctions row names; {fix}")

    def _auctions(self, file: Path, table: Sheet) -> Iterator[AuctionCompleted]:
        for source, row in table.records():
            written = row.pop("results")
            try:
                sheets = self._claim(*self._locate(file, written), source)
            except ValueError as error:
                table.refuse(source.row, "results", f"{quoted(written)} {error}")
                continue
            awards, places = read_awards(sheets)
            yield AuctionCompleted(source=source, awards=awards, places=places, **row)

    def _claim(self, written: Path, name: str, source: Source) -> list[Sheet]:
        path = real(written)
        try:
            if not path.is_file():
                raise ValueError("is not a file; give the path of a MarketResults file from the market folder")
        except OSError as error:
            raise ValueError(f"cannot be opened: {error.strerror}") from None
        if path not in self._results:
            self._results[path] = list(map(self._parser.parse, read_file(path, name, self._findings)))
        sheets, first = self._results[path], self._named.setdefault(path, source)
        if not sheets or any(sheet.table is not RESULTS for sheet in sheets):
            raise ValueError(f"is not a MarketResults file, whose columns are {', '.join(RESULTS.required)}")
        if first is not source and any(sheet.rows for sheet in sheets):
            raise ValueError(f"is already named in {first}; give each auction its own results")
        return sheets
