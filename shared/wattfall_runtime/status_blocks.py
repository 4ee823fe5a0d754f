"""How both back ends keep status documents: the recent ones singly, and the others in compressed blocks.

A block holds one range of a collection's keys. Neighbours are much alike, so they compress far better together than
apart. A recent document overrides its copy in a block, and all of a collection's recent ones are packed into the
blocks once they pass RECENT_BYTES. Documents only move into blocks, and blocks only split. So a reader that looks at
the recent documents first and at the blocks second misses nothing, even while another process packs.
"""

import json
import re
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import AsyncIterator, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from cramjam import DecompressionError, zstd

from wattfall_runtime.ports import Document

RECENT_BYTES = 1 << 20  # of one collection
BLOCK_BYTES = 64 << 10  # before compression. Reading one document decompresses its whole block
REMOVED = b"null"  # a removed document keeps its version, so that an older one cannot bring it back
_BLOCKS_PER_READ = 16
_DOCUMENTS_PER_BATCH = 500
_LEVEL = 3

Stored = tuple[str, int, int, bytes]  # a document's key, turn, step and JSON


class Block(NamedTuple):
    """The documents from `first_key` up to that of the next block. A collection's first block starts at ""."""

    first_key: str
    data: bytes

    @classmethod
    def of(cls, first_key: str, documents: Sequence[Stored]) -> "Block":
        """One line lists the keys and versions, and each further line is a body."""
        keys, turns, steps, bodies = zip(*documents, strict=True)
        header = json.dumps([keys, turns, steps], separators=(",", ":")).encode()
        return cls(first_key, bytes(zstd.compress(b"\n".join([header, *bodies]), _LEVEL)))

    def opened(self) -> list[Stored]:
        if not self.data:
            return []
        try:
            header, *bodies = bytes(zstd.decompress(self.data)).split(b"\n")
            return list(zip(*json.loads(header), bodies, strict=True))
        except (DecompressionError, ValueError) as error:
            raise OSError(f"the block of status documents from key {self.first_key!r} is damaged: {error}") from None


class BlockStatus(ABC):
    """The reading and packing of a `VersionedStatus`. A back end supplies the four abstract methods, and writes."""

    def __init__(self) -> None:
        self._room: dict[str, int] = {}  # bytes that each collection may take before it is measured again

    @abstractmethod
    async def _recent(self, collection: str, keys: Sequence[str] | None) -> Iterable[Stored]:
        """The recent documents, in the order of their keys: all, or those among some sorted keys."""

    @abstractmethod
    async def _recent_bytes(self, collection: str) -> int: ...

    @abstractmethod
    async def _blocks_from(self, collection: str, key: str, count: int) -> list[Block]:
        """Up to `count` blocks in order, from the one whose range has this key."""

    @abstractmethod
    async def raw(self, collection: str, key: str) -> bytes | None:
        """A body's JSON, unparsed."""

    async def get(self, collection: str, key: str) -> dict[str, Any] | None:
        return json.loads(body) if (body := await self.raw(collection, key)) else None

    async def document(self, collection: str, key: str) -> Document | None:
        found = [it async for batch in self.documents(collection, [key]) for it in batch]
        return found[0] if found else None

    async def listing(self, collection: str) -> list[dict[str, Any]]:
        return [it.body async for batch in self.documents(collection) for it in batch if it.body is not None]

    async def documents(
        self, collection: str, keys: Collection[str] | None = None, mentioning: Collection[str] = ()
    ) -> AsyncIterator[list[Document]]:
        mention = _any_of(mentioning)
        async for batch in self.stored(collection, keys):
            stored = [it for it in batch if mention.search(it[3])] if mentioning else batch
            bodies = json.loads(b"[%b]" % b",".join([it[3] for it in stored]))
            yield [Document(collection, it[0], it[1:3], body) for it, body in zip(stored, bodies, strict=True)]

    def stored(self, collection: str, keys: Collection[str] | None = None) -> AsyncIterator[list[Stored]]:
        """Like `documents`, but unparsed."""
        return self._all(collection) if keys is None else self._some(collection, sorted(keys))

    async def _all(self, collection: str) -> AsyncIterator[list[Stored]]:
        recent = iter(await self._recent(collection, None))
        ahead, start = next(recent, None), ""
        while True:
            blocks = await self._blocks_from(collection, start, _BLOCKS_PER_READ + 1) or [Block("", b"")]
            ends = [*(it.first_key for it in blocks[1:]), None]
            for block, end in islice(zip(blocks, ends, strict=True), _BLOCKS_PER_READ):
                batch: list[Stored] = []
                packed = block.opened()[::-1]
                while ahead and (end is None or ahead[0] < end):
                    while packed and packed[-1][0] <= ahead[0]:
                        if (older := packed.pop())[0] != ahead[0]:
                            batch.append(older)
                    batch.append(ahead)
                    ahead = next(recent, None)
                    if len(batch) >= _DOCUMENTS_PER_BATCH:  # a store of an older layout has no blocks at all
                        yield batch
                        batch = []
                yield batch + packed[::-1]
            if len(blocks) <= _BLOCKS_PER_READ:
                return
            start = blocks[-1].first_key

    async def _some(self, collection: str, keys: Sequence[str]) -> AsyncIterator[list[Stored]]:
        for start in range(0, len(keys), _DOCUMENTS_PER_BATCH):
            part = keys[start : start + _DOCUMENTS_PER_BATCH]
            found = {it[0]: it for it in await self._recent(collection, part)}
            found |= await self._packed(collection, [it for it in part if it not in found])
            yield sorted(found.values())

    async def _packed(self, collection: str, keys: Iterable[str]) -> dict[str, Stored]:
        """What the blocks hold for these keys."""
        found: dict[str, Stored] = {}
        async for block, inside in self._blocks_of(collection, sorted(keys)):
            wanted = set(inside)
            found |= {it[0]: it for it in block.opened() if it[0] in wanted}
        return found

    async def _packed_body(self, collection: str, key: str) -> bytes:
        blocks = await self._blocks_from(collection, key, 1)
        return next((it[3] for block in blocks for it in block.opened() if it[0] == key), REMOVED)

    async def _blocks_of(self, collection: str, keys: Sequence[str]) -> AsyncIterator[tuple[Block, Sequence[str]]]:
        """Each block whose range has some of these sorted keys, with those."""
        start = 0
        while start < len(keys):
            block, *following = await self._blocks_from(collection, keys[start], 2) or [Block("", b"")]
            end = bisect_left(keys, following[0].first_key, start) if following else len(keys)
            yield block, keys[start:end]
            start = end

    async def _is_full(self, collection: str, coming: int) -> bool:
        """Whether it is time to pack, as so many more bytes come. Most replace others, so they are only a hint."""
        self._room[collection] = self._room.get(collection, 0) - coming
        if self._room[collection] >= 0:
            return False
        room = RECENT_BYTES - await self._recent_bytes(collection)
        self._room[collection] = RECENT_BYTES if room < 0 else max(room, RECENT_BYTES // 4)
        return room < 0

    async def _repacked(self, collection: str, documents: Mapping[str, Stored]) -> list[Block]:
        """The blocks to write so that they hold these documents too, each unless a newer version is there."""
        blocks: list[Block] = []
        async for block, keys in self._blocks_of(collection, sorted(documents)):
            merged = {it[0]: it for it in block.opened()}
            keep_newest(merged, map(documents.__getitem__, keys))
            blocks += _split(block.first_key, sorted(merged.values()))
        return blocks


def _any_of(texts: Iterable[str]) -> re.Pattern[bytes]:
    """Finds the texts in JSON, whether or not its writer escaped what is beyond ASCII."""
    forms = {json.dumps(it, ensure_ascii=is_escaped)[1:-1] for it in texts for is_escaped in (True, False)}
    return re.compile("|".join(map(re.escape, forms)).encode())


def keep_newest(kept: dict[str, Stored], documents: Iterable[Stored]) -> None:
    """Add documents by key. Of two with the same version, the later stands."""
    for it in documents:
        if not (old := kept.get(it[0])) or it[1:3] >= old[1:3]:
            kept[it[0]] = it


def _split(first_key: str, documents: Sequence[Stored]) -> Iterator[Block]:
    """Blocks of even sizes, so that a block that keeps growing leaves no trail of small ones."""
    total = sum(len(it[3]) + len(it[0]) for it in documents)
    most, start, size = total / max(1, round(total / BLOCK_BYTES)), 0, 0
    for at, (key, _, _, body) in enumerate(documents):
        if size and (size >= most or len(body) > BLOCK_BYTES):
            yield Block.of(first_key, documents[start:at])
            first_key, start, size = key, at, 0
        size += len(body) + len(key)
    yield Block.of(first_key, documents[start:])
