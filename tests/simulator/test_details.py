"""Credit with a slow valuation worker: exposure waits for no details, and the progress document waits for all."""

import asyncio
from contextlib import nullcontext

import pytest

from shared_valuation import Sharer
from simulator.kafka import PROCESS
from simulator.market import InventedMarket
from simulator.quiet import QuietRun
from simulator.seed import services_of
from simulator.test_provisional import WithoutFaults
from wattfall_core.delegation import PARTITIONS
from wattfall_core.events.inputs.crrs import AuctionCompleted
from wattfall_credit.views import WITH_DETAILS
from wattfall_runtime.kafka.cloud_events import document_in
from wattfall_runtime.kafka.delegation import Delegation
from wattfall_runtime.ports import PROGRESS


@pytest.fixture(scope="module")
def quiet():
    for market in (it for it in map(InventedMarket, range(100)) if "credit" in it.followers):
        if len({own for it in market.inputs if isinstance(it, AuctionCompleted) for own in it.awards.holder}) > 2:
            with services_of(market):
                return QuietRun(market).play()
    pytest.fail("no market has three holders of CRRs")


class WithWorkers(WithoutFaults):
    """Checks that no document with details lands after a progress document that vouches for it."""

    def __init__(self, quiet):
        super().__init__(quiet)
        self.settings = self.settings.model_copy(update={"valuation_workers": True})

    @property
    def vouched(self):
        return max((it.version for it in self.documents(PROGRESS) if it.key == "credit"), default=(0, 0))

    def land(self, process, topic, messages):
        for collection in (it for it in WITH_DETAILS if self.topics.status[it] == topic):
            self.seen["late"] += min(document_in(collection, value).version for _, value, _ in messages) <= self.vouched
        return super().land(process, topic, messages)


@pytest.mark.parametrize("has_lulls", [True, False])
def test_details_come_after_exposure_and_before_progress(quiet, monkeypatch, has_lulls):
    sharers, fetches = {}, []

    async def run(self, work):
        """The worker is called directly, and takes long over details. Credit is killed after its second fetch."""
        service = self._service
        sharer = sharers.setdefault(self, Sharer(quiet.journal.entries, range(PARTITIONS)))
        is_fetch, lacking = getattr(work, "func", None) == self.fetch_details, service.lacking_details()
        if is_fetch:
            await asyncio.sleep(0.2)
        service.connect(lambda asked: {n: sharer.reply(self._worker.position, n, it) for n, it in asked.items()})
        result = work()
        service.connect(None)
        if is_fetch:
            vouched = cluster.vouched
            is_shown = any(it.version > vouched and not it.body["provisional"] for it in cluster.documents())
            fetches.append((lacking - service.lacking_details(), service.lacking_details(), is_shown))
            if len(fetches) == 2:
                asyncio.get_running_loop().call_soon(PROCESS.get().kill)
        return result

    monkeypatch.setattr(Delegation, "run", run)
    monkeypatch.setattr("wattfall_runtime.sharing.Watched", nullcontext)
    monkeypatch.setattr("wattfall_runtime.kafka.delegation._DETAILS_AT_ONCE", 1)
    monkeypatch.setattr("wattfall_runtime.kafka.delegation._OVERDUE_SECONDS", 3600 if has_lulls else 0)
    with services_of(quiet.market):
        (cluster := WithWorkers(quiet)).play()

    cluster.check_the_topic()
    assert cluster.documents("exposure-by-month") and not cluster.seen["late"] and len(sharers) > 1
    if has_lulls:
        assert {fetched for fetched, _, _ in fetches} == {1}
        assert any(left and is_shown for _, left, is_shown in fetches)
    else:
        assert any(fetched > 1 and not left for fetched, left, _ in fetches)
