"""How a service's questions and its workers' replies travel, and the service's end of that.

A question is one small record on its partition of the workers' topic. A reply goes in parts to a topic of its own, with
its question's id. Either may be lost or repeated: the service asks again after a silence, and takes the first reply.
"""

import asyncio
import json
import logging
import time
import uuid
import zlib
from collections.abc import Mapping
from contextlib import AsyncExitStack, suppress
from typing import Any, Literal, NamedTuple, Self

from wattfall_core.delegation import WorkFailed
from wattfall_core.problems import Fenced
from wattfall_runtime.entry import Stamp
from wattfall_runtime.kafka import parts
from wattfall_runtime.kafka.clients import Reader, producing, reading
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.settings import Settings

log = logging.getLogger(__name__)
SILENCE_SECONDS = 5.0
_WARNING_SECONDS = 60.0  # between two lines of the log about one wait
Outcome = Literal["replied", "failed", "ahead"]  # "ahead": the worker has been asked about a later entry


class Question(NamedTuple):
    id: str  # the same for all the partitions that are asked together
    asker: str  # one instance, until it rebuilds
    release: str
    position: tuple[int, int]  # of the last entry that the asker has read
    body: bytes

    def to_bytes(self) -> bytes:
        return json.dumps(self[:-1]).encode() + b"\n" + self.body

    @classmethod
    def from_bytes(cls, value: bytes) -> Self:
        """Raises ValueError for a record that is no question."""
        head, _, body = value.partition(b"\n")
        match json.loads(head):
            case [str(name), str(asker), str(release), [int(turn), int(step)]]:
                return cls(name, asker, release, (turn, step), body)
        raise ValueError("it is no question")


async def send_reply(
    producer: Any, topic: str, question: Question, partition: int, outcome: Outcome, body: bytes
) -> None:
    """Queue a reply. Nothing waits for Kafka to take it, since a question whose reply is lost comes again."""
    headers = {"question": question.id, "partition": str(partition), "outcome": outcome}
    sent = await parts.send(producer, topic, zlib.compress(body, 1), headers)
    sent.add_done_callback(lambda it: it.cancelled() or it.exception())


class Asker:
    """Puts a service's questions to its workers. It connects when first used, so a standby reads no replies."""

    def __init__(self, workers: str, settings: Settings, health: Health, clients: AsyncExitStack) -> None:
        self._workers, self._settings, self._health, self._clients = workers, settings, health, clients
        topics = Topics(settings.market)
        self._questions, self._replies = topics.questions[workers], topics.replies[workers]
        self._name = uuid.uuid4().hex
        self._connected: tuple[Any, Reader] | None = None

    async def ask(self, position: tuple[int, int], bodies: Mapping[int, bytes]) -> dict[int, bytes]:
        """Each partition's reply, however long that takes.

        Raises WorkFailed if a worker could not reply, and Fenced if another instance has asked about a later entry.
        """
        producer, reader = self._connected or await self._connect()
        question = Question(uuid.uuid4().hex, self._name, Stamp.now().release, position, b"")
        replies: dict[int, bytes] = {}
        assembler, began = parts.Assembler(), time.monotonic()
        ask_at, warn_at = began, began + SILENCE_SECONDS
        try:
            while silent := sorted(bodies.keys() - replies.keys()):
                self._health.heartbeat()  # it is not stuck, and a restart would not help
                if (now := time.monotonic()) >= began + SILENCE_SECONDS:
                    self._health.awaited_workers = f"no {self._workers} worker has replied for partitions {silent}"
                if now >= warn_at:
                    log.warning("waiting for workers", extra={"reason": self._health.awaited_workers})
                    warn_at = now + _WARNING_SECONDS
                if now >= ask_at:
                    values = {it: question._replace(body=bodies[it]).to_bytes() for it in silent}
                    await asyncio.gather(
                        *[await producer.send(self._questions, values[it], partition=it) for it in silent]
                    )
                    ask_at = time.monotonic() + SILENCE_SECONDS
                for record in await reader.poll(0.5):
                    with suppress(ValueError):  # a reply that lacks a part is asked for again
                        if ("question", question.id.encode()) in record.headers and (reply := assembler.add(record)):
                            replies[int(reply.headers["partition"])] = _body_of(reply)
        finally:
            self._health.awaited_workers = ""
        if time.monotonic() > began + SILENCE_SECONDS:
            log.info("the workers have replied", extra={"seconds": round(time.monotonic() - began, 1)})
        return replies

    async def _connect(self) -> tuple[Any, Reader]:
        producer = await self._clients.enter_async_context(producing(self._settings))
        reader = await self._clients.enter_async_context(reading(self._settings, [self._replies]))
        reader.seek(await reader.ends())
        self._connected = producer, reader
        return self._connected


def _body_of(reply: parts.Message) -> bytes:
    body = zlib.decompress(reply.data)
    if reply.headers["outcome"] == "failed":
        raise WorkFailed(body.decode())
    if reply.headers["outcome"] == "ahead":
        raise Fenced("another instance has asked the workers about a later turn")
    return body
