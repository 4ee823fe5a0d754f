"""Faults that are aimed at batches of entries, which the seeds' own faults seldom hit."""

from collections import Counter
from unittest.mock import patch

import pytest

from simulator import auditor
from simulator.cluster import FaultyCluster
from simulator.dice import Chance
from simulator.failure import require_same_documents
from simulator.kafka import PROCESS
from simulator.market import InventedMarket
from simulator.planted import planted
from simulator.quiet import QuietRun
from wattfall_core.problems import BrokenJournal
from wattfall_runtime.kafka.batches import Batch


class AimedCluster(FaultyCluster):
    part_bytes = (100,)  # so that a batch has several parts, and a crash can fall between them
    waking_seconds = 0, 0

    def __init__(self, quiet, author, fault, again=0):
        self._author, self._fault = author, fault
        super().__init__(quiet, Chance(f"{author} {fault}{again or ''}"), Counter(), lambda _: None)

    def _planned_faults(self):
        """At entries with events, after which their author may well hold the next place too."""
        own = [it for it in self._quiet.journal.entries if it.place.author == self._author]
        likely = [it for it in own[:-1] if it.kinds and not (it.plan and it.plan.answerers)]
        return {
            it.place.position: self._fault
            for it in likely[:: max(1, len(likely) // (30 if self._fault == "crash" else 8))]
        }

    def play(self):
        """With stalls, only the writer that stalls batches, so that its twin has not yet filled the later places."""
        is_full, all_batch = Batch.is_full.fget, self._fault == "crash"
        with patch.object(Batch, "is_full", property(lambda it: not (all_batch or PROCESS.get().fault) or is_full(it))):
            super().play()
        require_same_documents(self.status, self._quiet.status)
        auditor.audit_whole(self.journal, self.status, self._quiet.chain.head)
        return self.seen


@pytest.fixture(scope="module")
def quiet():
    return QuietRun(InventedMarket(1)).play()


@pytest.mark.parametrize("author", ["intake", "forecast", "credit"])
def test_a_twins_batch_that_loses_a_place_is_void_from_there_on(quiet, author):
    assert AimedCluster(quiet, author, "stall of another release").play()[f"the rest of a lost batch of {author}"]


def test_a_crash_within_a_batch_leaves_no_gap(quiet):
    """About every other run has such a crash. Each run checks the books."""
    runs = (AimedCluster(quiet, "intake", "crash", again).play() for again in range(20))
    assert any(it["fault: crash within a batch"] for it in runs)


def test_a_reader_that_took_the_rest_of_a_lost_batch_for_a_gap_would_stop(quiet):
    fault = planted(
        "wattfall_runtime.chain:Chain._stands", "self._just_voided = {entry.place.author: entry.hash}", "pass"
    )
    with fault, pytest.raises(BrokenJournal):
        AimedCluster(quiet, "intake", "stall of another release").play()
