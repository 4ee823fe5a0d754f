"""Entries that one writer sends as one message, because it holds their places in a row.

A message reaches the journal whole and in one piece, or not at all, so a crash cannot leave a gap within a batch. Its
data is a JSON line with each entry's size and stamp, and then the entries. Batches are only a way to travel: the books
and their hashes do not show them.
"""

import json
import time
import zlib
from collections import deque
from collections.abc import Sequence
from hashlib import sha256
from itertools import accumulate, takewhile
from typing import NamedTuple

from pydantic_core import to_json

from wattfall_core.problems import BrokenJournal, Fenced, NewerJournal
from wattfall_runtime.entry import FORMAT, Entry, Stamp
from wattfall_runtime.tracing.ids import TurnTrace

MOST_ENTRIES = 256
_MOST_SECONDS = 0.05  # that an entry is kept back while its author works on the next ones
_LARGEST_SHARED = 32 << 10  # bytes; a larger entry travels alone, so that a reader can take it apart as it comes


def pack(entries: Sequence[Entry]) -> tuple[bytes, str]:
    """A batch's compressed data and its hash. A release without batches takes it for an entry of a newer format."""
    header = {"format": FORMAT, "entries": [(len(it.data), *it.stamp) for it in entries]}
    data = b"".join([to_json(header), b"\n", *(it.data for it in entries)])
    return zlib.compress(data, 1), sha256(data).hexdigest()


def unpack(packed: bytes, stored_hash: str, where: str) -> list[Entry]:
    try:
        data = zlib.decompress(packed)
        if sha256(data).hexdigest() != stored_hash:
            raise BrokenJournal(f"{where} has been altered: it does not match its hash")
        first, _, body = data.partition(b"\n")
        if (header := json.loads(first))["format"] > FORMAT:
            raise NewerJournal(f"a batch of format {header['format']}")
        listed = header["entries"]
        ends = zip(listed, accumulate(size for size, *_ in listed), strict=True)
        return [Entry(body[end - size : end], Stamp(*stamp)) for (size, *stamp), end in ends]
    except (zlib.error, ValueError, KeyError, TypeError, RecursionError) as error:
        raise BrokenJournal(f"{where} cannot be read: {error}") from None


class Staged(NamedTuple):
    entry: Entry
    trace: TurnTrace | None
    began: int  # the wall clock's nanoseconds, for its span


class Batch:
    """The entries that an instance has made, and has not yet read back from the journal. All are in one lane."""

    def __init__(self) -> None:
        self._staged: deque[Staged] = deque()
        self._since = 0.0

    def __len__(self) -> int:
        return len(self._staged)

    def add(self, staged: Staged) -> None:
        if not self._staged:
            self._since = time.monotonic()
        self._staged.append(staged)

    @property
    def is_full(self) -> bool:
        is_large = len(self._staged) >= MOST_ENTRIES or not _may_share(self._staged[-1].entry)
        return is_large or time.monotonic() - self._since > _MOST_SECONDS

    def next_message(self) -> list[Entry]:
        """The first entries, as many as can travel together. Read them back before sending more."""
        return list(takewhile(_may_share, (it.entry for it in self._staged))) or [self._staged[0].entry]

    def confirm(self, read: Entry) -> Staged | None:
        """The staged entry that this one from the journal is, if any. Raises Fenced if it has taken its place."""
        if not self._staged or read.place != self._staged[0].entry.place:
            return None
        if read.hash != self._staged[0].entry.hash:
            raise Fenced(f"another instance's entry stands at {read.place}")
        return self._staged.popleft()


def _may_share(entry: Entry) -> bool:
    return len(entry.data) <= _LARGEST_SHARED
