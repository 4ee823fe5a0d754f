"""What every input has: its source, its key and its time."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, time
from typing import ClassVar, Literal, NamedTuple

from wattfall_core.events.base import Event, event_types
from wattfall_core.model import Model, ParticipantId
from wattfall_core.problems import FailedLookup, Problem


class Source(Model):
    """Where an input came from. A file is named relative to the market folder."""

    file: str
    row: int | None = None

    def __str__(self) -> str:
        return f"{self.file}, row {self.row}" if self.row else self.file

    @property
    def is_record(self) -> bool:
        """Whether it is a record, such as in.prices@17, or a request to the API. Unlike a file, that never changes."""
        return re.fullmatch(r"in\.\w+@\d+|api:.+", self.file) is not None

    def problem(self, cause: str, column: str | None = None, code: str = "invalid") -> Problem:
        return Problem(self.file, cause, self.row, column, code=code)

    def not_found(self, cause: str, column: str | None, table: str, name: str = "") -> Problem:
        """The refusal of a row that refers to something which `table` does not have."""
        return FailedLookup(self.file, cause, self.row, column, code="unknown_name", table=table, name=name)


class Mention(NamedTuple):
    """A cell that names a participant."""

    participant_id: ParticipantId
    source: Source
    column: str


class Input(Event):
    """An event that comes from outside, such as a row of a table. Intake screens it, and takes it at its time."""

    revisable: ClassVar[bool] = False  # whether new content under a known key is a correction, or is refused
    key_column: ClassVar[str | None] = None
    starts_clock: ClassVar[bool] = False
    is_referred_to: ClassVar[bool] = False  # whether an input that takes effect sooner may be refused for lack of it
    rank: ClassVar[int] = 100  # inputs of one instant are taken in this order: what others refer to first
    answered_by: ClassVar[tuple[str, ...]] = ()  # the services that must answer it at once
    # Whether one person may withdraw it while it waits: it is no money, and its sender could replace it alone.
    one_person_withdraws: ClassVar[bool] = False
    # Who may send it to the API as rows or files. Nobody may send one that names who acted, or is the market's rules.
    sent_by: ClassVar[Literal["upstream", "operator", "nobody"]] = "nobody"
    # If an edit of its key's cells would leave the old row counting, how to undo that one. Intake then warns of edits.
    to_undo: ClassVar[str] = ""

    source: Source

    @property
    def key(self) -> str:
        """Names the input among those of its type, so that it is taken once."""
        raise NotImplementedError

    def effective(self, opening_time: time) -> datetime | None:
        """When it takes effect. None is from the start."""
        return None

    def needed_from(self) -> datetime | None:
        """When one that is known from the start would start the clock, if nothing else did so sooner."""
        return None

    def mentions(self) -> Iterator[Mention]:
        """The participants that it names, which intake checks are registered."""
        if participant_id := getattr(self, "participant_id", None):
            yield Mention(participant_id, self.source, "participant_id")

    def figures(self) -> object:
        """What an edit of its key leaves as it was, if it has `to_undo`. A zero or a blank counts for nothing."""
        return None

    def row_keys(self) -> bytes:
        """What names each of its rows, if it has `to_undo` and keeps many rows in a form of its own."""
        return b""

    def lost_rows(self, earlier: bytes) -> tuple[int, str]:
        """How many rows it lacks of those that had the `earlier` keys, and one of them in words."""
        return 0, ""

    def content(self) -> bytes:
        """What it says, without where it was written. Under one key, equal content is a repeat."""
        return self.__pydantic_serializer__.to_json(self, exclude={"source", "places"}, exclude_defaults=True)


def without(inputs: Iterable[Input], others: Iterable[Event]) -> list[Input]:
    """The inputs that are not among `others`. They are compared by identity, since comparing bulk inputs is slow."""
    ids = set(map(id, others))
    return [it for it in inputs if id(it) not in ids]


def input_types() -> list[type[Input]]:
    return [kind for kind in event_types().values() if issubclass(kind, Input) and kind is not Input]


class Places(Model):
    """The file and row of each line of a bulk input."""

    files: tuple[str, ...]
    file: tuple[int, ...]  # indexes into `files`
    row: tuple[int, ...]

    @classmethod
    def of(cls, sources: Sequence[Source]) -> "Places":
        return cls.at([it.file for it in sources], [it.row or 0 for it in sources])

    @classmethod
    def at(cls, files: Sequence[str], rows: Sequence[int]) -> "Places":
        numbers = {name: n for n, name in enumerate(sorted(set(files)))}
        return cls(files=tuple(numbers), file=tuple(map(numbers.__getitem__, files)), row=tuple(rows))

    def source(self, line: int) -> Source:
        return Source(file=self.files[self.file[line]], row=self.row[line])

    def mentions(self, participants: tuple[ParticipantId, ...], column: str) -> Iterator[Mention]:
        """The first mention of each participant."""
        for participant_id, line in dict(zip(participants[::-1], range(len(participants))[::-1], strict=True)).items():
            yield Mention(participant_id, self.source(line), column)
