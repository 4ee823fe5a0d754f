"""The two interfaces that a back end provides. This module stays light: reports import it."""

from collections.abc import AsyncIterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    from wattfall.runtime.entry import Entry

PROGRESS = "progress"  # the collection that says how far each service's documents reach
LAYOUT = 2  # of the status documents and of a store's tables. Books of an older one publish all their documents again


class Document(NamedTuple):
    """A whole status document as of a turn and step. One with no body is removed."""

    collection: str
    key: str
    version: tuple[int, int]
    body: dict[str, Any] | None


class Journal(Protocol):
    async def append(self, entries: Sequence["Entry"]) -> None:
        """Return once the entries are durable. An entry whose place was taken never stands."""

    def read(self) -> AsyncIterator["Entry"]:
        """Every entry so far, in the order of writing."""


class StatusStore(Protocol):
    """Holds only what can be rebuilt from the journal."""

    async def put(self, documents: Sequence[Document]) -> None:
        """Store each document, unless a newer version of it is there."""

    async def get(self, collection: str, key: str) -> dict[str, Any] | None: ...

    async def listing(self, collection: str) -> list[dict[str, Any]]:
        """A collection's documents, in the order of their keys."""


async def published_positions(status: StatusStore) -> dict[str, tuple[int, int]]:
    """The turn and step that each service's documents reach."""
    return {it["service"]: (it["turn"], it["step"]) for it in await status.listing(PROGRESS)}
