"""How a follower that is behind the journal can show some of its documents early."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

from wattfall_core.events.base import Event
from wattfall_core.state import Body

DocumentName = tuple[str, str]  # the collection and the key


class Preview(ABC):
    """Reads finished turns before its service does, and makes provisional status documents from them.

    Only a cluster uses it. What it shows depends on timing, so it must change nothing that the service's answers read.
    """

    consumes: frozenset[type[Event]]

    @abstractmethod
    def apply(self, event: Event) -> Iterable[DocumentName]:
        """Apply an event of the lead lane, and name the documents to show for it. Those must not depend on timing."""

    @abstractmethod
    def is_urgent(self, name: DocumentName) -> bool:
        """Whether a document goes before the others, and however busy the service is."""

    @abstractmethod
    def render(self, name: DocumentName) -> Body | None:
        """A provisional document, or None if there is nothing to base it on."""

    @abstractmethod
    def names(self) -> Iterable[DocumentName]:
        """Every document that an earlier instance could have left provisional."""

    @abstractmethod
    def show_final(self, names: Iterable[DocumentName]) -> None:
        """Mark the service's own versions of these documents as changed."""
