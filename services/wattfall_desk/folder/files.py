"""Reads whatever a firm's folder holds: in subfolders and zips, and among files that the desk has no use for.

A file that is plainly something else is named and passed over. One that is plainly meant for the desk, and cannot be
read, refuses the whole run: to pass it over would give figures that look whole and are not.
"""

import io
import os
import re
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from zipfile import BadZipFile, ZipFile
from zipfile import Path as ZipPath

from wattfall_auctions.inputs.awards import RESULTS, read_awards
from wattfall_auctions.inputs.crrs import HOLDINGS, HoldingsLists
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.problems import BadInput, Problem
from wattfall_credit.inputs.prices import PriceReader, with_prices
from wattfall_desk.folder.cache import FOLDER, Cache, digest_of
from wattfall_desk.folder.crrs import CrrFile
from wattfall_desk.folder.tables import document_readers, suits_a_firm
from wattfall_intake.folder.reading import list_files, name_of
from wattfall_intake.folder.settings import FILE, Settings
from wattfall_runtime.sqlite import database
from wattfall_tables import limits
from wattfall_tables.catalogue import all_tables
from wattfall_tables.files import load, read_loaded
from wattfall_tables.findings import Findings, UnreadableError, printable
from wattfall_tables.formats.archives import is_hidden, is_workbook, may_hold_tables, suffix_of, unpack
from wattfall_tables.headers import Grid
from wattfall_tables.reading import Progress, real
from wattfall_tables.sheets import SheetParser
from wattfall_tables.table import FileReader, Reader, Sheet
from wattfall_tables.words import folded

# Of ERCOT's names: those that the desk needs, and those that come with them and are large or look like a table.
_NEEDED = re.compile(r"MarketResults|BaseLoading|PathSpecificAdders|DAMLZHBSPP|DAMSPP")
_NOT_NEEDED = re.compile(r"AuctionBidsAndOffers|BindingConstraint")
_OTHER_KIND = "is of no kind that the desk reads"


class File(NamedTuple):
    """One file of the folder, or one member of a zip, and what came of it."""

    name: str
    tables: tuple[str, ...] = ()  # those that were read from it
    passed_over: str = ""  # why, if none was

    @property
    def may_be_wanted(self) -> bool:
        """Whether it is a table that was passed over, which is likelier to be a mistake than any other file."""
        return suffix_of(self.name) in (".csv", ".xlsx") and not self.passed_over.startswith("is ")


@dataclass
class Folder:
    """All that the files say. The CRRs of ERCOT's files are every holder's, so they are no inputs yet."""

    files: list[File] = field(default_factory=list)
    inputs: list[Input] = field(default_factory=list)
    crr_files: dict[str, Callable[[], list[CrrFile]]] = field(default_factory=dict)  # by digest; loaded only if needed
    warnings: list[Problem] = field(default_factory=list)

    @property
    def tables(self) -> set[str]:
        return {table for it in self.files for table in it.tables}


@dataclass
class _Parsed:
    """What one file holds, as plain data that the cache can keep."""

    files: list[tuple[str, tuple[str, ...], str, str]] = field(default_factory=list)  # a File, and what names a copy
    prices: list[PricesPublished] = field(default_factory=list)
    sheets: list[tuple[Any, ...]] = field(default_factory=list)  # of the other tables, whose readers need all at once
    warnings: list[Problem] = field(default_factory=list)
    has_crrs: bool = False


def read_folder(folder: Path, settings: Settings, findings: Findings, cache: Cache, progress: Progress) -> Folder:
    """Read every file that is new or changed, and recall the others. Faults go to `findings`."""
    reading, paths = _Reading(settings, findings, cache), _paths(folder, settings, findings)
    for done, (path, name) in enumerate(paths.items()):
        progress(name, done, len(paths))
        reading.add(path, name)
    return reading.finish()


def _paths(folder: Path, settings: Settings, findings: Findings) -> dict[Path, str]:
    """Each file's real path and its name, in the order of the names. Hidden folders and stores are left out."""
    names, entered = list_files(folder, settings, findings), set[Path]()

    def refuse(error: OSError) -> None:
        findings.add(
            name_of(Path(error.filename), folder), f"cannot be opened: {error.strerror}", code="unreadable_file"
        )

    for top, folders, files in os.walk(folder, onerror=refuse, followlinks=True):
        if real(here := Path(top)) in entered or (here != folder and database.FILE in files):
            folders.clear()
            continue
        entered.add(real(here))
        folders[:] = sorted(it for it in folders if not it.startswith((".", "__MACOSX")) and it != FOLDER)
        for path in (here / it for it in sorted(files)):
            if not is_hidden(path) and path != folder / FILE:
                names.setdefault(real(path), name_of(path, folder))
    return dict(sorted(names.items(), key=lambda it: it[1]))


class _Reading:
    """Gathers the folder's files, one at a time."""

    def __init__(self, settings: Settings, findings: Findings, cache: Cache) -> None:
        self._settings, self._findings, self._cache = settings, findings, cache
        self._folder, self._tables = Folder(), {it.name: it for it in all_tables()}
        self._readers: dict[object, Reader] = {}
        self._documents = document_readers(findings, settings.operator)
        self._prices: list[PricesPublished] = []
        self._first: dict[str, str] = {}  # the first file of each name and content

    def add(self, path: Path, name: str) -> None:
        if cause := _unread(name, path.with_name):
            self._folder.files.append(File(name, passed_over=cause))
            return
        try:
            key = digest_of(name, self._settings.dates, _bytes_of(path, name))
        except BadInput as error:
            self._folder.files.append(File(name, passed_over=_judged(name, error.problems, self._findings)))
            return
        kept = self._cache.get(key)
        if kept and (not kept["has_crrs"] or self._cache.keep(f"{key}.crrs")):
            parsed, crrs = _Parsed(**kept), None
        else:
            parsed, crrs = self._parse(path, name, key)
        if parsed.has_crrs:
            self._folder.crr_files[key] = lambda: crrs or self._recalled(path, name, key)
        self._take(parsed)

    def _parse(self, path: Path, name: str, key: str) -> tuple[_Parsed, list[CrrFile]]:
        known = len(self._findings.problems)
        parser = _Parser(self._settings.dates, self._findings, self._documents)
        parser.read(path, name)
        if len(self._findings.problems) == known and not parser.has_documents:
            self._cache.put(key, vars(parser.parsed))
            if parser.crrs:
                self._cache.keep(f"{key}.crrs")
                self._cache.put(f"{key}.crrs", [tuple(it) for it in parser.crrs])
        return parser.parsed, parser.crrs

    def _recalled(self, path: Path, name: str, key: str) -> list[CrrFile]:
        kept = self._cache.get(f"{key}.crrs")
        return [CrrFile(*it) for it in kept] if kept else self._parse(path, name, key)[1]

    def _take(self, parsed: _Parsed) -> None:
        copies = set()
        for name, tables, cause, likeness in parsed.files:
            if tables and (first := self._first.setdefault(likeness, name)) != name:
                copies.add(name)
                tables, cause = (), f"is the same as {first}"
            self._folder.files.append(File(name, tables, cause))
        self._prices += parsed.prices
        self._folder.warnings += parsed.warnings
        for file, name, table, *cells in parsed.sheets:
            if file not in copies:
                kind = self._tables[table].reader
                reader = self._readers.get(kind) or self._readers.setdefault(kind, kind())
                rows, values, spellings = cells
                self._folder.inputs += reader.add(
                    Sheet(file, name, self._tables[table], rows, values, spellings, self._findings)
                )

    def finish(self) -> Folder:
        self._folder.inputs += (it for reader in self._readers.values() for it in reader.rest())
        self._folder.inputs += (it for reader in self._documents.values() for it in reader.inputs())
        self._folder.inputs += with_prices([], self._prices)
        return self._folder


def _bytes_of(path: Path, name: str) -> bytes:
    """A file's bytes, only to know it again. `load` makes the checks of size that parsing needs, which are slow."""
    try:
        if path.is_file() and path.stat().st_size <= limits.FILE_BYTES:
            return path.read_bytes()
    except OSError:
        pass
    return load(path, name)  # which says what is wrong


def _unread(name: str, beside: Callable[[str], Any]) -> str:
    """Why a file is passed over by its name alone. `beside` gives the path of another name in its folder or zip."""
    path = PurePosixPath(name)
    if not may_hold_tables(path):
        return _OTHER_KIND
    if _NOT_NEEDED.search(path.name):
        return "is one of ERCOT's files that no figure needs"
    if suffix_of(name) == ".xml" and any(beside(path.stem + it).exists() for it in (".csv", ".CSV")):
        return "is also here as CSV"
    return ""


def _judged(name: str, problems: Sequence[Problem], findings: Findings) -> str:
    """The cause for passing over a file that gave no table. If its name shows that it is needed, it is refused."""
    stem = PurePosixPath(name).stem
    if _NEEDED.search(stem) or any(folded(stem) == folded(it.name) for it in all_tables() if suits_a_firm(it)):
        for it in problems:
            findings.keep(it)
    return problems[0].cause.partition(";")[0] if problems else "holds no table"


class _Parser:
    """Parses one file of the folder, which may be a zip of many."""

    def __init__(self, dates: str, findings: Findings, documents: dict[str, FileReader]) -> None:
        self._dates, self._findings, self._documents = dates, findings, documents
        self.parsed, self.crrs, self.has_documents = _Parsed(), list[CrrFile](), False
        self._prices, self._taken_as, self._unpacked = PriceReader(), "", 0

    def read(self, path: Path, name: str) -> None:
        try:
            self._read(load(path, name), name)
        except BadInput as error:
            self._pass_over(name, _judged(name, error.problems, self._findings))
        self.parsed.prices, self.parsed.has_crrs = list(self._prices.rest()), bool(self.crrs)

    def take(self, data: bytes, name: str) -> bool:
        """As a `FileReader`: offer the file to those of the formats, and note which has taken it."""
        self._taken_as = next((kind for kind, it in self._documents.items() if it.take(data, name)), "")
        self.has_documents |= bool(self._taken_as)
        return bool(self._taken_as)

    def inputs(self) -> list[Input]:
        return []

    def _pass_over(self, name: str, cause: str) -> None:
        self.parsed.files.append((name, (), cause, ""))

    def _read(self, data: bytes, name: str) -> None:
        if suffix_of(name) == ".zip" and not _is_workbook(data):
            for member, inner in self._members(data, name):
                self._read(member, inner)
            return
        opening, cells = Findings(), Findings(cautions=self.parsed.warnings)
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
            self._pass_over(name, _judged(name, [*causes, *opening.problems], self._findings))
            return
        for it in (*opening.problems, *cells.problems):
            self._findings.keep(it)
        self.parsed.warnings += (
            *opening.warnings,
            *cells.warnings,
            *(replace(it, code="file_ignored") for it in causes),
        )
        self.parsed.files.append((name, tuple(tables), "", digest_of(PurePosixPath(name).name, data)))

    def _add(self, sheet: Sheet) -> None:
        if sheet.table.reader is PriceReader:
            self._prices.add(sheet)
        elif sheet.table is RESULTS:
            self.crrs.append(CrrFile.of_results(sheet.name, *read_awards([sheet])))
        elif sheet.table is HOLDINGS:
            lists = HoldingsLists()
            lists.add(sheet)
            self.crrs += (CrrFile.of_holdings(sheet.name, it) for it in lists.rest())
        else:
            cells = sheet.rows, sheet.values, sheet.spellings
            self.parsed.sheets.append((sheet.file, sheet.name, sheet.table.name, *cells))

    def _members(self, data: bytes, name: str) -> Iterator[tuple[bytes, str]]:
        """The members of a zip that may be of use. Of ERCOT's, a market reads only the results."""
        try:
            with ZipFile(io.BytesIO(data)) as archive:
                members = sorted(archive.infolist(), key=lambda it: it.filename)
                for member in (it for it in members if not (it.is_dir() or is_hidden(PurePosixPath(it.filename)))):
                    inner = f"{name}/{printable(member.filename)}"
                    if cause := _unread(inner, ZipPath(archive, member.filename).parent.joinpath):
                        self._pass_over(inner, cause)
                    else:
                        self._spend(member.file_size, inner)
                        yield b"".join(unpack(archive, member)), inner
        except (BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            self._findings.add(name, f"is a damaged zip ({error}); download it again", code="unreadable_file")

    def _spend(self, size: int, name: str) -> None:
        """`load` has measured only the members that a market reads."""
        self._unpacked += size
        if size > limits.FILE_BYTES or self._unpacked > limits.UNPACKED_BYTES or name.count(".zip/") > limits.ZIP_DEPTH:
            raise UnreadableError(name, "is too large, or too deep in zips; unpack it", code="too_large")


def _is_workbook(data: bytes) -> bool:
    try:
        with ZipFile(io.BytesIO(data)) as archive:
            return is_workbook(archive)
    except BadZipFile:
        return False


def _not_meant(grid: Grid) -> str:
    """Why a table is none of the desk's. Blank if it is, or is so near to one that it must be a slip."""
    header = grid.header
    is_near = len(header.positions) >= 2 * max(len(header.missing), 1) and len(header.unread) <= len(header.positions)
    if not header.fit[0] and header.misfit:  # a report of our own
        return header.misfit
    if not (header.fit[0] or is_near):
        return next((cause for cause, _ in header.faults()), _OTHER_KIND)
    return "" if suits_a_firm(header.table) else f"holds the {header.table.name} table, which a desk does not read"
