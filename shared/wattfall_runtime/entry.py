"""A journal entry: a header line and one line per event. Its hash covers exactly those bytes."""

import json
import time
import zlib
from collections.abc import Collection, Container, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from copy import copy
from datetime import UTC, datetime, timedelta
from functools import cache, lru_cache
from hashlib import sha256
from importlib.metadata import version
from typing import Any, NamedTuple, Self, TypeVar, cast

from pydantic_core import to_json

from wattfall_core.events.base import Event, check_known, decode, encode, type_of
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.turns import Absence, ServiceIdle, ServiceSubscribed
from wattfall_core.problems import BrokenJournal, NewerJournal

FORMAT = 2  # which gives each follower a lane of its own
_FIRST_FORMAT = 1  # an answer that needs no more keeps it, so that older services read on until intake is upgraded
# Who is asked in a turn rests on this set, so it changes only with the format.
_NO_NEWS = frozenset({ServiceIdle, ServiceSubscribed})
_SMALL_WINDOW = 11  # bits
_WORTH_A_THREAD = 128 << 10  # bytes
_E = TypeVar("_E", bound=Event)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_ALTERED = "has been altered: it does not match its hash"
_LISTS = dict.fromkeys(("after", "answerers", "followers", "standing_by"), list)  # of hashes or services' names
_HEADER_TYPES = {"turn": int, "step": int, "author": str, "lane": str, "ahead": str, "follows": bool, **_LISTS}


class Place(NamedTuple):
    """Where an entry stands, who may write it, and the hashes of the entries that it follows."""

    turn: int
    step: int
    author: str
    after: tuple[str, ...]
    lane: str = ""  # the follower whose own lane it is in, if any

    @property
    def position(self) -> tuple[int, int]:
        return self.turn, self.step

    def __str__(self) -> str:
        return f"turn {self.turn}, step {self.step}"


class Plan(NamedTuple):
    """Who answers a turn. The next turn waits for the answerers, and not for the followers.

    The follower that is `ahead` does not wait for the others either. Turns of the first format have none.
    `standing_by` are the last of the answerers, which are asked only if an earlier one has had news.
    """

    answerers: tuple[str, ...]
    followers: tuple[str, ...]
    ahead: str = ""
    standing_by: tuple[str, ...] = ()


class Stamp(NamedTuple):
    """The release that wrote an entry, and the wall clock then. It is kept beside the entry, outside its hash."""

    release: str
    written: str

    @classmethod
    def now(cls) -> Self:
        return cls(_release(), _written(time.time_ns() // 1_000_000))


@lru_cache(maxsize=1)  # a store writes many entries in a millisecond
def _written(milliseconds: int) -> str:
    return (_EPOCH + timedelta(milliseconds=milliseconds)).isoformat(timespec="milliseconds")


@cache
def _release() -> str:
    return version("wattfall")


@cache
def _tag_of(kind: type[Event]) -> bytes:
    return b"%s %d " % (kind.__name__.encode(), kind.version)


def _check_types(header: dict[str, Any]) -> None:
    """Raises TypeError unless each field of an entry's header that is known here has its type."""
    for name, value in header.items():
        is_of_its_type = type(value) is _HEADER_TYPES.get(name, type(value))
        if not is_of_its_type or (name in _LISTS and any(type(it) is not str for it in value)):
            raise TypeError(name)


class Entry:
    """What one service said in one step of a turn. Its events are parsed only when somebody asks for them."""

    __slots__ = (
        "_events",
        "_lines",
        "_packing",
        "data",
        "follows",
        "hash",
        "is_voided",
        "kinds",
        "left_out",
        "place",
        "plan",
        "stamp",
    )

    def __init__(self, data: bytes, stamp: Stamp | None = None) -> None:
        self.data, self.stamp = data, stamp or Stamp.now()
        self.hash, self.is_voided = sha256(data).hexdigest(), False
        self._packing: Future[bytes] | None = None
        first, *self._lines = data.split(b"\n")
        try:
            header = json.loads(first)
            if header["format"] > FORMAT:
                raise NewerJournal(f"an entry of format {header['format']}")
            _check_types(header)
            after, lane = tuple(header["after"]), header.get("lane", "")
            self.place = Place(header["turn"], header["step"], header["author"], after, lane)
            self.follows: bool = header.get("follows", False)
            self.plan: Plan | None = None
            if not self.place.step:
                named = tuple(header["answerers"]), tuple(header["followers"])
                self.plan = Plan(*named, header.get("ahead", ""), tuple(header.get("standing_by", ())))
            self.kinds = [type_of(line) for line in self._lines]
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise BrokenJournal("an entry's header, or the type of one of its events, is malformed") from error
        self._events: list[Event | None] = [None] * len(self._lines)
        self.left_out: Collection[type[Event]] = ()  # the types of the events that its reader did not keep

    @classmethod
    def write(cls, place: Place, events: Sequence[Event], plan: Plan | None = None, follows: bool = False) -> Self:
        """Make a new entry from events. Nothing is parsed, since its author has all the parts at hand."""
        turn, step, author, after, lane = place
        number = FORMAT if plan or lane else _FIRST_FORMAT
        header = {"format": number, "turn": turn, "step": step, "author": author, "after": after}
        if plan:
            header |= {"answerers": plan.answerers, "followers": plan.followers, "ahead": plan.ahead}
        if plan and plan.standing_by:
            header["standing_by"] = plan.standing_by
        if lane:
            header["lane"] = lane
        if follows:
            header["follows"] = True
        entry = cls.__new__(cls)
        entry.data, entry.stamp = b"\n".join([to_json(header), *map(encode, events)]), Stamp.now()
        entry.hash, entry.place, entry.plan, entry.follows = sha256(entry.data).hexdigest(), place, plan, follows
        entry.kinds, entry._events, entry._lines = list(map(type, events)), list(events), []
        entry.is_voided, entry.left_out, entry._packing = False, (), None
        return entry

    @classmethod
    def unpack(cls, packed: bytes, stored_hash: str, stamp: Stamp, where: str) -> Self:
        """Read what `packed` gave, and check it against the hash that was stored with it."""
        try:
            entry = cls(data := zlib.decompress(packed), stamp)
        except NewerJournal:
            if sha256(data).hexdigest() == stored_hash:
                raise
            raise BrokenJournal(f"{where} {_ALTERED}") from None
        except (zlib.error, TypeError, BrokenJournal) as error:
            raise BrokenJournal(f"{where} cannot be read: {error}") from None
        if entry.hash != stored_hash:
            raise BrokenJournal(f"{where} {_ALTERED}")
        return entry

    def pack_ahead(self) -> bool:
        """Have a large entry compressed on another core, while the services apply it. False for a small one."""
        if len(self.data) > _WORTH_A_THREAD:
            packer = ThreadPoolExecutor(1)
            self._packing = packer.submit(zlib.compress, self.data, 1)
            packer.shutdown(wait=False)
        return self._packing is not None

    def packed(self) -> bytes:
        """The compressed bytes that a back end stores."""
        if self._packing:
            return self._packing.result()
        if len(self.data) > 1 << _SMALL_WINDOW:
            return zlib.compress(self.data, 1)
        # Most entries are small, and setting up zlib's usual tables takes several times as long as compressing one.
        packer = zlib.compressobj(1, wbits=_SMALL_WINDOW, memLevel=3)
        return packer.compress(self.data) + packer.flush()

    @property
    def is_empty(self) -> bool:
        return not self.kinds

    @property
    def has_news(self) -> bool:
        """Whether it says anything more than that its author is idle."""
        return not _NO_NEWS.issuperset([*self.kinds, *self.left_out])

    @property
    def inputs_taken(self) -> int:
        """How many inputs from outside the services it takes."""
        return sum(issubclass(it, Input) and not issubclass(it, Absence) for it in self.kinds) if self.plan else 0

    @property
    def lines(self) -> list[bytes]:
        """Each event as it is stored."""
        return self._lines or self.data.split(b"\n")[1:]

    def tags(self) -> Iterable[bytes]:
        """The type and version of each event, as its line begins. They need not be known here."""
        return (it[:100].partition(b"{")[0] for it in self._lines) if self._lines else map(_tag_of, self.kinds)

    def check_known(self) -> None:
        """Raises NewerJournal unless each event's type and version is known here."""
        for line in self._lines:
            check_known(line)

    def answered_by(self, count: int) -> Self:
        """A copy of an opening whose plan names only its first answerers. Readers get this if no more were asked."""
        assert self.plan
        entry = copy(self)
        entry.plan = self.plan._replace(answerers=self.plan.answerers[:count])
        return entry

    def voiding(self, lines: Container[bytes]) -> Self:
        """A copy without these events, and with the same place and hash. Readers get this of a failed turn."""
        entry = copy(self)
        entry._lines = [it for it in self.lines if it not in lines]
        entry.kinds, entry._events = list(map(type_of, entry._lines)), [None] * len(entry._lines)
        entry.is_voided = True
        return entry

    def each(self, kind: type[_E]) -> Iterator[_E]:
        """The events of one type."""
        return cast(Iterator[_E], self.events({kind}))

    def events(self, wanted: Container[type[Event]] | None = None) -> Iterator[Event]:
        """The events of the wanted types. Others are never parsed."""
        for index, kind in enumerate(self.kinds):
            if wanted is None or kind in wanted:
                event = self._events[index]
                if event is None:
                    event = self._events[index] = decode(self._lines[index])
                yield event
