"""Zips, and the size of any file: it is measured against the limits, a chunk at a time, before it is held in memory."""

import copy
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import PurePath, PurePosixPath
from tempfile import SpooledTemporaryFile
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from wattfall_tables import dates, limits
from wattfall_tables.catalogue import declared, suffixes
from wattfall_tables.dates import hour_ending
from wattfall_tables.findings import UnreadableError, printable
from wattfall_tables.limits import MIB, in_words
from wattfall_tables.table import Table

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
ZIPPED = {".xlsx", ".xlsm", ".zip"}
REFUSED = {".xls", ".xlsb", ".ods", ".fods", ".numbers", ".parquet", ".gz", ".tgz", ".bz2", ".xz", ".7z", ".rar"}
_TEXT = {".csv", ".tsv", ".tab", ".txt"}
CHUNK = MIB


def suffix_of(name: str) -> str:
    return PurePosixPath(name).suffix.lower()


def is_hidden(path: PurePath) -> bool:
    """Whether it is a dot file, or the lock file of an open workbook."""
    return path.name.startswith((".", "~$"))


def may_hold_tables(path: PurePath) -> bool:
    return path.suffix.lower() in _TEXT | ZIPPED | REFUSED | suffixes() and not is_hidden(path)


def is_workbook(archive: ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def table_members(archive: ZipFile) -> list[ZipInfo]:
    """The members of a zip that are read, in the order of their names."""
    members = [it for it in archive.infolist() if not it.is_dir() and may_hold_tables(PurePosixPath(it.filename))]
    unread = {name for inputs in declared() for name in inputs.unread_members([it.filename for it in members])}
    return sorted((it for it in members if it.filename not in unread), key=lambda it: it.filename)


def unpack(archive: ZipFile, member: ZipInfo) -> Iterator[bytes]:
    """A member's bytes, a chunk at a time. It fails once there are more than the zip says, so that size can be relied
    on.
    """
    if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # zipfile unpacks the others with no bound
        raise BadZipFile("a member is packed by a method other than deflate")
    longer, size = copy.copy(member), 0
    longer.file_size += 1  # zipfile would stop at the stated size, but the workbook reader does not
    with archive.open(longer) as stream:
        while chunk := stream.read(CHUNK):
            if (size := size + len(chunk)) > member.file_size:
                raise BadZipFile("a member is larger than the zip says")
            yield chunk


LONG_LINE = f"has a line of more than {limits.LINE_LENGTH:,} characters; save the table with each row on a line"
_HOURLY = (hour_ending, dates.hour_start, dates.minute_start)
_DIRECTORY_MARK = b"PK\x01\x02"


def check_size(file: IO[bytes], name: str, most_unpacked: int | None = None) -> None:
    """Check a file, and all that it unpacks to, against the limits.

    Raises UnreadableError past one, and whatever zipfile raises for a damaged zip.
    """
    check_bytes(file.seek(0, 2), name)
    file.seek(0)
    if file.read(4) in ZIP_MARKS or suffix_of(name) in ZIPPED:
        # The stated sizes of all the levels come first, as they cost next to nothing.
        for thorough in (False, True):
            _ZipMeter(name, thorough, most_unpacked or limits.UNPACKED_BYTES).measure(file, name, 1)
    else:
        _count_lines(_chunks(file), name)
    file.seek(0)


def check_rows(count: int, table: Table, name: str) -> None:
    """Refuse too many rows. Tables by the hour or interval are exempt: kept as columns, they take far less memory."""
    if count > limits.RECORDS and not any(it.parse in _HOURLY for it in table.columns):
        raise UnreadableError(name, f"has more than {limits.RECORDS:,} rows; split it", code="too_large")


class _ZipMeter:
    """Sums the bytes, members and lines of a zip and the zips within it. Only if `thorough` does it unpack text."""

    def __init__(self, name: str, thorough: bool, most_bytes: int) -> None:
        self._name, self._thorough, self._most_bytes = name, thorough, most_bytes
        self._bytes = self._members = self._lines = 0

    def measure(self, file: IO[bytes], name: str, depth: int) -> None:
        if depth > limits.ZIP_DEPTH:
            raise UnreadableError(
                self._name, f"has zips or workbooks more than {limits.ZIP_DEPTH} deep; unpack it", code="too_large"
            )
        # zipfile would load the whole directory before its length could be asked for.
        self._check_members(sum(chunk.count(_DIRECTORY_MARK) for chunk in _chunks(file)))
        with ZipFile(file) as archive:
            self._members += len(archive.infolist())
            self._check_members(self._members)
            workbook = is_workbook(archive)  # whose parts are unpacked and checked as it is opened
            members = archive.infolist() if workbook else table_members(archive)
            self._bytes += sum(it.file_size for it in members)
            if self._bytes > self._most_bytes:
                raise UnreadableError(
                    self._name, f"unpacks to more than {in_words(self._most_bytes)}; split it", code="too_large"
                )
            for member in members:
                inner = f"{name}/{printable(member.filename)}"
                check_bytes(member.file_size, inner)
                if not workbook and (self._thorough or suffix_of(inner) in ZIPPED):
                    self._measure_member(unpack(archive, member), inner, depth)

    def _measure_member(self, chunks: Iterator[bytes], name: str, depth: int) -> None:
        first = next(chunks, b"")
        if not first.startswith(ZIP_MARKS):
            if self._thorough:
                self._lines += _count_lines(chain([first], chunks), name)
            if self._lines > limits.UNPACKED_ROWS:
                raise UnreadableError(
                    self._name, f"unpacks to more than {limits.UNPACKED_ROWS:,} lines; split it", code="too_large"
                )
            return
        with SpooledTemporaryFile(8 * CHUNK) as spool:
            for chunk in chain([first], chunks):
                spool.write(chunk)
            self.measure(spool, name, depth + 1)

    def _check_members(self, count: int) -> None:
        if count > limits.MEMBERS:
            raise UnreadableError(self._name, f"holds more than {limits.MEMBERS:,} files; split it", code="too_large")


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(partial(file.read, CHUNK), b"")


def check_bytes(size: int, name: str) -> None:
    """Refuse a file of this size, if it is past the limit for its kind."""
    if suffix_of(name) in suffixes(parsed_whole=True) and size > limits.BANK_FILE_BYTES:
        raise UnreadableError(
            name,
            f"is larger than {in_words(limits.BANK_FILE_BYTES)}; ask its sender for a file a day",
            code="too_large",
        )
    if size > limits.FILE_BYTES:
        raise UnreadableError(name, f"is larger than {in_words(limits.FILE_BYTES)}; split it", code="too_large")


def _count_lines(chunks: Iterable[bytes], name: str) -> int:
    may_be_one_line = suffix_of(name) in suffixes(parsed_whole=True)
    lines = 0
    for chunk in chunks:
        ends = chunk.count(b"\n") or chunk.count(b"\r")
        if not ends and len(chunk) == CHUNK and not may_be_one_line:
            raise UnreadableError(name, LONG_LINE, lines + 1, code="too_large")
        if (lines := lines + ends) > limits.ROWS:
            raise UnreadableError(name, f"has more than {limits.ROWS:,} lines; split it", code="too_large")
    return lines
