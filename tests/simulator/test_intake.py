"""Particular mishaps of intake, on the simulated cluster."""

import asyncio
from collections import Counter

import pytest

from simulator.cluster import FaultyCluster
from simulator.dice import Chance
from simulator.market import InventedMarket
from simulator.meddling import Meddler
from simulator.quiet import QuietRun
from simulator.rules import revised_rules
from simulator.seed import services_of
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_runtime.kafka import intake as intake_loop
from wattfall_runtime.kafka.feeding import send_to_feed
from wattfall_runtime.kafka.records import Request


@pytest.fixture
def quiet(monkeypatch):
    """Four runs, each with another market.toml."""
    market = InventedMarket(5)
    monkeypatch.setattr(Meddler, "after", lambda *_: [revised_rules(market.dice, market.rules)])
    with services_of(market):
        yield QuietRun(market).play()


def test_runs_that_are_read_again_after_a_crash_do_not_bring_back_old_rules(quiet):
    class Backlog(FaultyCluster):
        def _planned_faults(self):
            return {max(it.place.position for it in quiet.journal.entries if it.plan): "crash"}

        async def _send_batches(self):
            for batch in quiet.batches:
                await send_to_feed(self.settings, Request(batch.inputs, until=batch.until))
            await self._wait_until(lambda: len(self._filled) == len(quiet.journal.entries))
            await asyncio.sleep(2)
            self._end()

    cluster = Backlog(quiet, Chance(0), Counter(), print)
    cluster.play()
    assert cluster.seen["fault: crash"] == 1
    assert sum(RulesAdopted in it.kinds for it in cluster.journal.entries) == 4


@pytest.mark.parametrize("snapshots", [False, True])
def test_nor_do_they_when_a_twin_has_set_the_offset_back(quiet, snapshots):
    class SetBack(FaultyCluster):
        snapshot_bytes = FaultyCluster.snapshot_bytes if snapshots else 10**9

        def _planned_faults(self):
            return {}

        async def _send_batches(self):
            for batch in quiet.batches:
                await send_to_feed(self.settings, Request(batch.inputs, until=batch.until))
            committed, feed = self.broker.committed[self.topics.inputs_group], self.topics.feed
            for is_last in (False, True):
                await self._wait_until(lambda: committed.get(feed) == len(self.broker.logs[feed]))
                await asyncio.sleep(2)
                if not is_last:
                    committed[feed] = 0
                    self._processes["intake"][0].kill()
            self._end()

    cluster = SetBack(quiet, Chance(0), Counter(), print)
    cluster.dice.chance = lambda _: snapshots
    cluster.play()
    assert cluster.seen["restart from a snapshot"] == snapshots
    assert sum(RulesAdopted in it.kinds for it in cluster.journal.entries) == 4


def test_an_idle_intake_that_loses_its_lease_leaves_its_inbox_shut(quiet, monkeypatch):
    inbox_of, openings = intake_loop.inbox_of, []

    def only_if_active(settings, health):
        assert health.is_active
        openings.append(health)
        return inbox_of(settings, health)

    class Demotion(FaultyCluster):
        def _planned_faults(self):
            return {}

        async def _send_batches(self):
            [intake] = self._processes["intake"]
            for is_active in (False, True):
                await asyncio.sleep(1)
                intake.health.is_active = is_active
            await super()._send_batches()

    monkeypatch.setattr(intake_loop, "inbox_of", only_if_active)
    Demotion(quiet, Chance(0), Counter(), print).play()
    assert len(openings) == 2
