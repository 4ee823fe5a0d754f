"""Snapshots: the services' state between two turns, saved so that a restart need not read the whole journal.

A snapshot is only a cache: when in doubt, it is discarded. The file starts with a fingerprint of the code that wrote it
and a checksum of the rest. Two pickles follow (see `wattfall_core.packing`): the state, and its size.
"""

import logging
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from filelock import FileLock, Timeout
from xxhash import xxh3_128

from wattfall_core.catalogue import PACKAGES
from wattfall_core.packing import dump, load
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry
from wattfall_runtime.worker import Worker

log = logging.getLogger(__name__)
DUE_BYTES = 2 << 20  # of entries since the last snapshot; fewer are read again in a moment
_STATE_BYTES_PER_DUE = 4 << 20  # a larger state takes longer to write, and so is written less often
_HEADER_BYTES = 32


class Snapshot(NamedTuple):
    """The chain and the workers between two turns.

    It belongs to the journal that holds `chain.head` at `chain.reach`, and the bookmark if it has one.
    """

    chain: Chain
    workers: dict[str, Worker]
    bookmark: Any = None  # where a back end reads on, if the chain does not say

    @property
    def is_settled(self) -> bool:
        """Whether the last turn is over and its documents are out. Only then can it be written."""
        return not self.chain.next_place.step and all(it.position <= it.published for it in self.workers.values())

    def is_shown_by(self, published: Mapping[str, tuple[int, int]]) -> bool:
        """Whether the status store has all documents up to here. Lost ones can only come from a full replay."""
        return all(it.position <= published.get(name, (0, 0)) for name, it in self.workers.items())

    def write(self, file: BinaryIO) -> int:
        """Write it to an empty file that can also be read. Gives the state's size in bytes, not counting its arrays."""
        assert self.is_settled
        file.write(bytes(_HEADER_BYTES))
        array_bytes = dump(tuple(self), file)
        dump(size := file.tell() - array_bytes, file)
        header = fingerprint() + _checksum(file)
        file.seek(0)
        file.write(header)
        return size

    @classmethod
    def read(cls, file: BinaryIO) -> tuple["Snapshot", int]:
        """The snapshot and that size. Raises ValueError, with nothing unpickled, if it is damaged or other code's."""
        if file.read(16) != fingerprint():
            raise ValueError("other code wrote it")
        if file.read(16) != _checksum(file):
            raise ValueError("it is damaged")
        file.seek(_HEADER_BYTES)
        return cls(*load(file)), load(file)


def _checksum(file: BinaryIO) -> bytes:
    """Of all that follows the header. `hashlib.file_digest` would take in the header too, for a file in memory."""
    digest = xxh3_128()
    file.seek(_HEADER_BYTES)
    while block := file.read(1 << 18):
        digest.update(block)
    return digest.digest()


class SnapshotFile:
    """Loads and renews one snapshot file. No fault of it stops the books."""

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
        """Count an entry that a restart would have to read, towards the next snapshot."""
        self._unsaved_bytes += len(entry.data)

    def save_if_due(self, snapshot: Snapshot) -> None:
        """Write the snapshot if enough entries have come. It is not synced: a torn file fails its checksum."""
        due = DUE_BYTES * (1 + self._state_bytes // _STATE_BYTES_PER_DUE)
        if self._unsaved_bytes < due or not snapshot.is_settled:
            return
        self._unsaved_bytes, draft = 0, Path(f"{self._path}.partial")
        try:
            with suppress(Timeout), FileLock(f"{self._path}.lock", blocking=False):  # a twin may be at it
                try:
                    with draft.open("w+b") as file:
                        self._state_bytes = snapshot.write(file)
                    draft.replace(self._path)
                finally:
                    draft.unlink(missing_ok=True)
        except Exception as error:
            log.warning("%s cannot be written, so the next start will take longer: %s", self._path, error)


@cache
def fingerprint() -> bytes:
    """A digest of our source, of Python's version, and of every installed library's."""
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
