"""Reads a large entry a line at a time, for a reader that needs only a part of it and cannot afford the whole."""

import zlib
from collections.abc import Callable, Iterator
from hashlib import sha256

from wattfall_core.events.base import type_of
from wattfall_core.problems import BrokenJournal
from wattfall_runtime.entry import Entry, Stamp

Slimmed = Callable[[bytes], bytes]  # gives what to keep of an event's line, or nothing
_SMALL_BYTES = 1 << 16  # packed; such an entry is as well read whole
_BYTES_AT_ONCE = 1 << 16


def unpack_slimmed(packed: bytes, stored_hash: str, stamp: Stamp, where: str, slimmed: Slimmed) -> Entry:
    """Like `Entry.unpack`. The entry has its true hash, but not all its bytes, so it must never be stored again."""
    if len(packed) <= _SMALL_BYTES:
        return Entry.unpack(packed, stored_hash, stamp, where)
    digest = sha256()
    try:
        for block in _blocks(packed):
            digest.update(block)
    except zlib.error as error:
        raise BrokenJournal(f"{where} cannot be read: {error}") from None
    if digest.hexdigest() != stored_hash:
        raise BrokenJournal(f"{where} has been altered: it does not match its hash")
    lines = _lines(packed)
    Entry(header := next(lines))  # refuses a newer format, before any of its lines is read
    kept, left_out = [header], set()
    for line in lines:
        if slim := slimmed(line):
            kept.append(slim)
        else:
            left_out.add(type_of(line))
        del line  # which may be huge, before the next is read
    entry = Entry(b"\n".join(kept), stamp)
    entry.hash, entry.left_out = stored_hash, left_out
    return entry


def _blocks(packed: bytes) -> Iterator[bytes]:
    stream = zlib.decompressobj()
    for start in range(0, len(packed), _BYTES_AT_ONCE):
        yield stream.decompress(packed[start : start + _BYTES_AT_ONCE])


def _lines(packed: bytes) -> Iterator[bytes]:
    begun: list[bytes] = []
    for block in _blocks(packed):
        *ends, rest = block.split(b"\n")
        for end in ends:
            begun.append(end)
            yield _taken(begun)
        begun.append(rest)
    yield _taken(begun)


def _taken(pieces: list[bytes]) -> bytes:
    line = b"".join(pieces)
    pieces.clear()
    return line
