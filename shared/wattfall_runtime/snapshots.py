"""Snapshots: one service's state between two turns, saved so that a start need not read the whole journal.

A snapshot is only a cache: when in doubt, it is not used. It has three parts.

- The header is plain data: what wrote it, and where in the journal it stands.
- The head is the state's pickle (see `wattfall_core.packing`), and then a line that lists its blocks.
- The blocks are the state's closed history. They lie in a `History` that later snapshots share and add to.

`snapshot_folder.py` keeps them in files, and `kafka/snapshot_topic.py` in a topic. `resuming.py` starts from them.
"""

import json
import logging
import secrets
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, Self
from weakref import WeakKeyDictionary

import numpy as np
from xxhash import xxh3_128, xxh3_128_hexdigest

from wattfall_core.catalogue import PACKAGES
from wattfall_core.packing import dump, load
from wattfall_core.service import Service
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry
from wattfall_runtime.state_versions import DATA_SUFFIXES, definition_of, name_of
from wattfall_runtime.worker import Worker

log = logging.getLogger(__name__)
FORMAT = 1  # of the three parts, and of what `Chain.saved` and `Worker.saved` give
DUE_BYTES = 2 << 20  # of entries since the last snapshot; fewer are read again in a moment
_SHORT_JOURNAL = 3  # times DUE_BYTES. It is replayed in about a second
_STATE_BYTES_PER_DUE = 4 << 20  # a larger state takes longer to write, and so is written less often
_ALIGNMENT = 16  # of a block, so that an array can be used where it lies
_UNUSED_BYTES = 1 << 20  # that a history may always hold

Place = tuple[int, int]  # of a block in a history: its offset and its length
# By service, the digests of the blocks that its last snapshot had, by address. So a save need not read them again.
_DIGESTS: WeakKeyDictionary[Service, dict[tuple[int, int], tuple[str, Any]]] = WeakKeyDictionary()


class Header(NamedTuple):
    format: int
    service: str
    code: str  # the fingerprint of all the code that wrote it
    version: str  # of the service's state. Blank if only that very code may use it
    has_workers: bool  # a service that leaves work to other processes keeps another state
    day: str  # the market's
    chain: dict[str, Any]
    has_all_lanes: bool  # whether that chain has read both followers' entries
    worker: dict[str, Any]
    bookmark: Any  # where its back end reads on
    checksum: str  # of the pickle and its blocks' digests
    pickle_bytes: int
    work_bytes: int  # of the pickle, not counting its arrays

    @classmethod
    def of(cls, fields: dict[str, Any]) -> Self:
        if fields["format"] != FORMAT:
            raise ValueError("it has another format")
        return cls(**fields)

    @property
    def turn(self) -> int:
        return int(self.chain["position"][0])

    @property
    def is_by_this_code(self) -> bool:
        return self.code == fingerprint().hex()

    def suits(self, fresh: Service, recorded_only: bool = False) -> bool:
        """Whether replaying the journal into this new service would give the same state.

        With `recorded_only` it may lack what the service leaves to workers.
        """
        if self.service != fresh.name or not (
            recorded_only or self.has_workers == getattr(fresh, "has_workers", False)
        ):
            return False
        return self.is_by_this_code or "" != self.version == definition_of(self.service).version

    def is_like(self, other: "Header") -> bool:
        """Whether the code that wrote the other could use this one."""
        is_same = self.code == other.code or self.version == other.version != ""
        return is_same and self.has_workers == other.has_workers

    def is_shown_by(self, published: tuple[int, int]) -> bool:
        """Whether the status store has all documents up to here. Lost ones can only come from an earlier start."""
        return tuple(self.worker["position"]) <= published


class History(NamedTuple):
    """A run of bytes that is only added to, with the places of the blocks that its latest snapshot uses."""

    name: str
    size: int
    places: dict[str, Place]  # by digest


class Snapshot(NamedTuple):
    """A snapshot that is about to be stored. Its pickle shares arrays with the service, which must not go on yet."""

    header: Header
    pickled: list[memoryview]
    blocks: list[tuple[str, memoryview]]  # with their digests

    @classmethod
    def of(cls, worker: Worker, chain: Chain, bookmark: Any, has_all_lanes: bool, is_versioned: bool = True) -> Self:
        """Unless it `is_versioned`, only this very code may use it, which saves deriving the version."""
        assert is_settled(chain, [worker])
        service, saved = worker.service, worker.saved()
        dumped = dump(service)
        is_versioned = is_versioned and not saved["fault"]  # any release may mend a fault
        digests = _digests(service, dumped.history)
        size = sum(it.nbytes for it in dumped.pickled)
        header = Header(
            format=FORMAT,
            service=service.name,
            code=fingerprint().hex(),
            version=_version(service.name, dumped.classes) if is_versioned else "",
            has_workers=getattr(service, "has_workers", False),
            day=service.market.today.isoformat() if service.market.rules else "",
            chain=chain.saved(),
            has_all_lanes=has_all_lanes,
            worker=saved,
            bookmark=bookmark,
            checksum=_checksum(dumped.pickled, digests),
            pickle_bytes=size,
            work_bytes=size - dumped.array_bytes,
        )
        return cls(header, dumped.pickled, list(zip(digests, dumped.history, strict=True)))

    def detached(self) -> Self:
        """A copy that stays as it is while the service goes on."""
        return self._replace(pickled=[it if it.readonly else memoryview(bytes(it)) for it in self.pickled])

    def added_to(self, history: History | None) -> tuple[History, list[Any]]:
        """The history with this snapshot's blocks, and the bytes to append. One that is mostly unused is begun anew."""
        blocks = dict(self.blocks)
        places = {it: history.places[it] for it in blocks if it in history.places} if history else {}
        if not history or history.size > 2 * sum(length for _, length in places.values()) + _UNUSED_BYTES:
            history, places = History(secrets.token_hex(8), 0, {}), {}
        size, pieces = history.size, list[Any]()
        for digest, block in blocks.items():
            if digest not in places:
                pieces += (padding := bytes(-size % _ALIGNMENT)), block
                places[digest] = size + len(padding), block.nbytes
                size += len(padding) + block.nbytes
        return History(history.name, size, places), pieces

    def head(self, history: History) -> list[Any]:
        listed = [(digest, *history.places[digest]) for digest, _ in self.blocks]
        return [*self.pickled, json.dumps(listed).encode() + b"\n"]


def _version(service: str, classes: Iterable[type]) -> str:
    """The version of a state that holds these classes. Blank if it does not cover them all."""
    definition = definition_of(service)
    if definition.version and (strangers := sorted({name_of(it) for it in classes} - definition.parts)):
        log.warning("no later release can use the snapshot of %s, as it holds %s", service, strangers[0])
        return ""
    return definition.version


def is_settled(chain: Chain, workers: Iterable[Worker]) -> bool:
    """Whether the last turn is over and its documents are out. Only then can a snapshot be taken."""
    return chain.is_between_turns and all(it.position <= it.published for it in workers)


def unpacked(header: Header, head: BinaryIO, block_at: Callable[[str, Place], Any]) -> tuple[Service, dict[str, Place]]:
    """The service, and its blocks' places. Raises ValueError, with nothing unpickled, if the snapshot is damaged.

    `block_at` gives the read-only memory at a place in the history, once it has checked that against the digest.
    """
    head.seek(header.pickle_bytes)
    listed = [(digest, (offset, length)) for digest, offset, length in json.loads(head.readline())]
    if _checksum(read_pieces(head, (0, header.pickle_bytes)), [it for it, _ in listed]) != header.checksum:
        raise ValueError("it is damaged")
    blocks = {digest: block_at(digest, place) for digest, place in dict(listed).items()}
    head.seek(0)
    service: Service = load(head, [blocks[it] for it, _ in listed])
    _DIGESTS[service] = {_address(block): (digest, block) for digest, block in blocks.items()}
    return service, dict(listed)


def read_pieces(file: BinaryIO, place: Place) -> Iterator[bytes]:
    offset, length = place
    file.seek(offset)
    while piece := file.read(min(length, 1 << 18)):
        length -= len(piece)
        yield piece


def check(pieces: Iterable[Any], digest: str) -> None:
    if _checksum(pieces) != digest:
        raise ValueError("it is damaged")


def _checksum(pieces: Iterable[Any], digests: Iterable[str] = ()) -> str:
    whole = xxh3_128()
    for piece in pieces:
        whole.update(piece)
    whole.update("".join(digests).encode())
    return whole.hexdigest()


def _digests(service: Service, blocks: list[memoryview]) -> list[str]:
    known, addresses = _DIGESTS.get(service, {}), [_address(it) for it in blocks]
    # Each block is kept with its digest, so that no other can get its address.
    now = {at: known.get(at) or (xxh3_128_hexdigest(it), it) for at, it in zip(addresses, blocks, strict=True)}
    _DIGESTS[service] = now
    return [now[it][0] for it in addresses]


def _address(block: Any) -> tuple[int, int]:
    return np.frombuffer(block, np.uint8).__array_interface__["data"][0], len(block)


class Schedule:
    """Says when the next snapshot is due, by how much a start would have to read without it."""

    def __init__(self) -> None:
        self.unsaved_bytes = 0
        self._due_bytes, self._is_renewal_due = 0, False
        self._has_snapshots = False
        fingerprint()  # now, in case the code on disk is replaced while this process runs

    def note(self, entry: Entry) -> None:
        self.unsaved_bytes += len(entry.data)

    def rest_on(self, headers: Iterable[Header]) -> None:
        """Count from these snapshots. Another release's are renewed at once, since it takes longer to check them."""
        headers = list(headers)
        self._has_snapshots |= bool(headers)
        self._due_bytes = DUE_BYTES * (sum(it.work_bytes for it in headers) // _STATE_BYTES_PER_DUE)
        self._is_renewal_due = not all(it.is_by_this_code for it in headers)

    def is_due(self) -> bool:
        return self._is_renewal_due or self.unsaved_bytes >= DUE_BYTES + self._due_bytes

    def is_journal_short(self) -> bool:
        """Whether a replay of it all, once after an upgrade, costs so little that a snapshot need not outlive that.

        The journal's length is known only until the first snapshot.
        """
        return not self._has_snapshots and self.unsaved_bytes < _SHORT_JOURNAL * DUE_BYTES

    def start_over(self) -> None:
        self.unsaved_bytes, self._is_renewal_due = 0, False


@cache
def fingerprint() -> bytes:
    """A digest of our source and data files, of Python's version, and of every installed library's."""
    digest = xxh3_128(sys.version.encode())
    folders = [
        Path(str(spec.origin)).parent
        for it in ("wattfall_core", "wattfall_runtime", "wattfall_tables", *PACKAGES)
        if (spec := find_spec(it))
    ]
    for folder in folders:
        for path in sorted(it for it in folder.rglob("*") if it.suffix in (".py", *DATA_SUFFIXES)):
            digest.update(f"\0{path.relative_to(folder)}\0".encode() + path.read_bytes())
    libraries = Path(np.__file__).parents[1].glob("*.dist-info")
    digest.update(" ".join(sorted(it.name for it in libraries)).encode())
    return digest.digest()
