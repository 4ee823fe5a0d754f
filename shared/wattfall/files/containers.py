"""Opening a file that may hold tables, whatever its bytes."""

import io
import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from wattfall.files.bank import BankFiles
from wattfall.files.findings import Findings, UnreadableError, printable, quoted
from wattfall.files.formats.archives import (
    REFUSED,
    ZIP_MARKS,
    ZIPPED,
    is_hidden,
    is_workbook,
    may_hold_tables,
    suffix_of,
    table_members,
)
from wattfall.files.formats.conversions import converted
from wattfall.files.formats.delimited import read_delimited
from wattfall.files.formats.encodings import decode
from wattfall.files.formats.sizes import check_size
from wattfall.files.grids import Grid
from wattfall.files.other_reports import other_report
from wattfall.files.table import Table
from wattfall.files.tables import FOLDER_TABLES
from wattfall.files.tables.prices import PATHS

NOT_READ = "is ignored, as only CSV, xlsx, zip, XML, MATPOWER, PSS/E RAW and bank files are read"
_MOST_UNPACKED_OF_A_BODY = 64 << 20  # bytes. Any participant can send one, and a portfolio takes a few MiB
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_SAVE_AGAIN = "save it as .xlsx or .csv, with no password"
_WEB_PAGE = re.compile(r"\s*<(!doctype html|html)", re.IGNORECASE)


def read_file(
    path: Path, name: str, findings: Findings, banks: BankFiles | None = None, tables: Sequence[Table] = FOLDER_TABLES
) -> Iterator[Grid]:
    """Each of `tables` that the file holds. Its faults go to `findings`, under `name`."""
    with findings.reporting():
        if data := _load(path, name):
            yield from _Opener(findings, banks, tables).read(data, name)
        elif suffix_of(name) != ".txt":
            findings.add(name, "is empty and has no header; export it again, or remove the file")


def read_bytes(data: bytes, name: str, findings: Findings, tables: Sequence[Table]) -> Iterator[Grid]:
    """Likewise, for a file that came as a record or a request's body."""
    with findings.reporting():
        with _unzipping(name):
            check_size(io.BytesIO(data), name, _MOST_UNPACKED_OF_A_BODY)
        yield from _Opener(findings, None, tables).read(data, name)


def _load(path: Path, name: str) -> bytes:
    try:
        if not os.path.lexists(path):
            raise UnreadableError(name, "there is no such file")
        if not path.is_file():
            raise UnreadableError(name, "is not a file that can be read; if it is a link, mend it")
        with path.open("rb") as file:
            _check_kind(file.read(4), name)
            with _unzipping(name):
                check_size(file, name)
            return file.read()
    except OSError as error:
        raise UnreadableError(name, f"cannot be opened: {error.strerror}") from None


def _check_kind(start: bytes, name: str) -> None:
    if (suffix := suffix_of(name)) in REFUSED:
        raise UnreadableError(name, f"{suffix} files cannot be read; {_SAVE_AGAIN}")
    if start.startswith(_OLD_OFFICE):
        raise UnreadableError(name, f"is an old or protected workbook; {_SAVE_AGAIN}")


@dataclass(frozen=True)
class _Opener:
    findings: Findings
    banks: BankFiles | None
    tables: Sequence[Table]

    def read(self, data: bytes, name: str) -> Iterator[Grid]:
        for grid in self._grids(data, name):
            if cause := other_report(grid.header, self.tables):
                self.findings.add(grid.name, cause)
            elif grid.header.table is PATHS and PATHS not in self.tables:  # XML that gives no adders
                self.findings.add(grid.name, "holds paths, which only `wattfall adders` reads; leave this file out")
            else:
                yield grid

    def _grids(self, data: bytes, name: str) -> Iterator[Grid]:
        _check_kind(data, name)
        suffix = suffix_of(name)
        if data.startswith(ZIP_MARKS) or suffix in ZIPPED:
            with _unzipping(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
                yield from self._read_archive(data, archive, name)
            return
        start = decode(data[:4096])
        if _WEB_PAGE.match(start):  # what a download gives when its session has ended
            raise UnreadableError(name, "is a web page, not a table; download it again, or remove the file")
        if start.lstrip().startswith("<") and "schemas-microsoft-com:office:spreadsheet" in start:
            raise UnreadableError(name, f"is a workbook saved as XML; {_SAVE_AGAIN}")
        if grid := converted(data, start, name):
            yield grid
        elif not (self.banks and self.banks.take(data, name)):
            if suffix == ".xml" or start.startswith("<?xml"):
                raise UnreadableError(
                    name,
                    "is XML, but no camt.053 or camt.054 bank file, no portfolio of bids, and none of ERCOT's DAM"
                    " prices, price corrections or path adders; move it out of the folder",
                )
            yield from read_delimited(data, name, self.findings, self.tables, may_be_prose=suffix == ".txt")

    def _read_archive(self, data: bytes, archive: zipfile.ZipFile, name: str) -> Iterator[Grid]:
        if "content.xml" in archive.namelist() or "xl/workbook.bin" in archive.namelist():
            raise UnreadableError(name, f"is a kind of workbook that cannot be read; {_SAVE_AGAIN}")
        if is_workbook(archive):
            from wattfall.files.formats.workbooks import read_workbook  # polars is slow to import

            yield from read_workbook(data, archive, name, self.findings, self.tables)
            return
        if not (members := table_members(archive)):
            raise UnreadableError(name, "holds no CSV or xlsx file; remove it from the market")
        for it in archive.infolist():
            if not (it.is_dir() or is_hidden(path := PurePosixPath(it.filename)) or may_hold_tables(path)):
                self.findings.warn(f"{name}/{printable(it.filename)}", NOT_READ)
        for member in members:
            inner = f"{name}/{printable(member.filename)}"
            with self.findings.reporting():
                yield from self.read(archive.read(member), inner)


@contextmanager
def _unzipping(name: str) -> Iterator[None]:
    try:
        yield
    except (UnreadableError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # zip and workbook readers fail in many ways, and a Rust panic is no Exception
        why = "" if isinstance(error, LookupError | ValueError | TypeError) else f" ({quoted(error)})"
        raise UnreadableError(name, f"is damaged, or is no workbook or zip{why}; {_SAVE_AGAIN}") from None
