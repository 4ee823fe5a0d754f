"""What was made of a folder's files, kept in the store so that an unchanged file is not parsed again.

An entry is named by a digest of all that it was made from, this code included. So none is ever out of date, and any
may be deleted.
"""

from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from xxhash import xxh3_128

import wattfall_tables
from wattfall_core.packing import NotPlain, pack, unpack
from wattfall_runtime.snapshots import fingerprint

FOLDER = "parsed-files"
_CHECKSUM_BYTES = 16


def digest_of(*sources: str | bytes) -> str:
    digest = xxh3_128(_code())
    for it in sources:
        digest.update(xxh3_128(it if isinstance(it, bytes) else it.encode(errors="replace")).digest())
    return digest.hexdigest()


@cache
def _code() -> bytes:
    """A digest of the services' code, which snapshots also depend on, and of that which reads files."""
    folders = Path(__file__).parent, Path(wattfall_tables.__file__).parent
    return (
        fingerprint()
        + xxh3_128(b"".join(it.read_bytes() for top in folders for it in sorted(top.rglob("*.py")))).digest()
    )


class Cache:
    """No fault of it stops a run: what cannot be read or written is made again."""

    def __init__(self, store: Path) -> None:
        self._folder, self._used = store / FOLDER, set[str]()

    def get(self, key: str) -> Any:
        """What was put under the key, or None."""
        self._used.add(key)
        with suppress(OSError, NotPlain):
            data = (self._folder / key).read_bytes()
            if xxh3_128(packed := data[_CHECKSUM_BYTES:]).digest() == data[:_CHECKSUM_BYTES]:
                return unpack(packed)
        return None

    def put(self, key: str, value: object) -> None:
        self._used.add(key)
        with suppress(OSError, NotPlain):
            packed = pack(value)
            self._folder.mkdir(parents=True, exist_ok=True)
            (self._folder / key).write_bytes(xxh3_128(packed).digest() + packed)

    def keep(self, key: str) -> None:
        """Let an entry outlast `prune`, although it is not read."""
        self._used.add(key)

    def prune(self) -> None:
        """Delete the entries that this run has not asked for."""
        with suppress(OSError):
            for entry in self._folder.iterdir():
                if entry.name not in self._used:
                    entry.unlink()
