"""Credit's and a worker's ends of a question, with Kafka left out: failures, long waits, and a worker that is ahead."""

import asyncio
import zlib
from contextlib import asynccontextmanager
from datetime import date
from types import SimpleNamespace

import pytest
from aiokafka.errors import KafkaConnectionError

from wattfall_core.delegation import PARTITIONS, WorkFailed
from wattfall_core.events.turns import FollowerFailed, TurnOpened
from wattfall_core.rulebooks import adopt
from wattfall_core.times import at
from wattfall_credit.service import Credit
from wattfall_credit.valuation.messages import AskValues, Question
from wattfall_credit.valuation.share import ValuationShare
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry, Plan, Stamp
from wattfall_runtime.kafka import agent, questions
from wattfall_runtime.kafka.delegation import Delegation
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.journal import KafkaJournal
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.worker import Worker

SETTINGS, VALUES = Settings.model_construct(market="m"), Question(asked=AskValues(), with_pending=True).to_bytes()


def openings(count):
    chain = Chain(with_followers=False)
    for day in range(1, count + 1):
        events = [TurnOpened(time=at(date(2025, 3, day))), *[adopt("m")] * (day == 1)]
        chain.offer(entry := Entry.write(chain.next_place, events, Plan((), ("credit",))))
        yield entry


async def answer_with(ask):
    worker, chain = Worker(Credit(has_workers=True)), Chain()
    for ready in chain.offer(next(openings(1))):
        worker.read(ready)
    delegation = Delegation(worker, worker.service, SimpleNamespace(ask=ask))
    assert delegation.answers_slowly(chain)
    return await delegation.run(lambda: worker.answer(chain))


async def test_waiting_for_workers_is_no_part_of_the_time_that_an_answer_may_take(monkeypatch):
    share = ValuationShare(range(PARTITIONS), "only")
    share.read(next(openings(1)).lines)
    replies = {it: share.reply(it, VALUES) for it in range(PARTITIONS)}
    monkeypatch.setenv("WATTFALL_ANSWER_SECONDS", "1")

    async def slowly(*_):
        await asyncio.sleep(1.7)
        return replies

    assert [it.__name__ for it in (await answer_with(slowly)).kinds] == ["ExposureAssessed"]


@pytest.mark.failing_service
async def test_a_workers_failure_is_recorded_and_a_fault_of_kafka_is_not():
    def raising(error):
        async def ask(*_):
            raise error

        return ask

    [failed] = (await answer_with(raising(WorkFailed("ZeroDivisionError: planted")))).each(FollowerFailed)
    assert failed.cause == "WorkFailed: ZeroDivisionError: planted"
    with pytest.raises(KafkaConnectionError):
        await answer_with(raising(KafkaConnectionError()))


class Topic:
    """As much of a producer and of a reader as a worker uses."""

    def __init__(self):
        self.records, self._position = [], 0

    async def send(self, topic, value, key, partition, headers):
        self.records.append(SimpleNamespace(offset=len(self.records), value=value, headers=headers))
        return asyncio.ensure_future(asyncio.sleep(0))

    async def poll(self, seconds):
        records, self._position = self.records[self._position :], len(self.records)
        return records

    async def positions(self):
        return self._position

    async def ends(self):
        return len(self.records)


@pytest.fixture
async def worker(monkeypatch):
    """It has partitions 0 and 1 of a journal of three turns. `builds` counts how often it has started reading."""
    journal, replies, own = Topic(), Topic(), SimpleNamespace(builds=0, asked=0)
    await KafkaJournal(SETTINGS, journal, waits_for_replicas=True).append(list(openings(3)))

    @asynccontextmanager
    async def reading(*_):
        own.builds, journal._position = own.builds + 1, 0
        yield journal

    @asynccontextmanager
    async def producing(_):
        yield replies

    async def ask(turn, name="", asker="credit", partition=0, release=Stamp.now().release):  # noqa: B008
        own.asked, before = own.asked + 1, len(replies.records)
        question = questions.Question(name or str(own.asked), asker, release, (turn, 0), VALUES)
        it._note(partition, own.asked, question.to_bytes())
        while it._questions and not task.done():
            await asyncio.sleep(0.005)
        return [(dict(sent.headers)["outcome"], zlib.decompress(sent.value)) for sent in replies.records[before:]]

    for name, value in {
        "reading": reading,
        "producing": producing,
        "_last_records": lambda *_: asyncio.sleep(0, []),
    }.items():
        monkeypatch.setattr(agent, name, value)
    it, own.ask = agent.Agent("valuation", SETTINGS, Health("valuation")), ask
    await it._assigned(None, [SimpleNamespace(partition=n) for n in (0, 1)])
    task = asyncio.create_task(it.work())
    yield own
    assert task.cancel(), task.exception()


async def test_a_repeated_question_gets_the_same_reply_and_a_late_one_is_refused(worker):
    [(outcome, body)] = await worker.ask(2)
    assert (outcome, await worker.ask(2)) == (b"replied", [(outcome, body)])
    assert (await worker.ask(1), await worker.ask(1), worker.builds) == ([(b"ahead", b"")], [(b"ahead", b"")], 1)
    [(outcome, _)] = await worker.ask(1, asker="credit, rebuilt")
    assert (outcome, worker.builds) == (b"replied", 2)


async def test_questions_that_are_not_for_it_get_no_reply(worker):
    assert await worker.ask(1, partition=5) == await worker.ask(1, release="0.0.1") == await worker.ask(9) == []


@pytest.mark.failing_service
async def test_a_failure_is_told_to_each_partition_and_the_share_is_built_again(worker, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(ValuationShare, "reply", lambda *_: 1 / 0)
        for partition in (0, 1):
            assert await worker.ask(2, "same", partition=partition) == [
                (b"failed", b"ZeroDivisionError: division by zero")
            ]
    [(outcome, _)] = await worker.ask(2)
    assert (outcome, worker.builds) == (b"replied", 2)
