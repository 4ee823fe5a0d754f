"""Reads whatever a firm's folder holds, in subfolders and zips. Only what is new or has changed is parsed."""

import os
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import NamedTuple

from wattfall_core.events.inputs.base import Input
from wattfall_core.problems import BadInput, Problem
from wattfall_credit.inputs.prices import with_prices
from wattfall_desk.folder.cache import FOLDER, Cache, digest_of
from wattfall_desk.folder.crrs import CrrFile
from wattfall_desk.folder.parsing import Contents, Parser, Rows, pass_over_or_refuse, unread_by_name
from wattfall_desk.folder.tables import document_readers
from wattfall_intake.folder.reading import list_files, name_of
from wattfall_intake.folder.settings import FILE, Settings
from wattfall_runtime.sqlite import database
from wattfall_tables import limits
from wattfall_tables.catalogue import all_tables
from wattfall_tables.files import load
from wattfall_tables.findings import Findings
from wattfall_tables.formats.archives import is_hidden, suffix_of
from wattfall_tables.reading import Progress, real
from wattfall_tables.table import Sheet, Table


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
class _Known:
    """A file that has been parsed, in this run or an earlier one."""

    path: Path
    name: str
    key: str  # in the cache
    contents: Contents
    rows: Rows | None = None  # until they are needed


class Folder:
    """All that a folder's files say. Its faults go to `findings`, and it must not be played if there are any.

    Prices and ERCOT's files of CRRs are large and seldom change, so they are loaded only when they are asked for.
    """

    def __init__(self, folder: Path, settings: Settings, findings: Findings, cache: Cache, progress: Progress) -> None:
        self._dates, self._findings, self._cache = settings.dates, findings, cache
        self._documents = document_readers(findings, settings.operator)
        self._known: list[_Known] = []
        self._first: dict[str, str] = {}  # the first file of each name and content
        self.files: list[File] = []
        self.warnings: list[Problem] = []
        paths = _paths(folder, settings, findings)
        self._names = set(paths.values())
        for done, (path, name) in enumerate(paths.items()):
            progress(name, done, len(paths))
            self._add(path, name)
        self.inputs = [*self._of_tables(), *(it for reader in self._documents.values() for it in reader.inputs())]
        self.warnings += findings.warnings

    @property
    def tables(self) -> set[str]:
        return {table for it in self.files for table in it.tables}

    @property
    def crr_keys(self) -> list[str]:
        """What changes whenever `crr_files` do."""
        return [it.key for it in self._known if it.contents.has_crrs]

    def crr_files(self) -> list[CrrFile]:
        return [CrrFile(*fields) for it in self._known if it.contents.has_crrs for fields in self._rows(it).crrs]

    @property
    def priced(self) -> dict[str, Mapping[date, bool]]:
        """By each file's key, the days that it has prices for, and whether some point has all of a day's hours."""
        return {it.key: it.contents.priced for it in self._known if it.contents.priced}

    def prices(self, days: Collection[date]) -> list[Input]:
        """The prices of some days. Where files overlap, the later name stands."""
        files = (it for it in self._known if any(day in days for day in it.contents.priced))
        return with_prices([], (one for it in files for one in self._rows(it).prices if one.day in days))

    def _add(self, path: Path, name: str) -> None:
        if cause := unread_by_name(name, self._names):
            self.files.append(File(name, passed_over=cause))
            return
        try:
            key = digest_of(name, self._dates, _bytes_of(path, name))
        except BadInput as error:
            self.files.append(File(name, passed_over=pass_over_or_refuse(name, error.problems, self._findings)))
            return
        self._cache.keep(f"{key}.rows")
        known = (
            _Known(path, name, key, Contents(**kept))
            if (kept := self._cache.get(key))
            else self._parse(path, name, key)
        )
        self._known.append(known)
        self.warnings += known.contents.warnings
        for member, tables, cause, likeness in known.contents.members:
            first = self._first.setdefault(likeness, member) if tables else member
            self.files.append(
                File(member, tables, cause) if first == member else File(member, (), f"is the same as {first}")
            )

    def _parse(self, path: Path, name: str, key: str) -> _Known:
        before, parser = len(self._findings.problems), Parser(self._dates, self._findings, self._documents)
        parser.read(path, name)
        may_keep = len(self._findings.problems) == before and not parser.has_documents
        if may_keep:
            self._cache.put(f"{key}.rows", vars(parser.rows))
            self._cache.put(key, vars(parser.contents))
        return _Known(path, name, key, parser.contents, parser.rows)

    def _rows(self, known: _Known) -> Rows:
        if not known.rows:
            kept = self._cache.get(f"{known.key}.rows")
            known.rows = Rows(**kept) if kept else self._parse(known.path, known.name, known.key).rows
        assert known.rows
        return known.rows

    def _of_tables(self) -> Iterator[Input]:
        """The inputs of all the other tables. A reader is given all its sheets again if any of their files changed."""
        tables, read = {it.name: it for it in all_tables()}, {it.name for it in self.files if it.tables}
        by_reader: dict[object, list[tuple[_Known, int, Table]]] = {}
        for known in self._known:
            for number, (member, table) in enumerate(known.contents.sheets):
                if member in read:
                    by_reader.setdefault(tables[table].reader, []).append((known, number, tables[table]))
        for sheets in by_reader.values():
            key = digest_of("inputs", *(f"{known.key} {number}" for known, number, _ in sheets))
            inputs, warnings = self._cache.get(key) or self._read(sheets, key)
            self.warnings += warnings
            yield from inputs

    def _read(self, sheets: list[tuple[_Known, int, Table]], key: str) -> tuple[list[Input], list[Problem]]:
        reader, findings, inputs = sheets[0][2].reader(), Findings(), list[Input]()
        for known, number, table in sheets:
            member, (name, rows, values, spellings) = known.contents.sheets[number][0], self._rows(known).sheets[number]
            inputs += reader.add(Sheet(member, name, table, rows, values, spellings, findings))
        inputs += reader.rest()
        for it in findings.problems:
            self._findings.keep(it)
        if not self._findings.problems:
            self._cache.put(key, (inputs, findings.warnings))
        return inputs, findings.warnings


def _paths(folder: Path, settings: Settings, findings: Findings) -> dict[Path, str]:
    """Each file's real path and its name, in the order of the names. Hidden folders and stores are left out."""
    names, entered = list_files(folder, settings, findings), set[Path]()

    def refuse(error: OSError) -> None:
        name = name_of(Path(error.filename), folder)
        findings.add(name, f"cannot be opened: {error.strerror}", code="unreadable_file")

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


def _bytes_of(path: Path, name: str) -> bytes:
    """A file's bytes, only to know it again. `load` makes the checks of size that parsing needs, which are slow."""
    try:
        if path.is_file() and path.stat().st_size <= limits.FILE_BYTES:
            return path.read_bytes()
    except OSError:
        pass
    return load(path, name)  # which says what is wrong
