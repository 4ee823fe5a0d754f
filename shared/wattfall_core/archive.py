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
_CHUNK_BYTES = 8 << 20  # a chunk of this size is not joined to a later one
_INDEX_RATIO = 8


class Archive(MutableMapping[K, V]):
    """Acts as a dict does, order included. A snapshot holds it in compressed blocks, each unpacked on first use.

    A block is pickled by itself, so a value must share nothing that changes: let other indexes hold its key. Blocks lie
    in read-only chunks, which snapshots share and leave on disk (see `packing`). A changed block moves to a new chunk.
    """

    def __init__(self, per_block: int = 256) -> None:
        self._per_block = per_block
        self._recent: dict[K, V] = {}  # added since the last snapshot
        self._opened: dict[int, dict[K, V]] = {}
        self._chunks: list[Any] = []
        self._places = np.empty((0, 3), np.int64)  # each block's chunk, and its start and end there
        self._sizes = np.empty(0, np.int64)  # how many keys each block had when it was packed
        self._indexes: list[memoryview] = []  # a large one that seldom changes, and perhaps a small one of later keys
        self._classes: set[type] = set()  # that its blocks name, so that a snapshot knows them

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
        return vars(self) | {"_indexes": [np.asarray(it) for it in self._indexes]}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _indexes=[it.data for it in state["_indexes"]])

    def _home(self, key: K) -> dict[K, V]:
        """The dict that holds the key, or that would take it. The sorted indexes of hashes say which block to open."""
        if not self._indexes or key in self._recent:
            return self._recent
        first = _hashed(key)
        for index in self._indexes:
            at = bisect_left(index, first)
            while at < len(index) and not (number := index[at] - first) >> _BLOCK_BITS:
                if key in (block := self._block(number)):
                    return block
                at += 1
        return self._recent

    def _block(self, number: int) -> dict[K, V]:
        if number not in self._opened:
            self._opened[number] = unpack(zlib.decompress(self._bytes(number))) if self._sizes[number] else {}
        return self._opened[number]

    def _bytes(self, number: int) -> Any:
        chunk, start, end = self._places[number].tolist()
        return self._chunks[chunk].data[start:end]

    def _seal(self) -> None:
        """Pack what is recent or has changed."""
        if not (self._recent or self._opened):
            return
        blocks, recent, added = dict(self._opened), iter(self._recent.items()), []
        sizes = [len(blocks[it]) if it in blocks else size for it, size in enumerate(self._sizes.tolist())]
        while block := dict(islice(recent, self._per_block)):
            added.append(np.fromiter(map(_hashed, block), np.uint64) | np.uint64(len(sizes)))
            blocks[len(sizes)] = block
            sizes.append(len(block))
        packed = {number: zlib.compress(pack(it, self._classes), 1) for number, it in blocks.items() if it}
        changed = {
            number: it for number, it in packed.items() if number not in self._opened or it != self._bytes(number)
        }
        self._sizes, self._recent, self._opened = np.array(sizes, np.int64), {}, {}
        self._places = np.pad(self._places, ((0, len(added)), (0, 0)))
        self._store(changed)
        self._index(added)

    def _store(self, packed: dict[int, Any]) -> None:
        """Put these blocks in a new chunk, with those of each chunk that is half unused, or small beside it.

        So chunks stay few, and a block is seldom moved.
        """
        places, stays = self._places, self._sizes > 0
        stays[list(packed)] = False
        used = np.bincount(places[stays, 0], places[stays, 2] - places[stays, 1], len(self._chunks))
        kept, size = list[int](), sum(map(len, packed.values()))
        for chunk in reversed(range(len(self._chunks))):
            if 2 * used[chunk] > len(self._chunks[chunk]) and used[chunk] > min(size, _CHUNK_BYTES):
                kept.insert(0, chunk)
                continue
            packed |= {it: self._bytes(it) for it in np.flatnonzero(stays & (places[:, 0] == chunk)).tolist()}
            size += used[chunk]
        places[:, 0] = np.searchsorted(kept, places[:, 0])
        self._chunks = [self._chunks[it] for it in kept]
        if packed:
            ends = np.cumsum([0, *map(len, packed.values())])
            places[list(packed)] = np.column_stack([np.full(len(packed), len(kept)), ends[:-1], ends[1:]])
            self._chunks.append(np.frombuffer(b"".join(packed.values()), np.uint8))

    def _index(self, added: list[Any]) -> None:
        """Add entries to the small index. Once that is not small, or many blocks are empty, make one index of both."""
        large, *small = [np.asarray(it) for it in self._indexes] or [np.empty(0, np.uint64)]
        is_kept, later = self._sizes > 0, [*small, *added]
        if _INDEX_RATIO * sum(map(len, later)) > len(large) or 2 * is_kept.sum() < len(is_kept):
            indexes = [_sorted(_renumbered(np.concatenate([large, *later]), is_kept))]
            self._places, self._sizes = self._places[is_kept], self._sizes[is_kept]
        else:
            indexes = [large, _sorted(np.concatenate(later))] if added else [large, *small]
        self._indexes = [it.data for it in indexes if len(it)]


def _hashed(key: object) -> int:
    return xxh3_64_intdigest(str(key).encode(errors="replace")) >> _BLOCK_BITS << _BLOCK_BITS


def _renumbered(index: Any, is_kept: Any) -> Any:
    """The index after the blocks that are not kept have been dropped."""
    if is_kept.all():
        return index
    numbers = (index & np.uint64((1 << _BLOCK_BITS) - 1)).astype(np.int64)
    return (index - np.cumsum(~is_kept).astype(np.uint64)[numbers])[is_kept[numbers]]


def _sorted(index: Any) -> Any:
    index.sort(kind="stable")
    index.flags.writeable = False
    return index
