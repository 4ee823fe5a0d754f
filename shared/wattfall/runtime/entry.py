"""A journal entry: a header line and one line per event. Its hash covers exactly those bytes."""

import json
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from hashlib import sha256
from typing import Self

from wattfall.events.base import Event, decode, encode, type_of
from wattfall.problems import BrokenJournal

FORMAT = 1


@dataclass(frozen=True, slots=True)
class Place:
    """Where an entry stands, who may write it, and the hashes of the entries that it follows."""

    turn: int
    step: int
    author: str
    after: tuple[str, ...]

    @property
    def position(self) -> tuple[int, int]:
        return self.turn, self.step

    def __str__(self) -> str:
        return f"turn {self.turn}, step {self.step}"


@dataclass(frozen=True, slots=True)
class Plan:
    """Who answers a turn. The next turn waits for the answerers, and not for the followers."""

    answerers: tuple[str, ...]
    followers: tuple[str, ...]


class Entry:
    __slots__ = ("_events", "_kinds", "_lines", "data", "follows", "hash", "place", "plan")

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.hash = sha256(data).hexdigest()
        first, *self._lines = data.split(b"\n")
        try:
            header = json.loads(first)
            if header["format"] > FORMAT:
                raise BrokenJournal(f"an entry has format {header['format']}; upgrade Wattfall to read it")
            self.place = Place(header["turn"], header["step"], header["author"], tuple(header["after"]))
            self.follows: bool = header.get("follows", False)
            self.plan = Plan(tuple(header["answerers"]), tuple(header["followers"])) if not self.place.step else None
            self._kinds = [type_of(line) for line in self._lines]
        except (ValueError, KeyError, TypeError) as error:
            raise BrokenJournal(f"an entry is malformed: {error!r}") from None
        self._events: list[Event | None] = [None] * len(self._lines)

    @classmethod
    def write(cls, place: Place, events: Sequence[Event], plan: Plan | None = None, follows: bool = False) -> Self:
        header = {"format": FORMAT, "turn": place.turn, "step": place.step, "author": place.author}
        header["after"] = place.after
        if plan:
            header |= {"answerers": plan.answerers, "followers": plan.followers}
        if follows:
            header["follows"] = True
        entry = cls(b"\n".join([json.dumps(header, separators=(",", ":")).encode(), *map(encode, events)]))
        entry._events = list(events)
        return entry

    @property
    def is_empty(self) -> bool:
        return not self._lines

    def events(self, wanted: Container[type[Event]] | None = None) -> Iterator[Event]:
        """The events of the wanted types. Others are never parsed."""
        for index, kind in enumerate(self._kinds):
            if wanted is None or kind in wanted:
                event = self._events[index]
                if event is None:
                    event = self._events[index] = decode(self._lines[index])
                yield event
