"""Kafka in memory, behind as much of aiokafka's interface as Wattfall uses.

A client belongs to the process that made it, and all that it does waits on that process: see `Process.later`.
"""

import asyncio
from collections import defaultdict
from contextvars import ContextVar
from typing import NamedTuple

from aiokafka.errors import KafkaConnectionError

PROCESS = ContextVar("process")


class Record(NamedTuple):
    topic: str
    offset: int
    key: bytes | None
    value: bytes | None
    headers: list
    timestamp: int = 0


class Broker:
    def __init__(self):
        self.logs, self.committed = defaultdict(list), defaultdict(dict)
        self.polling = {}  # the consumers that wait, in a fixed order

    def append(self, topic, messages):
        log = self.logs[topic]
        records = [Record(topic, offset, *it) for offset, it in enumerate(messages, len(log))]
        log += records
        return records

    def wake(self, topic, is_prompt):
        """The others get the records when their poll ends, so that every reader sees its own batches."""
        for consumer in [it for it in self.polling if topic in it.positions and is_prompt(it.process)]:
            consumer.wake()


class _Client:
    def __init__(self, group_id=None, **options):
        self.process, self._group = PROCESS.get(), group_id
        self._broker, self._loop = self.process.cluster.broker, asyncio.get_running_loop()

    async def start(self):
        pass

    async def stop(self):
        pass

    def _request(self, topic, messages, effect):
        """A future for the broker's answer, which the cluster may delay, lose or turn into an error."""
        answer = self._loop.create_future()
        self.process.later(self.process.latency(topic), self.process.deliver, topic, messages, effect, answer)
        return answer


class Producer(_Client):
    """Keeps each topic's order, and none between topics."""

    def __init__(self, **options):
        super().__init__(**options)
        self._batches = {}

    async def send(self, topic, value=None, key=None, partition=0, headers=()):
        if topic not in self._batches or self._batches[topic][0].has_left:
            messages = Batch()
            self._batches[topic] = messages, self._request(topic, messages, self.process.cluster.land)
        messages, answer = self._batches[topic]
        messages.append((key, value, headers))
        return answer

    async def send_and_wait(self, *arguments, **options):
        return await (await self.send(*arguments, **options))


class Admin(_Client):
    """Cannot be reached, as when the brokers are slow."""

    async def start(self):
        raise KafkaConnectionError

    async def close(self):
        pass


class Batch(list):
    has_left = False


class Consumer(_Client):
    def assign(self, partitions):
        committed = self._broker.committed[self._group]
        self._partitions = {it.topic: it for it in partitions}
        self.positions = {topic: committed.get(topic, 0) for topic in self._partitions}

    async def getmany(self, timeout_ms=0, max_records=None):
        if not (batches := self._fetch(max_records)) and timeout_ms:
            self._woken = self._loop.create_future()
            self._broker.polling[self] = timeout = self._loop.call_later(timeout_ms / 1000, self.wake)
            try:
                await self._woken
            finally:
                timeout.cancel()
                self._broker.polling.pop(self, None)
            return self._fetch(max_records)
        return batches

    def wake(self):
        if self._broker.polling.pop(self, None):
            self.process.now_or_on_waking(_resolve, self._woken)

    def _fetch(self, most):
        logs, batches = self._broker.logs, {}
        for topic, position in self.positions.items():
            if topic in logs and position < len(logs[topic]):
                batches[self._partitions[topic]] = records = logs[topic][position : position + most]
                self.positions[topic] += len(records)
        return batches

    async def position(self, partition):
        return self.positions[partition.topic]

    async def end_offsets(self, partitions):
        return {it: len(self._broker.logs.get(it.topic, ())) for it in partitions}

    async def commit(self, offsets):
        moved = Batch((it.topic, offset) for it, offset in offsets.items())
        await self._request(self._group, moved, lambda process, group, it: self._broker.committed[group].update(it))

    async def committed(self, partition):
        return self._broker.committed[self._group].get(partition.topic)

    def seek(self, partition, offset):
        self.positions[partition.topic] = offset

    def pause(self, *partitions):
        pass

    resume = pause


def _resolve(future):
    if not future.done():
        future.set_result(None)
