"""The same batches in one process that keeps crashing, and whose reports are sometimes lost."""

from itertools import count
from unittest.mock import patch

from simulator.failure import require_same_entry
from simulator.memory import MemoryJournal, MemoryStatus, finish, reread
from wattfall.runtime.embedded import Embedded

_SECONDS_PER_TURN = 0.02  # so that a run commits often


class _Crash(BaseException):
    pass


class CrashingStore:
    def __init__(self, quiet, dice, seen):
        self._quiet, self._dice, self._seen = quiet, dice, seen
        self.journal, self.status = _Journal(self), _Status(self)
        length = len(quiet.journal.entries)
        self._crashes = sorted(dice.randrange(length) for _ in range(dice.randint(1, 3)))

    def play(self):
        services, ticks = None, count()
        with patch("time.monotonic", lambda: next(ticks) * _SECONDS_PER_TURN):
            for batch in self._quiet.batches:
                while not (services := self._play(batch, services)):
                    if self._dice.chance(0.25):
                        self.status = _Status(self)
                        self._seen["fault: reports wiped"] += 1

    def _play(self, batch, services):
        """Gives the services, unless they crashed."""
        try:
            services = services or finish(Embedded.resume(self.journal, self.status))
            finish(services.play(services.intake.screen(batch.inputs), batch.until))
        except _Crash:
            return None
        return services

    async def write(self, items, put, fault, is_due):
        """A crash leaves none of a write, its first part, or all of it."""
        if not is_due:
            return await put(items)
        await put(items[: self._dice.choice([0, self._dice.randint(0, len(items)), len(items)])])
        self._seen[fault] += 1
        raise _Crash

    def is_crash_due(self, length):
        return bool(self._crashes) and self._crashes[0] < length and self._crashes.pop(0) >= 0


class _Journal(MemoryJournal):
    def __init__(self, store):
        super().__init__()
        self._store = store

    async def append(self, entries):
        quiet = self._store._quiet.journal.entries
        for number, entry in enumerate(entries, len(self.entries)):
            require_same_entry(entry, quiet[number] if number < len(quiet) else None)
        is_due = self._store.is_crash_due(len(self.entries) + len(entries))
        await self._store.write([*map(reread, entries)], super().append, "fault: store crash in a commit", is_due)


class _Status(MemoryStatus):
    def __init__(self, store):
        super().__init__()
        self._store = store

    async def put(self, documents):
        is_due = self._store._dice.chance(0.2)
        await self._store.write(documents, super().put, "fault: store crash in publishing", is_due)
