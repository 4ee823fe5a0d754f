"""Opens a file, tells its kind from its bytes and its name, and hands it to that format's reader."""

import io
import os
import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from wattfall_core.events.inputs.base import Input
from wattfall_tables.catalogue import declared, folder_tables, formats
from wattfall_tables.findings import Findings, Refused, UnreadableError, printable, quoted
from wattfall_tables.formats.archives import (
    REFUSED,
    ZIP_MARKS,
    ZIPPED,
    check_bytes,
    check_size,
    is_hidden,
    is_workbook,
    may_hold_tables,
    suffix_of,
    table_members,
    unpack,
)
from wattfall_tables.formats.delimited import read_delimited
from wattfall_tables.formats.encodings import decode
from wattfall_tables.headers import Grid, Header
from wattfall_tables.table import FileReader, Table
from wattfall_tables.words import folded

_MOST_UNPACKED_OF_A_BODY = 64 << 20  # bytes. Any participant can send one, and a portfolio takes a few MiB
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"
_SAVE_AGAIN = "save it as .xlsx or .csv, with no password"
_WEB_PAGE = re.compile(r"\s*<(!doctype html|html)", re.IGNORECASE)


def not_read() -> str:
    """The warning for a file of no known kind."""
    *names, last = dict.fromkeys(("CSV", "xlsx", "zip", *(it.name for it in formats() if it.in_folder)))
    return f"is ignored, as only {', '.join(names)} and {last} files are read"


def file_readers(findings: Findings, settings: Sequence[Input] = ()) -> list[FileReader]:
    """A new reader for each declared format that holds no table, such as a bank statement."""
    return [it.reader(findings, settings) for it in formats() if it.reader and it.in_folder]


def read_file(
    path: Path, name: str, findings: Findings, readers: Sequence[FileReader] = (), tables: Sequence[Table] = ()
) -> Iterator[Grid]:
    """The tables in a file, as text. Faults go to `findings` under `name`, and are not raised.

    Headers are matched against `tables`, or by default a market folder's. A file that one of `readers` takes gives
    none.
    """
    with findings.reporting():
        if data := load(path, name):
            yield from _Opener(findings, readers, tables or folder_tables()).read(data, name)
        elif suffix_of(name) != ".txt":
            findings.add(
                name, "is empty and has no header; export it again, or remove the file", code="unreadable_file"
            )


def read_bytes(data: bytes, name: str, findings: Findings, tables: Sequence[Table]) -> Iterator[Grid]:
    """Like `read_file`, for a file that came as a Kafka record or a request's body."""
    with findings.reporting():
        with unzipping(name):
            check_size(io.BytesIO(data), name, _MOST_UNPACKED_OF_A_BODY)
        yield from _Opener(findings, (), tables).read(data, name)


def read_loaded(
    data: bytes, name: str, findings: Findings, readers: Sequence[FileReader], tables: Sequence[Table]
) -> Iterator[Grid]:
    """Like `read_file`, for bytes that `load` gave, or a member of those."""
    with findings.reporting():
        yield from _Opener(findings, readers, tables).read(data, name)


def read_member(path: Path, name: str, member: str, findings: Findings, tables: Sequence[Table]) -> Iterator[Grid]:
    """Like `read_file`, for one member of a zip that `load` has accepted, even one that a market passes over."""
    inner = f"{name}/{printable(member)}"
    with findings.reporting():
        with unzipping(name), zipfile.ZipFile(path) as archive:
            check_bytes((found := archive.getinfo(member)).file_size, inner)
            data = b"".join(unpack(archive, found))
            check_size(io.BytesIO(data), inner)
        yield from _Opener(findings, (), tables).read(data, inner)


def load(path: Path, name: str) -> bytes:
    """A file's bytes, once it is seen to be within the limits. Raises UnreadableError."""
    try:
        if not os.path.lexists(path):
            raise UnreadableError(name, "there is no such file")
        if not path.is_file():
            raise UnreadableError(name, "is not a file that can be read; if it is a link, mend it")
        with path.open("rb") as file:
            _check_kind(file.read(4), name)
            with unzipping(name):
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
    """Dispatches a file's bytes by kind, and calls itself for each member of a zip."""

    findings: Findings
    readers: Sequence[FileReader]
    tables: Sequence[Table]

    def read(self, data: bytes, name: str) -> Iterator[Grid]:
        for grid in self._grids(data, name):
            if cause := _lookalike(grid.header, self.tables):
                self.findings.add(grid.name, cause, code="bad_header")
            else:
                yield grid

    def _grids(self, data: bytes, name: str) -> Iterator[Grid]:
        _check_kind(data, name)
        suffix = suffix_of(name)
        if data.startswith(ZIP_MARKS) or suffix in ZIPPED:
            with unzipping(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
                yield from self._read_archive(data, archive, name)
            return
        start = decode(data[:4096])
        if _WEB_PAGE.match(start):  # what a download gives when its session has ended
            raise UnreadableError(name, "is a web page, not a table; download it again, or remove the file")
        if start.lstrip().startswith("<") and "schemas-microsoft-com:office:spreadsheet" in start:
            raise UnreadableError(name, f"is a workbook saved as XML; {_SAVE_AGAIN}")
        if grid := _converted(data, start, name):
            yield grid
        elif not any(it.take(data, name) for it in self.readers):
            if suffix == ".xml" or start.startswith("<?xml"):
                *others, last = (it.xml for it in formats() if it.xml)
                raise UnreadableError(name, f"is XML, but {', '.join(others)}, and {last}; move it out of the folder")
            yield from read_delimited(data, name, self.findings, self.tables, may_be_prose=suffix == ".txt")

    def _read_archive(self, data: bytes, archive: zipfile.ZipFile, name: str) -> Iterator[Grid]:
        if "content.xml" in archive.namelist() or "xl/workbook.bin" in archive.namelist():
            raise UnreadableError(name, f"is a kind of workbook that cannot be read; {_SAVE_AGAIN}")
        if is_workbook(archive):
            from wattfall_tables.formats.workbooks import read_workbook  # polars is slow to import

            yield from read_workbook(data, archive, name, self.findings, self.tables)
            return
        if not (members := table_members(archive)):
            raise UnreadableError(name, "holds no CSV or xlsx file; remove it from the market")
        for it in archive.infolist():
            if not (it.is_dir() or is_hidden(path := PurePosixPath(it.filename)) or may_hold_tables(path)):
                self.findings.warn(f"{name}/{printable(it.filename)}", not_read(), code="file_ignored")
        for member in members:
            inner = f"{name}/{printable(member.filename)}"
            with self.findings.reporting():
                yield from self.read(archive.read(member), inner)


def _converted(data: bytes, start: str, name: str) -> Grid | None:
    """The table in a file of a service's own format, or None if no such format knows it."""
    try:
        found = next((table for it in formats() if it.convert and (table := it.convert(data, start, name))), None)
    except Refused as fault:
        raise UnreadableError(name, fault.cause, fault.line, fault.code) from None
    if found is None:
        return None
    header = Header(found.table, list(found.columns))
    cells = {column: found.columns[header.cells[at]] for column, at in header.positions.items()}
    return Grid(name, name, header, None, found.lines, cells)


def _lookalike(header: Header, wanted: Sequence[Table]) -> str:
    """Why a known report of ERCOT's is refused, or blank if this header is none of those."""
    if header.fit[0] and header.table in wanted:
        return ""
    columns, known = set(map(folded, header.cells)), (it for inputs in declared() for it in inputs.lookalikes)
    return next((f"holds {it.about}" for it in known if columns.issuperset(map(folded, it.marks))), "")


@contextmanager
def unzipping(name: str) -> Iterator[None]:
    """Turn any failure of a zip or workbook library into a refusal of the file."""
    try:
        yield
    except (UnreadableError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # zip and workbook readers fail in many ways, and a Rust panic is no Exception
        why = "" if isinstance(error, LookupError | ValueError | TypeError) else f" ({quoted(error)})"
        raise UnreadableError(name, f"is damaged, or is no workbook or zip{why}; {_SAVE_AGAIN}") from None
