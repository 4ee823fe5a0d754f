"""Work that a service can hand to workers, because it divides by key and is a pure function of the journal's lead lane.

The service asks questions, and the workers reply. Neither is journalled, and a question can be asked again at no harm.
The runtime may import no service, so it carries both as bytes between these two interfaces.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping

from wattfall_core.service import Service

PARTITIONS = 12  # so that 1, 2, 3, 4, 6 or 12 workers have even shares
# Puts a question to each of some partitions, as of the entries that the service has read, and waits for the replies.
Ask = Callable[[Mapping[int, bytes]], dict[int, bytes]]


class WorkFailed(Exception):
    """A worker could not reply. That fails the service's answer, as the same fault would in its own process."""


class GoneTooFar(Exception):
    """A share has applied what a question leaves out, so it must read the journal again."""


class Delegating(Service):
    """A service with long work, which it does in its own process unless it `has_workers`.

    On a cluster the runtime does that work in a thread, and only there may the service ask its workers.
    """

    def __init__(self, has_workers: bool = False) -> None:
        super().__init__()
        self.has_workers = has_workers

    def connect(self, ask: Ask | None) -> None:
        """Give it the way to its workers for one piece of work, or take that away."""
        raise NotImplementedError

    def has_long_work(self) -> bool:
        """Whether an answer to the events that it has applied may take long, or ask the workers."""
        raise NotImplementedError

    def must_prepare(self) -> bool:
        """Whether its changed documents wait for `prepare`."""
        raise NotImplementedError

    def prepare(self) -> None:
        """Do the long work behind its changed documents, so that rendering them asks no worker."""
        raise NotImplementedError

    def lacking_details(self) -> int:
        """How many keys lack details, which only some documents show. They are fetched after the others are out."""
        raise NotImplementedError

    def awaits_details(self, name: tuple[str, str]) -> bool:
        """Whether the document of this collection and key shows details that are lacking."""
        raise NotImplementedError

    def fetch_details(self, most: int) -> None:
        """Ask the workers for the details of at most so many keys, and mark the documents that they change."""
        raise NotImplementedError

    def slimmed(self, line: bytes) -> bytes:
        """An event's line in the journal, without what only its workers need."""
        raise NotImplementedError


class Share(ABC):
    """What one worker knows of the keys in some partitions. It does no I/O."""

    def __init__(self, partitions: Collection[int], name: str) -> None:
        """`name` is one that no other share has had."""
        self.partitions, self.name = partitions, name

    @abstractmethod
    def slimmed(self, line: bytes) -> bytes:
        """What to keep of a line of a large entry for `read`, if the entry comes to stand. Blank for nothing."""

    @abstractmethod
    def read(self, lines: list[bytes]) -> None:
        """Apply the events of the lead lane's next entry."""

    @abstractmethod
    def reply(self, partition: int, question: bytes) -> bytes:
        """Reply as of the entries that it has read. Raises GoneTooFar if an earlier question has ruled that out."""
