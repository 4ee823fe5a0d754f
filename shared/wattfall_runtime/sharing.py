"""A worker's share as the runtime sees it: the journal's entries in, replies out. It reads no further than it is asked.

So it stands where the service that asks does, also within a turn that is still open.
"""

import uuid
from collections.abc import Collection
from pkgutil import resolve_name

from wattfall_core.catalogue import WORKERS
from wattfall_core.delegation import GoneTooFar, Share
from wattfall_core.events.base import type_of
from wattfall_core.events.turns import TurnFailed
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry
from wattfall_runtime.environment import answer_seconds
from wattfall_runtime.failures import Watched

Position = tuple[int, int]


class ShareReader:
    """Feeds a new share the lead lane. Once it has raised anything, only another reader can go on."""

    def __init__(self, workers: str, partitions: Collection[int]) -> None:
        self.share: Share = resolve_name(WORKERS[workers])(partitions, uuid.uuid4().hex[:12])
        self._chain = Chain(with_followers=False)
        self.position = (0, 0)  # of the last entry that the share has read

    def slimmed(self, line: bytes) -> bytes:
        return line if type_of(line) is TurnFailed else self.share.slimmed(line)

    def needs_more(self, position: Position) -> bool:
        """Whether a service that stands there has read a lead entry that this has not been offered."""
        return self._chain.next_place.position <= position

    def is_past(self, position: Position) -> bool:
        return self._chain.reach > position

    def offer(self, entry: Entry) -> None:
        """Take the journal's next entry. Raises GoneTooFar if a turn fails of which the share has read a part."""
        for ready in self._chain.offer(entry):
            if ready.place.position > self.position:
                self._read(ready)
            elif ready.is_voided:
                raise GoneTooFar

    def reply(self, partition: int, question: bytes) -> bytes:
        """Reply as of all that it has been offered. A service asks within an open turn when it is to answer there."""
        for entry in self._chain.open_turn:
            if entry.place.position > self.position:
                self._read(entry)
        with Watched(answer_seconds()):
            return self.share.reply(partition, question)

    def _read(self, entry: Entry) -> None:
        with Watched(answer_seconds()):
            self.share.read(entry.lines)
        self.position = entry.place.position
