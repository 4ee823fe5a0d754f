"""Parses one file of a firm's folder, which may be a zip of many, or something that the desk has no use for.

A file that is plainly something else is named and passed over. One that is plainly meant for the desk, and cannot be
read, refuses the whole run: to pass it over would give figures that look whole and are not.
"""

import io
import re
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path, PurePosixPath
from typing import Any
from zipfile import ZipFile

from wattfall_auctions.inputs.awards import RESULTS
from wattfall_auctions.inputs.crrs import HOLDINGS
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.problems import BadInput, Problem
from wattfall_credit.inputs.prices import PriceReader
from wattfall_desk.folder.cache import digest_of
from wattfall_desk.folder.crrs import CrrFile
from wattfall_desk.folder.tables import suits_a_firm
from wattfall_tables import limits
from wattfall_tables.catalogue import all_tables
from wattfall_tables.files import load, read_loaded, unzipping
from wattfall_tables.findings import Findings, UnreadableError, printable
from wattfall_tables.formats.archives import is_hidden, is_workbook, may_hold_tables, suffix_of, unpack
from wattfall_tables.headers import Grid
from wattfall_tables.sheets import SheetParser
from wattfall_tables.table import FileReader, Sheet
from wattfall_tables.words import folded

# Of ERCOT's names: those that the desk needs, and those that come with them and are large or look like a table.
_NEEDED = re.compile(r"MarketResults|BaseLoading|SourceAndSinkShadowPrices|PathSpecificAdders|DAMLZHBSPP|DAMSPNP4190")
_NOT_NEEDED = re.compile(r"AuctionBidsAndOffers|BindingConstraint")
_OTHER_KIND = "is of no kind that the desk reads"


@dataclass
class Contents:
    """What a file holds, in brief. Like `Rows`, it is plain data, so that the cache can keep it."""

    # Of the file, or of each member of a zip: its name, its tables, why it has none, and a digest that a copy shares.
    members: list[tuple[str, tuple[str, ...], str, str]] = field(default_factory=list)
    sheets: list[tuple[str, str]] = field(default_factory=list)  # the member and the table of each in `Rows.sheets`
    priced: dict[date, bool] = field(default_factory=dict)  # and whether some point has all of that day's hours
    has_crrs: bool = False
    warnings: list[Problem] = field(default_factory=list)


@dataclass
class Rows:
    """What a file holds, in full."""

    prices: list[PricesPublished] = field(default_factory=list)
    crrs: list[tuple[Any, ...]] = field(default_factory=list)  # the fields of each `CrrFile`
    sheets: list[tuple[Any, ...]] = field(default_factory=list)  # of other tables: name, rows, values and spellings


def unread_by_name(name: str, others: Container[str]) -> str:
    """Why a file is passed over unopened, if it is. `others` are the names of the files around it."""
    path = PurePosixPath(name)
    if not may_hold_tables(path):
        return _OTHER_KIND
    if _NOT_NEEDED.search(path.name):
        return "is one of ERCOT's files that no figure needs"
    if suffix_of(name) == ".xml" and any(name[:-4] + it in others for it in (".csv", ".CSV")):
        return "is also here as CSV"
    return ""


def pass_over_or_refuse(name: str, problems: Sequence[Problem], findings: Findings) -> str:
    """The cause for passing over a file that gave no table. If its name shows that it is needed, it is refused."""
    stem = PurePosixPath(name).stem
    is_named_for_a_table = any(folded(stem) == folded(it.name) for it in all_tables() if suits_a_firm(it))
    # A download that was cut short has only ERCOT's number for a name, and could have held anything.
    is_damaged = suffix_of(name) == ".zip" and any(it.code in ("unreadable_file", "too_large") for it in problems)
    if _NEEDED.search(stem) or is_named_for_a_table or is_damaged:
        for it in problems:
            findings.keep(it)
    return problems[0].cause.partition(";")[0] if problems else "holds no table"


class Parser:
    """Fills `contents` and `rows` from one file. It offers what holds no table to the readers of `documents`."""

    def __init__(self, dates: str, findings: Findings, documents: Mapping[str, FileReader]) -> None:
        self._dates, self._findings, self._documents = dates, findings, documents
        self.contents, self.rows, self.has_documents = Contents(), Rows(), False
        self._prices, self._taken_as, self._unpacked = PriceReader(), "", 0

    def read(self, path: Path, name: str) -> None:
        try:
            self._read(load(path, name), name)
        except BadInput as error:
            self._pass_over(name, pass_over_or_refuse(name, error.problems, self._findings))
        self.rows.prices, self.contents.has_crrs = list(self._prices.rest()), bool(self.rows.crrs)
        for it in self.rows.prices:
            is_whole = not it.corrected and any(None not in hours for hours in it.prices.values())
            self.contents.priced[it.day] = is_whole or self.contents.priced.get(it.day, False)

    def take(self, data: bytes, name: str) -> bool:
        """As a `FileReader`: offer the file to those of the formats, and note which has taken it."""
        self._taken_as = next((kind for kind, it in self._documents.items() if it.take(data, name)), "")
        self.has_documents |= bool(self._taken_as)
        return bool(self._taken_as)

    def inputs(self) -> list[Input]:
        return []

    def _pass_over(self, name: str, cause: str) -> None:
        self.contents.members.append((name, (), cause, ""))

    def _read(self, data: bytes, name: str) -> None:
        if suffix_of(name) == ".zip" and not _is_workbook(data, name):
            for member, inner in self._members(data, name):
                self._read(member, inner)
            return
        opening, cells = Findings(), Findings()
        parser, tables, causes, self._taken_as = SheetParser(cells, self._dates), dict[str, None](), list[Problem](), ""
        for grid in read_loaded(data, name, opening, [self], all_tables()):
            if cause := _not_meant(grid):
                causes.append(Problem(grid.name, cause, grid.header_row, code="bad_header"))
            else:
                tables[grid.header.table.name] = None
                self._add(parser.parse(grid))
        if self._taken_as:
            tables[self._taken_as] = None
        if not tables:
            self._pass_over(name, pass_over_or_refuse(name, [*causes, *opening.problems], self._findings))
            return
        for it in (*opening.problems, *cells.problems):
            self._findings.keep(it)
        self.contents.warnings += (*opening.warnings, *cells.warnings)
        self.contents.warnings += (replace(it, code="file_ignored") for it in causes)
        self.contents.members.append((name, tuple(tables), "", digest_of(PurePosixPath(name).name, data)))

    def _add(self, sheet: Sheet) -> None:
        if sheet.table.reader is PriceReader:
            self._prices.add(sheet)
        elif sheet.table in (RESULTS, HOLDINGS):
            self.rows.crrs += map(tuple, CrrFile.in_sheet(sheet))
        else:
            self.contents.sheets.append((sheet.file, sheet.table.name))
            self.rows.sheets.append((sheet.name, list(sheet.rows), sheet.values, sheet.spellings))

    def _members(self, data: bytes, name: str) -> Iterator[tuple[bytes, str]]:
        """The members of a zip that may be of use. Of ERCOT's, a market reads only the results."""
        with unzipping(name), ZipFile(io.BytesIO(data)) as archive:
            members = sorted(archive.infolist(), key=lambda it: it.filename)
            names = {f"{name}/{printable(it.filename)}" for it in members}
            for member in (it for it in members if not (it.is_dir() or is_hidden(PurePosixPath(it.filename)))):
                inner = f"{name}/{printable(member.filename)}"
                if cause := unread_by_name(inner, names):
                    self._pass_over(inner, cause)
                else:
                    self._measure(member.file_size, inner)
                    yield b"".join(unpack(archive, member)), inner

    def _measure(self, size: int, name: str) -> None:
        """`load` has measured only the members that a market reads."""
        self._unpacked += size
        if size > limits.FILE_BYTES or self._unpacked > limits.UNPACKED_BYTES or name.count(".zip/") > limits.ZIP_DEPTH:
            raise UnreadableError(name, "is too large, or too deep in zips; unpack it", code="too_large")


def _is_workbook(data: bytes, name: str) -> bool:
    with unzipping(name), ZipFile(io.BytesIO(data)) as archive:
        return is_workbook(archive)


def _not_meant(grid: Grid) -> str:
    """Why a table is none of the desk's. Blank if it is, or is so near to one that it must be a slip."""
    header = grid.header
    is_near = len(header.positions) >= 2 * max(len(header.missing), 1) and len(header.unread) <= len(header.positions)
    if not header.fit[0] and header.misfit:  # a report of our own
        return header.misfit
    if not (header.fit[0] or is_near):
        if _NEEDED.search(grid.file) or folded(PurePosixPath(grid.file).stem) == folded(header.table.name):
            return next((cause for cause, _ in header.faults()), _OTHER_KIND)
        return "has the header of no table that the desk reads"
    return "" if suits_a_firm(header.table) else f"holds the {header.table.name} table, which a desk does not read"
