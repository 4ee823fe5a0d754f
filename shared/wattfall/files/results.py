"""Joining each row of an auctions table to the results file that it names."""

from collections.abc import Iterator
from pathlib import Path

from wattfall.events.inputs.base import Source
from wattfall.events.inputs.crrs import AuctionCompleted
from wattfall.files.containers import read_file
from wattfall.files.findings import Findings, quoted
from wattfall.files.listing import name_of, portable, real
from wattfall.files.readers.awards import read_awards
from wattfall.files.sheets import SheetParser
from wattfall.files.table import Sheet
from wattfall.files.tables.crrs import RESULTS


class Results:
    def __init__(self, folder: Path, findings: Findings) -> None:
        self._folder, self._findings, self._parser = folder, findings, SheetParser(findings)
        self._sheets: dict[Path, list[Sheet]] = {}
        self._named: dict[Path, Source] = {}

    def keep(self, path: Path, sheets: list[Sheet]) -> None:
        """Note the MarketResults sheets, if any, of a file that has been read."""
        self._sheets[path] = sheets

    def auctions(self, table: Sheet) -> Iterator[AuctionCompleted]:
        for source, row in table.records():
            written = row.pop("results")
            try:
                sheets = self._claim(self._folder / portable(written), source)
            except ValueError as error:
                table.refuse(source.row, "results", f"{quoted(written)} {error}")
                continue
            awards, places = read_awards(sheets)
            yield AuctionCompleted(source=source, awards=awards, places=places, **row)

    def refuse_unnamed(self) -> None:
        for path, sheets in self._sheets.items():
            if sheets and path not in self._named:
                fix = "add a row with auction_id, kind, completed and results, or remove the file"
                self._findings.add(sheets[0].file, f"holds MarketResults that no auctions row names; {fix}")

    def _claim(self, written: Path, source: Source) -> list[Sheet]:
        path = real(written)
        try:
            if not path.is_file():
                raise ValueError("is not a file; give the path of a MarketResults file from the market folder")
        except OSError as error:
            raise ValueError(f"cannot be opened: {error.strerror}") from None
        if path not in self._sheets:
            grids = read_file(path, name_of(written, self._folder), self._findings)
            self._sheets[path] = [self._parser.parse(grid) for grid in grids]
        sheets, first = self._sheets[path], self._named.setdefault(path, source)
        if not sheets or any(sheet.table is not RESULTS for sheet in sheets):
            raise ValueError(f"is not a MarketResults file, whose columns are {', '.join(RESULTS.required)}")
        if first is not source and any(sheet.rows for sheet in sheets):
            raise ValueError(f"is already named in {first}; give each auction its own results")
        return sheets
