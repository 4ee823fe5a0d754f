"""`wattfall run` on a cluster.

It sends a folder's inputs as one message on the feed topic, and waits for the books.
"""

import asyncio
import sys
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import asynccontextmanager
from datetime import date, datetime
from typing import Any

from aiokafka import TopicPartition

from wattfall_core.catalogue import SERVICES
from wattfall_core.events.inputs.base import Input
from wattfall_core.service import Opener
from wattfall_core.timetable import FOLLOWERS
from wattfall_runtime.chain import OPENER, Chain, is_read_by
from wattfall_runtime.kafka import parts
from wattfall_runtime.kafka.clients import administering, producing
from wattfall_runtime.kafka.dead_letters import raise_if_refused
from wattfall_runtime.kafka.errors import TRANSIENT_ERRORS, describe_error
from wattfall_runtime.kafka.journal import kafka_journal
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.records import feed_data, feed_headers
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.status import RedisStatus, check_server, redis_status
from wattfall_runtime.kafka.tail import Tail
from wattfall_runtime.kafka.topics import cluster_id, confirmed
from wattfall_runtime.ports import published_positions
from wattfall_runtime.requests import Request, run_until
from wattfall_runtime.resuming import READS_ALL_LANES
from wattfall_runtime.worker import Worker

_SILENT_SECONDS = 30  # with no progress for this long, say whom the run is waiting for


class Feeder:
    """Stands in for `Embedded` on a cluster. It follows the journal with its own intake, to refuse bad input first."""

    def __init__(self, settings: Settings, tail: Tail, status: RedisStatus, start: tuple[Worker, Chain, Chain]) -> None:
        """`start` is intake, a chain of the lead lane, which goes on while a follower is down, and one of all lanes."""
        self._settings, self._topics, self._tail, self.status = settings, Topics(settings.market), tail, status
        self._worker, self._lead, self._chain = start
        # Each turn's last place so far, by its reader.
        self._ends = {(self._lead.position[0], OPENER): self._lead.position}
        self._ends[self._chain.position[0], READS_ALL_LANES] = self._chain.position
        self._taken = 0
        assert isinstance(self._worker.service, Opener)
        self.intake = self._worker.service

    async def catch_up(self) -> None:
        async for offered in self._tail.drain():
            for entry in self._lead.offer(offered):
                self._worker.read(entry)
                self._ends[entry.place.turn, OPENER] = entry.place.position
                self._taken += entry.inputs_taken
            for entry in self._chain.offer(offered):
                self._ends |= {
                    (entry.place.turn, it): entry.place.position for it in FOLLOWERS if is_read_by(entry, it)
                }

    async def play(self, inputs: Iterable[Input], until: datetime, on_day: Callable[[date], None]) -> int:
        """Send the inputs, wait until the reports show them, and give how many were taken.

        Sending twice is harmless.
        """
        before = self._taken
        offset = await send_to_feed(self._settings, run_until(self.intake, list(inputs), until))
        async with administering(self._settings) as admin:
            await self._wait(lambda: self._intake_unless_done(admin, offset), on_day)
        await raise_if_refused(self._settings, offset)
        await self.catch_up()
        turn = self._lead.position[0]
        await self._wait(lambda: self._not_yet_shown(turn), on_day)
        return self._taken - before

    async def _wait(self, awaited: Callable[[], Awaitable[list[str]]], on_day: Callable[[date], None]) -> None:
        """Wait until `awaited` names nobody, or only followers that stand still.

        The reports then say that they are behind.
        """
        positions, moved, said = None, 0.0, 0.0
        while True:
            try:
                await self.catch_up()
                if not (names := await awaited()):
                    return
            except TRANSIENT_ERRORS as error:
                names = [f"Kafka or Redis ({describe_error(error)})"]
            if positions != (positions := (self._lead.position, self._chain.position)):
                moved = said = time.monotonic()
                on_day(self.intake.market.today)
            elif {*names} <= {*FOLLOWERS} and time.monotonic() - moved > 2 * self._settings.patience_seconds:
                return
            elif time.monotonic() - said > _SILENT_SECONDS:
                place, said = self._lead.next_place, time.monotonic()
                print(f"Waiting for {', '.join([place.author] if place.step else names)}.", file=sys.stderr)
            await asyncio.sleep(0.25)

    async def _intake_unless_done(self, admin: Any, offset: int) -> list[str]:
        return [] if await is_dealt_with(admin, self._topics, offset) else [OPENER]

    async def _not_yet_shown(self, turn: int) -> list[str]:
        """The services whose documents in Redis do not reach the end of that turn."""
        if not turn:
            return []
        shown = await published_positions(self.status)
        place, away = self._chain.next_place, {*self._chain.excused, *self.intake.outages.excused}
        awaited = {*self.intake.needed_services(), *shown} & {*SERVICES}
        ends = {name: self._ends.get((turn, name if name in FOLLOWERS else OPENER), (turn, 0)) for name in awaited}
        names = {name for name, end in ends.items() if shown.get(name, (0, 0)) < end}
        if place.turn <= turn:  # the followers take turns, so neither gets any further than this place
            names = names - {*FOLLOWERS} | {place.author}
        return sorted(names - away)


async def send_to_feed(settings: Settings, request: Request) -> int:
    """Send a request to intake, and give the offset that it is known by."""
    async with producing(settings) as producer:
        topic, data = Topics(settings.market).feed, feed_data(request)
        sent = await parts.send(producer, topic, data, feed_headers(request))
        return int((await confirmed(settings, topic, sent))[-1].offset)


async def is_dealt_with(admin: Any, topics: Topics, offset: int) -> bool:
    """Whether the feed's message is in the journal, or is a dead letter."""
    feed = TopicPartition(topics.feed, 0)
    committed = await admin.list_consumer_group_offsets(topics.inputs_group, partitions=[feed])
    return feed in committed and committed[feed].offset > offset


@asynccontextmanager
async def feeding(settings: Settings) -> AsyncIterator[Feeder]:
    await cluster_id(settings)
    async with kafka_journal(settings) as journal, journal.tail() as tail, redis_status(settings) as status:
        await check_server(status.redis, settings.market)
        feeder = Feeder(settings, tail, status, await journal.source().intake_and_followers_on(tail))
        await feeder.catch_up()
        yield feeder
