"""A dict for what grows with history, such as the ids of inputs, so that the time of a restart does not grow too.

It is not a SQLite table, because rules change its values in place and do no I/O, and because a failed turn or a what-if
must be able to throw their changes away.
"""

import zlib
from bisect import bisect_left
from collections.abc import Iterator, MutableMapping
from datetime import date
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np
from xxhash import xxh3_64_intdigest

from wattfall_core.packing import pack, unpack

K = TypeVar("K", bound=str | int | date | tuple[str | int | date, ...])
V = TypeVar("V")
_BLOCK_BITS = 24  # an index entry is the rest of a key's hash, and then the number of its block


class Archive(MutableMapping[K, V]):
    """Acts as a dict does, order included. A snapshot holds it in compressed blocks, each unpacked on first use.

    A block is pickled by itself, so a value must share nothing that changes: let other indexes hold its key.
    """

    def __init__(self, per_block: int = 256) -> None:
        self._per_block = per_block
        self._recent: dict[K, V] = {}  # added since the last snapshot
        self._opened: dict[int, dict[K, V]] = {}
        self._packed, self._starts = np.empty(0, np.uint8), np.zeros(1, np.int64)
        self._sizes = np.empty(0, np.int64)  # how many keys each block had when it was packed
        self._index = memoryview(np.empty(0, np.uint64).data)

    def __getitem__(self, key: K) -> V:
        return self._home(key)[key]

    def __setitem__(self, key: K, value: V) -> None:
        self._home(key)[key] = value

    def __delitem__(self, key: K) -> None:
        del self._home(key)[key]

    def __contains__(self, key: Any) -> bool:
        return key in self._home(key)

    def __iter__(self) -> Iterator[K]:
        return chain(chain.from_iterable(map(self._block, range(len(self._sizes)))), self._recent)

    def __len__(self) -> int:
        removed = sum(int(self._sizes[number]) - len(block) for number, block in self._opened.items())
        return len(self._recent) + int(self._sizes.sum()) - removed

    def __bool__(self) -> bool:
        return bool(self._recent or (len(self._sizes) and len(self)))

    def __getstate__(self) -> dict[str, Any]:
        self._seal()
        return vars(self) | {"_index": np.asarray(self._index)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _index=state["_index"].data)

    def _home(self, key: K) -> dict[K, V]:
        """The dict that holds the key, or that would take it. The sorted index of hashes says which block to open."""
        if not (index := self._index) or key in self._recent:
            return self._recent
        first = _hashed(key)
        at = bisect_left(index, first)
        while at < len(index) and not (number := index[at] - first) >> _BLOCK_BITS:
            if key in (block := self._block(number)):
                return block
            at += 1
        return self._recent

    def _block(self, number: int) -> dict[K, V]:
        if number not in self._opened:
            self._opened[number] = unpack(zlib.decompress(self._bytes(number)))
        return self._opened[number]

    def _bytes(self, number: int) -> memoryview:
        return self._packed.data[self._starts[number] : self._starts[number + 1]]

    def _seal(self) -> None:
        """Pack what is recent or was opened, and drop the blocks that have been emptied."""
        if not (self._recent or self._opened):
            return
        blocks, recent, added = dict(self._opened), iter(self._recent.items()), []
        sizes = [len(blocks[it]) if it in blocks else size for it, size in enumerate(self._sizes.tolist())]
        while block := dict(islice(recent, self._per_block)):
            added.append(np.fromiter(map(_hashed, block), np.uint64) | np.uint64(len(sizes)))
            blocks[len(sizes)] = block
            sizes.append(len(block))
        kept = np.flatnonzero(sizes)
        packed = [zlib.compress(pack(blocks[it]), 1) if it in blocks else self._bytes(it) for it in kept.tolist()]
        index = _renumbered(np.concatenate([np.asarray(self._index), *added]), np.array(sizes) > 0)
        self._packed, self._starts = np.frombuffer(b"".join(packed), np.uint8), np.cumsum([0, *map(len, packed)])
        self._sizes, self._index, self._recent, self._opened = np.array(sizes)[kept], index.data, {}, {}


def _hashed(key: object) -> int:
    return xxh3_64_intdigest(str(key).encode(errors="replace")) >> _BLOCK_BITS << _BLOCK_BITS


def _renumbered(index: Any, is_kept: Any) -> Any:
    """The index, sorted, after the blocks that are not kept have been dropped."""
    if not is_kept.all():
        numbers = (index & np.uint64((1 << _BLOCK_BITS) - 1)).astype(np.int64)
        index = (index - np.cumsum(~is_kept).astype(np.uint64)[numbers])[is_kept[numbers]]
    return np.sort(index, kind="stable")
