"""The two interfaces that a back end provides. This module stays light: reports import it."""

from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, runtime_checkable
from zlib import crc32

from wattfall_core.catalogue import COMMON_REPORTS, DECLARATIONS, REPORTS, collections_of

if TYPE_CHECKING:
    from wattfall_runtime.entry import Entry

PROGRESS = "progress"  # the collection that says how far each service's documents reach


class Document(NamedTuple):
    """A whole status document as of a turn and step. One with no body is removed."""

    collection: str
    key: str
    version: tuple[int, int]
    body: dict[str, Any] | None


class Journal(Protocol):
    """The market's append-only log of entries: the books."""

    async def append(self, entries: Sequence["Entry"]) -> None:
        """Return once the entries are durable. An entry whose place was taken never stands."""

    def read(self) -> AsyncIterator["Entry"]:
        """Every entry so far, in the order of writing."""


class StatusStore(Protocol):
    """Reads the documents behind the reports. All of them can be rebuilt from the journal."""

    async def get(self, collection: str, key: str) -> dict[str, Any] | None: ...

    async def listing(self, collection: str) -> list[dict[str, Any]]:
        """A collection's documents, in the order of their keys."""


class Bookmark(NamedTuple):
    """How far a reader has followed a collection's changes. Numbers of different histories cannot be compared."""

    history: str
    number: int


@runtime_checkable
class VersionedStatus(StatusStore, Protocol):
    """What a back end's store also offers: versions, reading in bounded memory, and what has changed."""

    async def document(self, collection: str, key: str) -> Document | None:
        """The document with its version, even if it has been removed."""

    def documents(
        self, collection: str, keys: Collection[str] | None = None, mentioning: Collection[str] = ()
    ) -> AsyncIterator[list[Document]]:
        """All the documents, or those with these keys, in batches and in the order of keys. Removed ones come too.

        With `mentioning`, those whose text has none of these are passed over without being parsed.
        """

    async def changes(self, report: str, since: Bookmark | None) -> tuple[Bookmark, Collection[str] | None]:
        """A bookmark for now, and the keys written since the given one, or None if those are not known."""


class WritableStatusStore(StatusStore, Protocol):
    async def put(self, documents: Sequence[Document]) -> None:
        """Store each document, unless a newer version of it is there."""


@cache
def layout_of(service: str) -> str:
    """A digest of the service's reports and their columns. When it changes, all its documents are published again."""
    specs = [(it, REPORTS[it].spec if it in REPORTS else "") for it in (*collections_of(service), *COMMON_REPORTS)]
    return f"{crc32(repr(sorted(specs)).encode()):08x}"


def is_current(progress: Mapping[str, Any]) -> bool:
    """Whether a service's documents have the reports and columns that this installation declares."""
    return progress.get("service") in DECLARATIONS and progress.get("layout") == layout_of(progress["service"])


async def is_unfilled(status: StatusStore, report: str) -> bool:
    """Whether the books were last played before the report's service had the reports that it declares now."""
    owners = {name for name, it in DECLARATIONS.items() if report in it.reports}
    progress = await status.listing(PROGRESS)
    return bool(progress and owners - {it["service"] for it in progress if is_current(it)})


async def published_positions(status: StatusStore, current_only: bool = False) -> dict[str, tuple[int, int]]:
    """The turn and step that each service's documents reach."""
    listed = (it for it in await status.listing(PROGRESS) if not current_only or is_current(it))
    return {it["service"]: (it["turn"], it["step"]) for it in listed}


def reporting_services(reported: Collection[str]) -> list[str]:
    """The services whose progress counts. One that waits for a first input need not be deployed, until it has run."""
    return [name for name, it in DECLARATIONS.items() if name in reported or not it.wakes_on]


def staleness(progress: Sequence[Mapping[str, Any]], last_turn: int = 0) -> str:
    """Why the reports may be out of date, from the progress documents, or blank if they are current.

    `last_turn` is how far the journal is known to reach.
    """
    turns = {it["service"]: int(it["turn"]) for it in progress}
    last_turn = max([last_turn, *turns.values()])
    behind = ", ".join(name for name in reporting_services(turns) if turns.get(name, 0) < last_turn)
    stale = {it.get("stale", "") for it in progress if it["turn"] == last_turn}
    stale -= {it for it in stale for other in stale if it != other and it in other}  # credit's covers the forecast's
    return " ".join(filter(None, [behind and f"The reports of {behind} are behind the journal.", *sorted(stale)]))
