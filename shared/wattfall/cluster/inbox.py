"""Intake's input topics and feed, as requests. An offset is committed only once the journal holds its inputs."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from wattfall.cluster.clients import Reader, Record
from wattfall.cluster.dead_letters import place_of, send_letter
from wattfall.cluster.names import Topics
from wattfall.cluster.parts import Assembler
from wattfall.cluster.records import Request, feed_request, upstream_request
from wattfall.cluster.vitals import Vitals
from wattfall.problems import BadInput, Problem

log = logging.getLogger(__name__)


@dataclass
class Item:
    record: Record
    request: Request


class Inbox:
    def __init__(self, reader: Reader, producer: Any, topics: Topics, vitals: Vitals) -> None:
        self._reader, self._producer, self._topics, self._vitals = reader, producer, topics, vitals
        self._tables = {topic: table for table, topic in topics.inputs.items()}
        self._assembler = Assembler()
        self._offsets: dict[str, int] = {}

    async def poll(self, seconds: float) -> list[Item]:
        return await self._items(await self._reader.poll(seconds))

    async def drain(self) -> list[Item]:
        """Kafka keeps no order between topics. This gives all that any sender had finished sending before now."""
        return [item async for records in self._reader.drain() for item in await self._items(records)]

    def in_order(self, items: Iterable[Item]) -> list[Item]:
        """The feed first, then what others refer to, and the clock last."""
        ranks = {topic: rank for rank, topic in enumerate((self._topics.feed, *self._tables))}
        return sorted(items, key=lambda item: (ranks[item.record.topic], item.record.offset))

    async def refuse(self, record: Record, problems: Sequence[Problem]) -> None:
        await send_letter(self._producer, self._topics, record, problems)
        self._vitals.dead_letters.inc()
        log.warning("refused a record", extra={"letter": place_of(self._topics, record), "reason": str(problems[0])})

    async def commit(self) -> None:
        if self._offsets:
            await self._reader.commit(self._offsets)
            self._offsets = {}

    async def _items(self, records: Iterable[Record]) -> list[Item]:
        items = []
        for record in records:
            try:
                if request := self._request(record):
                    items.append(Item(record, request))
                    self._offsets[record.topic] = record.offset + 1
            except BadInput as error:
                await self.refuse(record, error.problems)
                self._offsets[record.topic] = record.offset + 1
        return items

    def _request(self, record: Record) -> Request | None:
        """None for a part of a message that is not whole yet."""
        place = place_of(self._topics, record)
        try:
            if record.topic in self._tables:
                return upstream_request(self._tables[record.topic], record.value, place)
            message = self._assembler.add(record)
            return feed_request(message, place) if message else None
        except BadInput:
            raise
        except Exception as error:  # whatever a record holds, it must not stop the market
            raise BadInput([Problem(place, f"cannot be read: {error}")]) from None
