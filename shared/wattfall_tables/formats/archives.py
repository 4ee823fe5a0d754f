"""Zips and workbooks as containers: which members count, and unpacking one without trusting what the zip says of it."""

import copy
from collections.abc import Iterator
from pathlib import PurePath, PurePosixPath
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from wattfall_tables.catalogue import declared, suffixes
from wattfall_tables.limits import MIB

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
ZIPPED = {".xlsx", ".xlsm", ".zip"}
REFUSED = {".xls", ".xlsb", ".ods", ".fods", ".numbers", ".parquet", ".gz", ".tgz", ".bz2", ".xz", ".7z", ".rar"}
_TEXT = {".csv", ".tsv", ".tab", ".txt"}
CHUNK = MIB


def suffix_of(name: str) -> str:
    return PurePosixPath(name).suffix.lower()


def is_hidden(path: PurePath) -> bool:
    return path.name.startswith((".", "~$"))


def may_hold_tables(path: PurePath) -> bool:
    return path.suffix.lower() in _TEXT | ZIPPED | REFUSED | suffixes() and not is_hidden(path)


def is_workbook(archive: ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def table_members(archive: ZipFile) -> list[ZipInfo]:
    members = [it for it in archive.infolist() if not it.is_dir() and may_hold_tables(PurePosixPath(it.filename))]
    unread = {name for inputs in declared() for name in inputs.unread_members([it.filename for it in members])}
    return sorted((it for it in members if it.filename not in unread), key=lambda it: it.filename)


def unpack(archive: ZipFile, member: ZipInfo) -> Iterator[bytes]:
    """A chunk at a time. It fails as soon as there is more than the header says, so that size can be relied on."""
    if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # zipfile unpacks the others with no bound
        raise BadZipFile("a member is packed by a method other than deflate")
    longer, size = copy.copy(member), 0
    longer.file_size += 1  # zipfile would stop at the stated size, but the workbook reader does not
    with archive.open(longer) as stream:
        while chunk := stream.read(CHUNK):
            if (size := size + len(chunk)) > member.file_size:
                raise BadZipFile("a member is larger than the zip says")
            yield chunk
