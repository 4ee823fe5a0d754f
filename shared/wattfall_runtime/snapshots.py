"""The services' state between two turns, as a file. It is a cache: when in doubt, the journal is read instead.

The file starts with a fingerprint of the code that wrote it, and a checksum of the rest. Then come the number of
parts, their sizes, and the parts: the packed state, and the memory of each of its arrays.
"""

import logging
import os
import struct
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from pickle import PickleBuffer
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from filelock import FileLock, Timeout
from xxhash import xxh3_128

from wattfall_core.catalogue import PACKAGES
from wattfall_core.packing import pack, unpack
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry
from wattfall_runtime.worker import Worker

log = logging.getLogger(__name__)
DUE_BYTES = 2 << 20  # of entries since the last snapshot; fewer are read again in a moment
_STATE_BYTES_PER_DUE = 4 << 20  # a larger state takes longer to write, and so is written less often
_ALIGNMENT = 64


class Snapshot(NamedTuple):
    """It belongs to the journal that holds `chain.head` at `chain.reach`, and the bookmark if it has one."""

    chain: Chain
    workers: dict[str, Worker]
    bookmark: Any = None  # where a back end reads on, if the chain does not say

    @property
    def is_settled(self) -> bool:
        """Whether the last turn is over and its documents are out. Only then can it be written."""
        return not self.chain.next_place.step and all(it.position <= it.published for it in self.workers.values())

    def is_shown_by(self, published: Mapping[str, tuple[int, int]]) -> bool:
        """Documents that a status store has lost can only come from the journal's start."""
        return all(it.position <= published.get(name, (0, 0)) for name, it in self.workers.items())

    def write(self, file: BinaryIO) -> int:
        """Gives the size of the packed state. Arrays cost next to nothing beside it."""
        assert self.is_settled
        arrays: list[PickleBuffer] = []
        parts = [memoryview(pack(tuple(self), arrays.append)), *(it.raw() for it in arrays)]
        sizes = struct.pack(f"<{len(parts) + 1}Q", len(parts), *map(len, parts))
        body: list[Any] = [it for part in (sizes, *parts) for it in (part, bytes(-len(part) % _ALIGNMENT))]
        checksum = xxh3_128()
        for part in body:
            checksum.update(part)
        file.writelines([fingerprint(), checksum.digest(), *body])
        return len(parts[0])

    @classmethod
    def read(cls, file: BinaryIO) -> tuple["Snapshot", int]:
        """With that size. Raises ValueError, with nothing unpacked, unless it is whole and this very code wrote it."""
        if file.read(16) != fingerprint():
            raise ValueError("other code wrote it")
        checksum, start = file.read(16), file.tell()
        body = np.empty(file.seek(0, os.SEEK_END) - start, np.uint8).data  # writable, as the arrays in it must be
        file.seek(start)
        if file.readinto(body) != len(body) or xxh3_128(body).digest() != checksum:  # type: ignore[attr-defined]
            raise ValueError("it is damaged")
        state, *arrays = _parts(body)
        return cls(*unpack(state, arrays)), len(state)


def _parts(body: memoryview) -> Iterator[memoryview]:
    (count,) = struct.unpack_from("<Q", body)
    end = 8 * (count + 1)
    for size in struct.unpack_from(f"<{count}Q", body, 8):
        start = end + -end % _ALIGNMENT
        yield body[start : (end := start + size)]


class SnapshotFile:
    """Keeps the newest snapshot. No fault of it stops the books."""

    def __init__(self, path: Path) -> None:
        self._path, self._unsaved_bytes, self._state_bytes = path, 0, 0
        fingerprint()  # now, in case the code on disk is replaced while this process runs

    def load(self) -> Snapshot | None:
        try:
            with self._path.open("rb") as file:
                snapshot, self._state_bytes = Snapshot.read(file)
            return snapshot
        except FileNotFoundError:
            return None
        except Exception as error:
            self.discard(str(error))
            return None

    def discard(self, reason: str) -> None:
        log.info("discarding the snapshot", extra={"reason": reason})
        with suppress(OSError):
            self._path.unlink()

    def note(self, entry: Entry) -> None:
        """An entry that a restart would have to read."""
        self._unsaved_bytes += len(entry.data)

    def save_if_due(self, snapshot: Snapshot) -> None:
        """It is not synced: what a power cut leaves of it fails its checksum."""
        due = DUE_BYTES * (1 + self._state_bytes // _STATE_BYTES_PER_DUE)
        if self._unsaved_bytes < due or not snapshot.is_settled:
            return
        self._unsaved_bytes, draft = 0, Path(f"{self._path}.partial")
        try:
            with suppress(Timeout), FileLock(f"{self._path}.lock", blocking=False):  # a twin may be at it
                try:
                    with draft.open("wb") as file:
                        self._state_bytes = snapshot.write(file)
                    draft.replace(self._path)
                finally:
                    draft.unlink(missing_ok=True)
        except Exception as error:
            log.warning("%s cannot be written, so the next start will take longer: %s", self._path, error)


@cache
def fingerprint() -> bytes:
    """Of our source, Python's version, and that of every installed library."""
    digest = xxh3_128(sys.version.encode())
    folders = [
        Path(str(spec.origin)).parent
        for it in ("wattfall_core", "wattfall_runtime", *PACKAGES)
        if (spec := find_spec(it))
    ]
    for folder in folders:
        for path in sorted(folder.rglob("*.py")):
            digest.update(f"\0{path.relative_to(folder)}\0".encode() + path.read_bytes())
    libraries = Path(np.__file__).parents[1].glob("*.dist-info")
    digest.update(" ".join(sorted(it.name for it in libraries)).encode())
    return digest.digest()
