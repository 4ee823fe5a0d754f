"""The quiet run: one process, and nothing goes wrong but the market. It also settles what is sent, and when."""

from datetime import datetime
from functools import cache
from typing import NamedTuple

from simulator.auditor import Auditor
from simulator.enforcing import Enforcer
from simulator.meddling import Meddler
from simulator.memory import MemoryJournal, MemoryStatus, finish
from wattfall_core.events.inputs.base import without
from wattfall_core.events.inputs.bidding import AuctionAnnounced
from wattfall_core.times import DAY, end_of
from wattfall_runtime.embedded import Embedded
from wattfall_runtime.reports.listing import rows_of


class Batch(NamedTuple):
    """What one `wattfall run` sends. Some of it was sent before."""

    inputs: list
    until: datetime


class _Audited(Embedded):
    auditor: Auditor

    def _read(self, entry):
        self.auditor.check(entry)
        super()._read(entry)


class QuietRun:
    def __init__(self, market):
        self.market, self.journal, self.status, self.batches = market, MemoryJournal(), MemoryStatus(), []
        self.auditor = Auditor()

    def rows(self, report):
        return finish(rows_of(self.status, report))

    def play(self):
        dice, taken = self.market.dice, []
        services = finish(_Audited.resume(self.journal, self.status))
        services.auditor, self.workers, self.chain = self.auditor, services.workers, services.chain
        waiting, delayed = self._split_off_a_late_table()
        for day, people in self._pauses():
            due = services.intake.due_by(waiting, end_of(day))
            again = dice.some([it for it in taken if not it.revisable], 2)
            self.batches.append(batch := Batch([*due, *again], end_of(day)))
            finish(services.play(services.intake.screen(batch.inputs), batch.until))
            if services.intake.market.rules is None:  # the late table was to start the clock, so nothing was taken
                waiting, delayed = waiting + delayed, []
                continue
            taken += due
            if day < dice.end:
                rows = cache(self.rows)
                waiting = without(waiting, due) + [sent for it in people for sent in it.after(day, rows, taken)]
                corrected = {(type(it), it.key) for it in waiting}  # a batch cannot hold a row with its correction
                waiting, delayed = waiting + [it for it in delayed if (type(it), it.key) not in corrected], []
        return self

    def _pauses(self):
        """Each day on which the reports are read, and who then acts on them."""
        dice, meddler, enforcer = self.market.dice, Meddler(self.market), Enforcer(self.market)
        pauses = {it: [meddler] for it in dice.sample(range(3, dice.days - 1), 3)}
        for it in range(2, dice.days) if self.market.is_in_force else ():
            pauses.setdefault(it, []).append(enforcer)
        return [*((dice.start + it * DAY, people) for it, people in sorted(pauses.items())), (dice.end, [])]

    def _split_off_a_late_table(self):
        """Never one that the others refer to, as intake would then refuse them."""
        dice, inputs = self.market.dice, self.market.inputs
        kinds = list(dict.fromkeys(type(it) for it in inputs if it.rank >= 10 and not isinstance(it, AuctionAnnounced)))
        late = dice.choice(kinds) if dice.chance(0.3) else None
        return [it for it in inputs if type(it) is not late], [it for it in inputs if type(it) is late]
