"""The same batches in one process that keeps crashing, and whose reports and snapshot are sometimes lost."""

from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from simulator.failure import require_same_entry
from simulator.memory import MemoryJournal, MemoryStatus, finish, reread
from simulator.states import require_same_states
from wattfall_core.problems import BrokenJournal
from wattfall_runtime import snapshots
from wattfall_runtime.sqlite.playing import Stored
from wattfall_runtime.sqlite.snapshots import SNAPSHOTS

_SECONDS_PER_TURN = 0.02  # so that a run commits often


class _Crash(BaseException):
    pass


class CrashingStore:
    name = "a store"

    def __init__(self, quiet, dice, seen, note):
        self._quiet, self.dice, self._seen, self._note = quiet, dice, seen, note
        self.expected = quiet.journal.entries
        self.journal, self.status = _Journal(self), _Status(self)
        self.crashes = sorted(dice.randrange(len(self.expected)) for _ in range(dice.randint(1, 3)))

    def play(self):
        services, ticks = None, count()
        with (
            TemporaryDirectory() as folder,
            patch("time.monotonic", lambda: next(ticks) * _SECONDS_PER_TURN),
            patch.object(snapshots, "DUE_BYTES", self.dice.choice([1, 50_000, snapshots.DUE_BYTES])),
        ):
            self._folder = Path(folder)
            for batch in self._quiet.batches:
                while not (services := self._play(batch, services)):
                    self._lose_caches()
        require_same_states(services.workers, self._quiet.workers)

    def _play(self, batch, services):
        """Gives the services, unless they crashed."""
        try:
            services = services or finish(Stored.open(self._folder, self.journal, self.status))
            finish(services.play(services.intake.screen(batch.inputs), batch.until))
        except _Crash:
            return None
        return services

    def _lose_caches(self):
        dice, files = self.dice, sorted((self._folder / SNAPSHOTS).glob("*.snapshot"))
        if dice.chance(0.15):
            self.status = _Status(self)
            self.count("fault: reports wiped")
        if files and dice.chance(0.1):
            whole = (snapshot := dice.choice(files)).read_bytes()
            kept = int(len(whole) * dice.random())
            snapshot.write_bytes(whole[:kept].ljust(dice.choice([0, len(whole)]), b"\0"))
            self.count("fault: snapshot torn")

    async def crash_in(self, doing, put, items):
        """A crash leaves none of a write, its first part, or all of it."""
        await put(items[: self.dice.choice([0, self.dice.randint(0, len(items)), len(items)])])
        self.count(f"fault: store crash in {doing}")
        raise _Crash

    def count(self, what):
        self._seen[what] += 1
        self._note(f"after {len(self.journal.entries)} entries, {what}")


class _Journal(MemoryJournal):
    def __init__(self, store):
        super().__init__()
        self._store = store

    async def append(self, entries):
        store = self._store
        for number, entry in enumerate(entries, len(self.entries)):
            require_same_entry(entry, store.expected[number] if number < len(store.expected) else None)
        stored = [*map(reread, entries)]
        if store.crashes and store.crashes[0] < len(self.entries) + len(entries):
            del store.crashes[0]
            await store.crash_in("a commit", super().append, stored)
        await super().append(stored)

    def has(self, its_hash, through_turn):
        return any(it.hash == its_hash and it.place.turn <= through_turn for it in self.entries)

    def read_after(self, place, its_hash):
        for number, entry in enumerate(self.entries, 1):
            if (entry.place.position, entry.hash) == (place, its_hash):
                self._store.count("restart from a snapshot")
                return MemoryJournal(self.entries[number:]).read()
        raise BrokenJournal("the snapshot's entry is missing")


class _Status(MemoryStatus):
    def __init__(self, store):
        super().__init__()
        self._store = store

    async def put(self, documents):
        if self._store.dice.chance(0.15):
            await self._store.crash_in("publishing", super().put, documents)
        await super().put(documents)
