"""Intake's input topics and feed, as requests. An offset is committed only once the journal holds its inputs."""

import logging
import time
from collections.abc import AsyncIterator, Container, Iterable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any

from wattfall_core.problems import BadInput, Problem
from wattfall_runtime.kafka.clients import Reader, Record, producing, reading
from wattfall_runtime.kafka.dead_letters import letter_in, place_of, send_letter
from wattfall_runtime.kafka.names import CLOCK, Topics
from wattfall_runtime.kafka.parts import Assembler
from wattfall_runtime.kafka.record_limits import Sender
from wattfall_runtime.kafka.records import feed_request, upstream_request
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.vitals import Vitals
from wattfall_runtime.requests import Request
from wattfall_tables.catalogue import message_tables

log = logging.getLogger(__name__)

FEED = "feed"
KINDS = (*message_tables(), CLOCK, FEED)
# Kafka forgets an offset that is not committed for a week, and a restart would then bring back old rules and rows.
_RENEW_SECONDS = 3600


@dataclass
class Item:
    kind: str  # one of KINDS
    record: Record
    request: Request


class Inbox:
    """Gives each topic's records in their order, and refuses those that cannot be read."""

    def __init__(self, reader: Reader, producer: Any, settings: Settings, vitals: Vitals) -> None:
        self._reader, self._sender, self._vitals = reader, Sender(settings, producer), vitals
        self._topics, self._is_live = Topics(settings.market), settings.clock == "live"
        self._kinds = {topic: kind for kind, topic in self._topics.inputs.items()} | {self._topics.feed: FEED}
        self._assembler = Assembler()
        self._unread: list[Record] = []
        self._open_letters: set[str] = set()
        self._offsets: dict[str, int] = {}
        self._committed: dict[str, int] = {}
        self._renewed_at = time.monotonic()

    async def backlog(self) -> list[Item]:
        """The first read: all that no instance has dealt with."""
        self._offsets = {topic: at for topic, at in (await self._reader.positions()).items() if topic in self._kinds}
        return await self.drain(KINDS)

    async def poll(self, seconds: float) -> list[Item]:
        self._receive(await self._reader.poll(0 if self._unread else seconds))
        return await self._items(KINDS)

    async def drain(self, kinds: Container[str]) -> list[Item]:
        """All of these kinds that any sender had finished sending before now. Others are kept for the next poll."""
        async for records in self._reader.drain():
            self._receive(records)
        return await self._items(kinds)

    async def refuse(self, record: Record, problems: Sequence[Problem]) -> None:
        await send_letter(self._sender, self._topics, record, problems)
        self._vitals.dead_letters.inc()
        self._vitals.beat()
        log.warning("refused a record", extra={"letter": place_of(self._topics, record), "reason": str(problems[0])})

    async def commit(self) -> None:
        """Say that every item given so far is in the journal, or is a dead letter."""
        if time.monotonic() - self._renewed_at > _RENEW_SECONDS:
            self._committed, self._renewed_at = {}, time.monotonic()
        if moved := dict(self._offsets.items() - self._committed.items()):
            await self._reader.commit(moved)
            self._committed |= moved

    def _receive(self, records: Iterable[Record]) -> None:
        for record in records:
            if record.topic in self._kinds:
                self._unread.append(record)
            else:
                letter_id, letter = letter_in(record)
                (self._open_letters.add if letter else self._open_letters.discard)(letter_id)
                self._vitals.open_dead_letters.set(len(self._open_letters))

    async def _items(self, kinds: Container[str]) -> list[Item]:
        items, records, self._unread = [], self._unread, []
        for record in records:
            if (kind := self._kinds[record.topic]) not in kinds:
                self._unread.append(record)
                continue
            try:
                if not (request := self._request(kind, record)):
                    continue
                items.append(Item(kind, record, request))
            except BadInput as error:
                await self.refuse(record, error.problems)
            self._offsets[record.topic] = record.offset + 1
        return items

    def _request(self, kind: str, record: Record) -> Request | None:
        """None for a part of a message that is not whole yet."""
        place = place_of(self._topics, record)
        if kind == CLOCK and self._is_live:
            raise BadInput([Problem(place, "is for the driven clock, and this one is live")])
        try:
            if kind != FEED:
                return upstream_request(kind, record.value, place)
            message = self._assembler.add(record)
            return feed_request(message, place) if message else None
        except BadInput:
            raise
        except Exception as error:  # whatever a record holds, it must not stop the market
            raise BadInput([Problem(place, f"cannot be read: {error}")]) from None


@asynccontextmanager
async def inbox_of(settings: Settings, vitals: Vitals) -> AsyncIterator[Inbox]:
    """The dead letters are read too, to count the open ones: always from the start, as their offset is not kept."""
    topics = Topics(settings.market)
    async with (
        reading(settings, [topics.feed, *topics.inputs.values(), topics.dead_letter], topics.inputs_group) as reader,
        producing(settings) as producer,
    ):
        try:
            yield Inbox(reader, producer, settings, vitals)
        finally:
            vitals.open_dead_letters.set(0)  # the next active instance counts them
