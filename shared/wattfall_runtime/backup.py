"""A journal as one file, which is both the backup and the way from one back end to the other.

The file is gzip. Its first line names the format. Each entry follows as a JSON line with its size, hash and stamp, and
then its bytes and a newline. The last line gives the count, so that a file cut short is never taken for a whole one.
"""

import gzip
import json
import os
import re
import secrets
import zlib
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from wattfall_core.events.bank import Restore
from wattfall_core.events.turns import TurnOpened
from wattfall_core.problems import BadInput, BrokenJournal, NewerJournal, Problem
from wattfall_core.times import day_of
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry, Stamp
from wattfall_runtime.ports import Journal

_FORMAT = 1
_ENTRIES_PER_APPEND = 500
_LARGEST_ENTRY = 2**32  # bytes


async def _standing(journal: Journal, chain: Chain) -> AsyncIterator[Entry]:
    """The journal's entries without the void ones."""
    async for entry in journal.read():
        void = chain.void
        chain.offer(entry)
        if chain.void == void:
            yield entry


async def export_journal(journal: Journal, path: Path) -> tuple[int, str]:
    """Write the journal to a file, and give the number of entries and the head hash.

    An earlier file of that name is replaced only by a whole one.
    """
    chain, count, partial = Chain(), 0, path.with_name(f"{path.name}.partial")
    try:
        with partial.open("wb") as raw:
            with gzip.GzipFile(fileobj=raw, mode="wb", compresslevel=3) as file:
                file.write(b"wattfall journal %d\n" % _FORMAT)
                async for entry in _standing(journal, chain):
                    head = {"bytes": len(entry.data), "hash": entry.hash, **entry.stamp._asdict()}
                    file.write(b"%s\n%s\n" % (json.dumps(head).encode(), entry.data))
                    count += 1
                file.write(b"%s\n" % json.dumps({"entries": count}).encode())
            raw.flush()
            os.fsync(raw.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return count, chain.head


class Export(NamedTuple):
    """An export file that has been read whole and found sound."""

    path: Path
    hashes: dict[tuple[int, int], str]  # by place
    head: str
    last_opening: Entry | None


def verify_export(path: Path) -> Export:
    """Check the whole file before any of it is imported. Raises BadInput if it is damaged."""
    chain, hashes, last_opening = Chain(), {}, None
    try:
        for entry in _entries(path):
            chain.offer(entry)
            if chain.void:
                raise ValueError(f"it has a second entry for {entry.place}")
            hashes[entry.place.position] = entry.hash
            last_opening = entry if entry.plan else last_opening
            list(entry.events())  # or one that cannot be read would be found only once it was imported
    except NewerJournal as error:
        raise BadInput([Problem(str(path), str(error), code="newer_release")]) from None
    except (OSError, EOFError, zlib.error, ValueError, BrokenJournal) as error:
        raise BadInput(
            [Problem(str(path), f"is not a whole journal export: {error}", code="unreadable_file")]
        ) from None
    return Export(path, hashes, chain.head, last_opening)


async def import_journal(journal: Journal, export: Export, append: Callable[[list[Entry]], Awaitable[None]]) -> int:
    """Append the entries that the journal lacks, and give their number. An interrupted import thus goes on.

    `append` must also leave the restore mark, no later than the entries.
    """
    path, hashes, present = export.path, export.hashes, set()
    async for entry in _standing(journal, Chain()):
        if hashes.get(entry.place.position) != entry.hash:
            cause = f"differs from these books at {entry.place}; import it into an empty store or market"
            raise BadInput([Problem(str(path), cause, code="conflict")])
        present.add(entry.place.position)
    missing = (entry for entry in _entries(path) if entry.place.position not in present)
    while batch := list(islice(missing, _ENTRIES_PER_APPEND)):
        await append(batch)
    return len(hashes) - len(present)


def _entries(path: Path) -> Iterator[Entry]:
    with gzip.open(path) as file:
        if not (first := re.fullmatch(rb"wattfall journal (\d+)\n", file.readline(100))):
            raise ValueError("it has another format")
        if int(first[1]) > _FORMAT:
            raise NewerJournal(f"an export of format {int(first[1])}")
        count = 0
        while True:
            match _parsed(file.readline(1000)):
                case {"bytes": int(size), "hash": str(stated), "release": str(release), "written": str(written)} if (
                    0 < size < _LARGEST_ENTRY and (release + written).isprintable()
                ):
                    count += 1
                    if sha256(data := file.read(size + 1)[:-1]).hexdigest() != stated:
                        raise ValueError(f"entry {count:,} does not match its hash")
                    yield Entry(data, Stamp(release, written))
                case {"entries": int(total)}:
                    if total != count or file.read(1):
                        raise ValueError(f"it should have {total:,} entries, and has {count:,}")
                    return
                case _:
                    raise ValueError(f"it is damaged or cut short after {count:,} entries")


def _parsed(line: bytes) -> object:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


_MOST_BEHIND = timedelta(days=31)  # books that were further from the wall clock were a replay


def new_mark(last_opening: Entry | None) -> Restore:
    """The mark for books that have been restored, given the entry that opens their last turn.

    A mark holds payment releases until the gap is accounted for. It lies beside the journal, so that the books keep
    their head hash, and its id is new, so that an earlier restore's decision cannot serve. Books that kept real time
    may have gone on until today. How far a replay went is not known.
    """
    restore_id = f"restore-{secrets.token_hex(4)}"
    opened = next(last_opening.events({TurnOpened}), None) if last_opening else None
    if not (last_opening and isinstance(opened, TurnOpened)):
        return Restore(restore_id=restore_id)
    try:
        kept_real_time = abs(datetime.fromisoformat(last_opening.stamp.written) - opened.time) <= _MOST_BEHIND
    except (ValueError, TypeError):  # a stamp is outside the hash, and may hold any text
        kept_real_time = True
    last_day = day_of(datetime.now(UTC)) if kept_real_time else None
    return Restore(restore_id=restore_id, first_day=day_of(opened.time), last_day=last_day)
