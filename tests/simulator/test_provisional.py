"""Provisional exposure on the simulated cluster: it waits for nobody, and a final document always follows it."""

import asyncio
from collections import Counter, defaultdict

import pytest

from simulator.cluster import FaultyCluster
from simulator.dice import Chance
from simulator.failure import require_same_documents
from simulator.market import InventedMarket
from simulator.quiet import QuietRun
from simulator.seed import services_of
from wattfall_core.events.payments import CycleFellDue
from wattfall_core.money import cents
from wattfall_runtime.kafka.cloud_events import document_in
from wattfall_runtime.kafka.delegation import Delegation
from wattfall_runtime.kafka.feeding import send_to_feed
from wattfall_runtime.ports import PROGRESS
from wattfall_runtime.requests import Request


@pytest.fixture(scope="module")
def quiet():
    for market in (it for it in map(InventedMarket, range(100)) if len(it.followers) == 2):
        with services_of(market):
            if first_short_pay(run := QuietRun(market).play())[0] > 10:
                return run
    pytest.fail("no market has a short-pay")


def first_short_pay(quiet):
    """Its turn, and all that is short-paid in it."""
    totals = (
        (it.place.turn, sum(sum(due.short_pays.values()) for due in it.each(CycleFellDue)))
        for it in quiet.journal.entries
    )
    return next((it for it in totals if it[1]), (0, 0))


class WithoutFaults(FaultyCluster):
    def __init__(self, quiet):
        super().__init__(quiet, Chance(0), Counter(), print)
        self.settings = self.settings.model_copy(update={"patience_seconds": 3600})

    def _planned_faults(self):
        return {}

    def documents(self, collection="exposure"):
        return [document_in(collection, it.value) for it in self.broker.logs[self.topics.status[collection]]]

    def check_the_topic(self):
        require_same_documents(self.status, self._quiet.status)
        by_firm = defaultdict(list)
        for it in self.documents():
            by_firm[it.key].append(it)
        vouched = [it.version for it in self.documents(PROGRESS) if it.key == "credit"]
        for own in by_firm.values():
            assert [it.version for it in own] == sorted(it.version for it in own)
            assert not own[-1].body["provisional"]
            kinds = {(it.version, it.body["provisional"]) for it in own}
            assert len(kinds) == len({it.version for it in own})
            latest = ([it for it in own if it.version <= version][-1:] for version in vouched)
            assert not any(it.body["provisional"] for each in latest for it in each)


@pytest.mark.parametrize("kills_credit", [False, True])
def test_a_short_pay_shows_while_the_forecast_is_stopped(quiet, kills_credit):
    turn, short_pays = first_short_pay(quiet)

    class StoppedForecast(WithoutFaults):
        def _writing(self, write):
            def writing(place, *arguments, **options):
                if place.position == (turn - 3, 0):
                    self._processes["forecast"][0].is_stalled = True
                return write(place, *arguments, **options)

            return writing

        async def _send_batches(self):
            for batch in quiet.batches:
                await send_to_feed(self.settings, Request(batch.inputs, until=batch.until))
            await self._wait_until(lambda: (turn + 1, 0) in self._filled)
            await asyncio.sleep(1)

            [forecast], [credit] = self._processes["forecast"], self._processes["credit"]
            assert max(it.place.turn for it in self.journal.entries if it.place.lane == "credit") < turn
            rows = [it.body for it in self.documents() if it.version[0] == turn]
            assert {it["provisional"] for it in rows} == {"yes"}
            assert sum(cents(it["past_due"]) for it in rows) == short_pays
            if kills_credit:
                credit.kill()
                await asyncio.sleep(2)
            forecast.wake()
            self._moved_at = self._loop.time()
            await self._wait_until(lambda: len(self._filled) == len(self._expected))
            await asyncio.sleep(5)
            self._end()

    with services_of(quiet.market):
        (cluster := StoppedForecast(quiet)).play()
    cluster.check_the_topic()


def test_a_short_pay_shows_while_credit_is_in_a_long_answer(quiet, monkeypatch):
    turn, short_pays = first_short_pay(quiet)
    run, shown = Delegation.run, []

    async def run_slowly(self, work):
        if self._service.view.exposures and not shown:
            assert (turn, 1) not in cluster._filled
            await cluster._wait_until(lambda: (turn, 1) in cluster._filled)
            await asyncio.sleep(1)
            shown.extend(it.body for it in cluster.documents() if it.version[0] == turn)
        return await run(self, work)

    monkeypatch.setattr(Delegation, "answers_slowly", lambda *_: True)
    monkeypatch.setattr(Delegation, "run", run_slowly)
    with services_of(quiet.market):
        (cluster := WithoutFaults(quiet)).play()
    assert {it["provisional"] for it in shown} == {"yes"}
    assert sum(cents(it["past_due"]) for it in shown) == short_pays
    cluster.check_the_topic()
