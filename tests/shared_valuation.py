"""Credit with its valuation shared among workers, all in this process, answering a journal that it wrote alone."""

from collections import Counter
from contextlib import nullcontext
from unittest.mock import patch

from wattfall_core.delegation import PARTITIONS, GoneTooFar
from wattfall_core.events.turns import FollowerFailed, TurnFailed
from wattfall_credit.service import Credit
from wattfall_runtime.chain import Chain
from wattfall_runtime.sharing import ShareReader
from wattfall_runtime.slimming import unpack_slimmed
from wattfall_runtime.worker import Worker


def slimmed(entry, slim):
    return unpack_slimmed(entry.packed(), entry.hash, entry.stamp, "the entry", slim)


class Sharer:
    """One worker, without Kafka."""

    def __init__(self, entries, partitions):
        self.partitions, self.reader = partitions, ShareReader("valuation", partitions)
        self._unread = (it for it in entries if not it.follows)

    def reply(self, position, partition, question):
        assert not self.reader.is_past(position)
        while self.reader.needs_more(position):
            self.reader.offer(slimmed(next(self._unread), self.reader.slimmed))
        return self.reader.reply(partition, question)


class SharedValuation:
    """Workers die, also between two replies to one question, and credit restarts, also after it has asked.

    `differs` is called with credit's entry and the journal's. `documents` are as the last publishing left them.
    """

    def __init__(self, entries, workers, dice, differs, mishaps=0.02):
        self._entries, self._dice, self._differs, self._mishaps = entries, dice, differs, mishaps
        self.seen, self.documents = Counter(), {}
        self._share_among(workers)

    def play(self):
        with (
            patch("wattfall_runtime.slimming._SMALL_BYTES", self._dice.choice([0, 500])),
            patch("wattfall_credit.valuation.lots._BYTES_AT_ONCE", self._dice.choice([0, 1000])),
            patch("wattfall_credit.valuation.remote._PATHS_AT_ONCE", 2),
            patch("wattfall_runtime.sharing.Watched", nullcontext),  # this thread is watched already, as credit's
        ):
            self._restart_credit(0)
            for number, entry in enumerate(self._entries):
                if entry.place.author == "credit" and {TurnFailed, FollowerFailed}.isdisjoint(entry.kinds):
                    self._answer(number, entry)
                self._read(entry)
                if self.credit.must_rebuild:
                    self._restart_credit(number + 1)
                if self._chain.is_between_turns and self._dice.random() < 0.1:
                    self._publish()
            self._publish()
        return self

    def _answer(self, number, entry):
        asked = self.seen["questions to workers"]
        if (answer := self.credit.answer(self._chain)).hash != entry.hash:
            self._differs(answer, entry)
        if asked < self.seen["questions to workers"] and self._dice.random() < self._mishaps:
            self.seen["fault: credit died after it had asked its workers"] += 1
            self._restart_credit(number)
            self._answer(number, entry)

    def _read(self, entry):
        for ready in self._chain.offer(slimmed(entry, self.credit.service.slimmed)):
            self.credit.read(ready)

    def _restart_credit(self, entries_read):
        self.credit, self._chain = Worker(Credit(has_workers=True)), Chain.of("credit")
        self.credit.service.connect(self._ask)
        for entry in self._entries[:entries_read]:
            self._read(entry)

    def _publish(self):
        service = self.credit.service
        if service.must_prepare():
            service.prepare()
        while service.lacking_details():
            service.fetch_details(2)
        service.connect(None)  # rendering must ask nothing
        self.documents |= {(it.collection, it.key): it.body for it in self.credit.documents()}
        service.connect(self._ask)

    def _share_among(self, workers):
        self.workers = [Sharer(self._entries, range(n, PARTITIONS, workers)) for n in range(workers)]

    def _ask(self, questions):
        self.seen["questions to workers"] += 1
        dies_at = self._dice.choice(list(questions)) if self._dice.random() < self._mishaps else None
        replies = {}
        for partition, question in questions.items():
            if partition == dies_at:
                self.seen["fault: worker killed in mid-turn"] += 1
                self._share_among(self._dice.choice([1, 2, 3, 4]))
            number = partition % len(self.workers)
            try:
                replies[partition] = self.workers[number].reply(self.credit.position, partition, question)
            except GoneTooFar:
                self.seen["worker had gone too far"] += 1
                self.workers[number] = Sharer(self._entries, self.workers[number].partitions)
                replies[partition] = self.workers[number].reply(self.credit.position, partition, question)
        return replies
