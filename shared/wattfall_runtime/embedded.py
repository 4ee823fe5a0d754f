"""All the services in one process: on a store's books, or on a throwaway copy of them for a study."""

import time
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from datetime import date, datetime
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Self

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.turns import ServiceReturned, TurnOpened
from wattfall_core.problems import BadInput, BrokenJournal, Problem
from wattfall_core.service import Opener
from wattfall_core.state import Fold
from wattfall_runtime.chain import OPENER, Chain
from wattfall_runtime.entry import Entry
from wattfall_runtime.ports import Document, Journal, WritableStatusStore, published_positions
from wattfall_runtime.tracing import spans
from wattfall_runtime.worker import UNSEEN, Worker, opening

if TYPE_CHECKING:
    from wattfall_runtime.tracing.exporter import SpansOfRun

_must_rebuild = attrgetter("must_rebuild")
_SECONDS_PER_COMMIT = 0.2  # many turns share a commit; nothing is shown before its turn is durable


class Embedded:
    """Runs every service in this process: intake opens a turn, and the others answer it one after another.

    Entries are applied at once and written in batches. Documents are stored only after their entries are durable.
    """

    def __init__(
        self, journal: Journal, status: WritableStatusStore, workers: dict[str, Worker], chain: Chain | None = None
    ) -> None:
        self._journal, self.status, self.workers = journal, status, workers
        self._unwritten: list[Entry] = []
        self._taken = 0
        self._has_rebuilt = False  # since it last settled
        self._spans: SpansOfRun | None = None  # only for the real books, and never for a copy
        self.chain = chain or Chain()
        intake = workers[OPENER].service
        assert isinstance(intake, Opener)
        self.intake = intake

    @classmethod
    async def resume(cls, journal: Journal, status: WritableStatusStore) -> Self:
        """Rebuild every service from the journal. What was recorded stands: no rule runs again."""
        return await cls(journal, status, Worker.of_each_service()).catch_up(journal.read())

    async def catch_up(self, entries: AsyncIterator[Entry]) -> Self:
        """Apply the entries that the workers have not seen, and finish a turn that a crash left open."""
        published, current = [await published_positions(self.status, it) for it in (False, True)]
        for name, worker in self.workers.items():
            worker.mark_published(current.get(name, (0, 0)))
        self._spans = exporter.of_run() if (exporter := spans()) else None
        async for entry in entries:
            self.accept(entry)
            if self._spans:
                self._spans.read(entry)
        if (shown := max(published.values(), default=(0, 0))) > self.chain.reach:
            raise BrokenJournal(f"the journal ends at turn {self.chain.reach[0]}, but reports reach turn {shown[0]}")
        await self._finish_turn()  # until then intake does not know that turn's inputs, and would take them again
        return self

    async def play(
        self, inputs: Iterable[Input], until: datetime, on_day: Callable[[date], None] = lambda _: None
    ) -> int:
        """Take screened inputs and run the timetable, up to and including `until`. Gives the number of inputs taken."""
        committed, before = time.monotonic(), self._taken
        for events in self.intake.turns(self.intake.due_by(inputs, until), max(until, self.intake.market.now)):
            await self.take_turn(events)
            if time.monotonic() - committed > _SECONDS_PER_COMMIT:
                # Settling may write a snapshot, so that many failures do not each read the whole run again.
                await (self.settle() if self._has_rebuilt else self.commit())
                committed = time.monotonic()
                on_day(self.intake.market.today)
        await self.settle()
        return self._taken - before

    async def take_turn(self, events: Sequence[Event]) -> None:
        """Open a turn with intake's events, and have it answered. It is durable once `commit` or `settle` returns."""
        self._write(opening(self.chain.next_place, events, self.intake))
        await self._finish_turn()
        # Books that were imported from a cluster may go on without a service. Here, every service is present.
        if excused := self.chain.excused | self.intake.outages.excused:
            returned = (ServiceReturned.of(*it) for it in excused.items())
            await self.take_turn([TurnOpened(time=self.intake.market.now), *returned])

    async def settle(self) -> None:
        """Finish the open turn, make everything durable, and bring the status documents up to date."""
        await self._finish_turn()
        await self.commit()
        self._has_rebuilt = False
        behind = [worker for worker in self.workers.values() if worker.position > worker.published]
        await self.status.put([document for it in behind for document in (*it.documents(), it.progress())])

    async def _finish_turn(self) -> None:
        while (place := self.chain.next_place).step:
            began = time.time_ns()
            self._write(self.workers[place.author].answer(self.chain), began)
            if any(map(_must_rebuild, self.workers.values())):
                await self._rebuild([name for name, it in self.workers.items() if it.must_rebuild])

    async def _rebuild(self, names: Sequence[str]) -> None:
        """Replace the services that applied part of a failed turn with ones read afresh. Intake is never among them."""
        await self.commit()
        chain, workers, entries = await self._history(names)
        for name in names:
            workers[name].mark_published(self.workers[name].published)
        async for written in entries:
            for entry in chain.offer(written):
                for name in names:
                    workers[name].read(entry)
        self.workers.update({name: workers[name] for name in names})
        self._has_rebuilt = True

    async def _history(self, names: Sequence[str]) -> tuple[Chain, dict[str, Worker], AsyncIterator[Entry]]:
        """Where a rebuild starts: a chain and these workers as of some earlier point, and the entries since."""
        return Chain(), Worker.of_each_service(), self._journal.read()

    def _write(self, entry: Entry, began: int = 0) -> None:
        began = began or time.time_ns()
        entry.pack_ahead()
        self._unwritten.append(entry)
        self.accept(entry)
        if self._spans:
            self._spans.wrote(entry, began)

    def accept(self, entry: Entry) -> None:
        """Take the journal's next entry."""
        for accepted in self.chain.offer(entry):
            self._read(accepted)
            self._taken += accepted.inputs_taken

    def _read(self, entry: Entry) -> None:
        follows = entry.follows
        for worker in self.workers.values():
            if worker.follows or not follows:
                worker.read(entry)

    async def commit(self) -> None:
        """Make the turns so far durable."""
        await self._journal.append(self._unwritten)
        self._unwritten = []
        if self._spans:
            self._spans.committed()


class Copy(Embedded):
    """All the services on a copy of the books, whose decisions are applied and kept nowhere.

    Give it the real journal's further entries with `accept`, then `play` on. `onlooker` is shown every such event.
    """

    def __init__(self, onlooker: Fold, workers: dict[str, Worker], chain: Chain) -> None:
        super().__init__(_Nowhere(), _Nowhere(), workers, chain)
        for worker in workers.values():
            worker.mark_published(UNSEEN)
        self._onlooker = onlooker

    async def _rebuild(self, names: Sequence[str]) -> None:
        cause = f"{' and '.join(names)} could not answer on {self.intake.market.today}, so it has no result"
        raise BadInput([Problem("the study", cause, code="study_failed")])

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
