"""All the services on a copy of the books. What they decide is applied, and kept nowhere."""

from collections.abc import AsyncIterator, Sequence
from typing import Any

from wattfall_core.problems import BadInput, Problem
from wattfall_core.state import Fold
from wattfall_runtime.embedded import Embedded
from wattfall_runtime.entry import Entry
from wattfall_runtime.ports import Document
from wattfall_runtime.worker import UNSEEN, Worker


class Copy(Embedded):
    """It starts empty, and holds no journal: give it the real one's entries with `accept`, then `play` on."""

    def __init__(self, onlooker: Fold) -> None:
        super().__init__(_Nowhere(), _Nowhere(), Worker.of_each_service(UNSEEN))
        self._onlooker = onlooker

    async def _rebuild(self, names: Sequence[str]) -> None:
        cause = f"{' and '.join(names)} could not answer on {self.intake.market.today}, so it has no result"
        raise BadInput([Problem("the study", cause)])

    def _read(self, entry: Entry) -> None:
        super()._read(entry)
        for event in entry.events(self._onlooker.events):
            self._onlooker.apply(event)


class _Nowhere:
    """A journal and a status store that keep nothing."""

    async def append(self, entries: Sequence[Entry]) -> None:
        pass

    async def read(self) -> AsyncIterator[Entry]:
        for entry in list[Entry]():
            yield entry

    async def put(self, documents: Sequence[Document]) -> None:
        pass

    async def get(self, collection: str, key: str) -> dict[str, Any] | None:
        return None

    async def listing(self, collection: str) -> list[dict[str, Any]]:
        return []
