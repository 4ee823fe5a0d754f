"""A worker on a cluster: a Faust agent that is given some partitions of its service's questions, and replies to them.

Faust's group shares the partitions among the workers that are alive. The agent only notes each question: a long reply
within it would hold up a rebalance. Faust may commit past a question that is never replied to, which is harmless, as
the service asks again. The journal is read with aiokafka, and the work is done in a thread.
"""

import asyncio
import gc
import logging
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition

from wattfall_core.delegation import GoneTooFar
from wattfall_core.problems import BadInput, BrokenJournal
from wattfall_runtime.entry import Entry, Stamp
from wattfall_runtime.environment import return_free_memory
from wattfall_runtime.failures import Overran, cause_of
from wattfall_runtime.kafka.clients import Reader, Record, producing, reading
from wattfall_runtime.kafka.errors import TRANSIENT_ERRORS
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.questions import Outcome, Question, send_reply
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.tail import Tail
from wattfall_runtime.sharing import Position, ShareReader
from wattfall_runtime.threads import in_daemon_thread

log = logging.getLogger(__name__)
_LOOK_SECONDS = 0.5
_LARGE_SECONDS = 1.0  # reading that takes longer has met a large entry, whose parts are now free


class _StartAgain(Exception):
    """The share is of no more use, and another must read the journal from its start."""


class Agent:
    """Keeps a share of the partitions that it is assigned, and replies to the latest question on each."""

    def __init__(self, name: str, settings: Settings, health: Health) -> None:
        self._name, self._settings, self._health = name, settings, health
        topics = Topics(settings.market)
        self._journal, self._topic, self._replies = topics.journal, topics.questions[name], topics.replies[name]
        self._partitions = frozenset[int]()
        self._questions: dict[int, Question] = {}  # that wait for a reply
        self._offsets: dict[int, int] = {}  # of the latest question on each partition
        self._has_news, self._is_reassigned = asyncio.Event(), threading.Event()
        self._failed = "", ""  # a question's id, and the cause, for the other partitions that it went to
        self._refused: Question | None = None

    def join(self, app: faust.App) -> None:
        @app.agent(app.topic(self._topic, value_serializer="raw", key_serializer="raw"))
        async def take_questions(stream: faust.StreamT[bytes]) -> None:
            async for event in stream.events():
                self._note(event.message.partition, event.message.offset, event.value)

        app.on_partitions_assigned.connect(self._assigned, weak=False)  # type: ignore[arg-type]

    async def _assigned(self, _: faust.App, assigned: set[Any], **__: Any) -> None:
        health, partitions = self._health, frozenset(it.partition for it in assigned)
        if partitions != self._partitions or not health.has_joined:
            log.info("assigned", extra={"partitions": sorted(partitions)})
            self._partitions, health.has_caught_up = partitions, False
            self._questions = {n: it for n, it in self._questions.items() if n in partitions}
            self._is_reassigned.set()
            self._has_news.set()
        health.has_joined, health.is_active = True, bool(partitions)
        health.partitions.set(len(partitions))

    def _note(self, partition: int, offset: int, value: Any) -> None:
        if partition not in self._partitions or offset < self._offsets.get(partition, 0):
            return
        self._offsets[partition] = offset
        try:
            question = Question.from_bytes(value or b"")
        except (ValueError, RecursionError):
            log.warning("passed over a record that is no question", extra={"partition": partition, "offset": offset})
            return
        if question.release != Stamp.now().release:  # other rules could give other figures
            log.warning("passed over a question of another release", extra={"release": question.release})
            return
        self._questions[partition] = question
        self._has_news.set()

    async def work(self) -> None:
        """Reply until cancelled. A fault of Kafka is raised, and it is safe to call this again."""
        self._is_reassigned.set()
        async with producing(self._settings) as producer:
            while True:
                if self._is_reassigned.is_set():
                    self._is_reassigned.clear()
                    # Replying to the last questions again builds the share now, and not when the next one waits for it.
                    for record in await _last_records(self._settings, self._topic, self._partitions):
                        self._note(record.partition, record.offset, record.value)
                async with reading(self._settings, [self._journal]) as reader:
                    with suppress(_StartAgain):
                        await self._keep_replying(_Following(self._name, self._partitions, reader), producer)
                gc.collect()  # or the old share and the new one would both be held
                return_free_memory()

    async def _keep_replying(self, following: "_Following", producer: Any) -> None:
        health = self._health
        health.measure = following.reaches_kafka
        try:
            while not self._is_reassigned.is_set():
                health.heartbeat()
                if self._questions:
                    # An older question is left over from before a rebalance, and must not come first.
                    await self._reply(following, producer, *max(self._questions.items(), key=lambda it: it[1].position))
                    health.turn.set(following.reader.position[0])
                    continue
                health.has_caught_up = True
                self._has_news.clear()
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._has_news.wait(), _LOOK_SECONDS)
        finally:
            health.measure = None

    async def _reply(self, following: "_Following", producer: Any, partition: int, question: Question) -> None:
        send = partial(self._send, producer, partition, question)
        if question.id == self._failed[0]:
            await send("failed", self._failed[1].encode())
            return
        if following.reader.is_past(question.position):
            self._note_refusal(question)
            await send("ahead", b"")
            return
        try:
            with self._health.answers.time():
                if not await following.read_to(question.position, self._is_reassigned, self._health):
                    log.warning("passed over a question beyond the journal's end", extra={"turn": question.position[0]})
                    self._forget(partition, question)
                    return
                body = await in_daemon_thread(partial(following.reader.reply, partition, question.body))
        except GoneTooFar:
            self._health.rebuilds.inc()
            log.info("rebuilding", extra={"reason": "it had valued a turn that has failed"})
            raise _StartAgain from None
        except (_StartAgain, BrokenJournal, BadInput, *TRANSIENT_ERRORS):
            raise
        except (Exception, Overran) as error:
            self._health.rebuilds.inc()
            log.error("could not reply", exc_info=error, extra={"turn": question.position[0]})
            self._failed = question.id, cause_of(error)
            raise _StartAgain from None
        await send("replied", body)

    def _note_refusal(self, question: Question) -> None:
        """An instance that is told that it is behind catches up. If it then asks the same, the share was wrong."""
        earlier, self._refused = self._refused, question
        if earlier and earlier.position == question.position and earlier.asker != question.asker:
            self._refused = None
            raise _StartAgain

    async def _send(self, producer: Any, partition: int, question: Question, outcome: Outcome, body: bytes) -> None:
        self._forget(partition, question)
        await send_reply(producer, self._replies, question, partition, outcome, body)

    def _forget(self, partition: int, question: Question) -> None:
        if self._questions.get(partition) == question:  # also if it has come again meanwhile
            del self._questions[partition]


async def _last_records(settings: Settings, topic: str, numbers: Collection[int]) -> list[Record]:
    """The last record of each of these partitions that has any."""
    if not (partitions := [TopicPartition(topic, it) for it in numbers]):
        return []
    records = []
    async with AIOKafkaConsumer(**settings.client_options(), enable_auto_commit=False) as consumer:
        consumer.assign(partitions)
        starts, ends = await consumer.beginning_offsets(partitions), await consumer.end_offsets(partitions)
        for it in partitions:
            consumer.seek(it, max(starts[it], ends[it] - 1))
        for it in (it for it in partitions if ends[it] > starts[it]):
            records += (await consumer.getmany(it, timeout_ms=2000)).get(it, [])[-1:]
    return records


class _Following:
    """One share, and its place in the journal."""

    def __init__(self, workers: str, partitions: frozenset[int], journal: Reader) -> None:
        self.reader, self._tail = ShareReader(workers, partitions), Tail(journal, with_followers=False)
        self._tail.slimmed = self.reader.slimmed
        self._polled: Iterator[Entry] = iter(())  # unpacked only as they are taken

    async def reaches_kafka(self) -> None:
        await self._tail.reader.ends()

    async def read_to(self, position: Position, is_reassigned: threading.Event, health: Health) -> bool:
        """Read the entries that a service at that position has read. False if the journal ends before them."""
        while self.reader.needs_more(position):
            began = time.monotonic()
            await in_daemon_thread(partial(self._offer_polled, position, is_reassigned))
            if time.monotonic() - began > _LARGE_SECONDS:
                return_free_memory()
            health.heartbeat()
            if is_reassigned.is_set():
                raise _StartAgain
            if self.reader.needs_more(position):
                before = await self._tail.reader.positions()
                self._polled = await self._tail.poll(_LOOK_SECONDS)
                if before == await self._tail.reader.positions() == await self._tail.reader.ends():
                    return False
        return True

    def _offer_polled(self, position: Position, is_reassigned: threading.Event) -> None:
        while self.reader.needs_more(position) and not is_reassigned.is_set() and (entry := next(self._polled, None)):
            self.reader.offer(entry)
