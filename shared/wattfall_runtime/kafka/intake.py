"""Intake on a cluster: it consumes the input topics and the feed, and opens a turn when the last has been answered.

An offset is committed only once the journal holds the record's inputs, or the record is a dead letter. A row that was
refused or said nothing new leaves no trace in the journal, and read again it could undo a later row. So its offset is
committed before anything that may correct it is taken.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Container, Iterable, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.bidding import received_at
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.problems import BadInput, Fenced, Problem
from wattfall_core.service import Opener
from wattfall_runtime.kafka.clients import Reader, Record, producing, reading
from wattfall_runtime.kafka.dead_letters import letter_in, place_of, send_letter
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.names import CLOCK, Topics
from wattfall_runtime.kafka.parts import Assembler, Sender
from wattfall_runtime.kafka.records import feed_request, upstream_request
from wattfall_runtime.kafka.replica import QUIET_SECONDS, Replica
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.requests import Request, cycle_of, fresh_in, turns_for
from wattfall_runtime.worker import opening
from wattfall_tables.catalogue import message_tables

log = logging.getLogger(__name__)
FEED = "feed"
KINDS = (*message_tables(), CLOCK, FEED)
_TABLES = frozenset(KINDS) - {CLOCK, FEED}
# Kafka forgets an offset that is not committed for a week, and a restart would then bring back old rules and rows.
_RENEW_SECONDS = 3600
_CHECK_SECONDS, _ANSWER_SECONDS = 5.0, 0.5  # between two looks at the feed's committed offset, and for one
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LOG_APPEND_TIME = 1  # the type of a timestamp that the broker set. It refuses a producer that claims this type


@dataclass
class Item:
    """A record that has been read, and what it asks for."""

    kind: str  # one of KINDS
    record: Record
    request: Request
    received: datetime | None = None  # on the live clock


def received(record: Record) -> datetime:
    """When the broker appended a record. Any other timestamp is its sender's word, so then it counts from now."""
    if record.timestamp_type == _LOG_APPEND_TIME:
        return _EPOCH + timedelta(milliseconds=record.timestamp)
    return datetime.now(UTC)


class Inbox:
    """Consumes the input topics and the feed.

    It gives each topic's records in order, and dead-letters unreadable ones.
    """

    def __init__(self, reader: Reader, producer: Any, settings: Settings, health: Health) -> None:
        self._reader, self._sender, self._health = reader, Sender(settings, producer), health
        self._topics, self._is_live = Topics(settings.market), settings.clock == "live"
        self._kinds = {topic: kind for kind, topic in self._topics.inputs.items()} | {self._topics.feed: FEED}
        self._assembler = Assembler()
        self._unread: list[Record] = []
        self._open_letters: set[str] = set()
        self._offsets: dict[str, int] = {}
        self._committed: dict[str, int] = {}
        self._due: dict[str, int] = {}  # offsets that are dealt with, and not yet committed
        self._renewed_at = self._checked_at = time.monotonic()

    async def backlog(self) -> list[Item]:
        """The first read: every record past the group's committed offsets."""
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
        self._health.dead_letters.inc()
        self._health.heartbeat()
        log.warning("refused a record", extra={"letter": place_of(self._topics, record), "reason": str(problems[0])})

    async def commit(self) -> None:
        """Commit the offsets of all items given so far. Each must be in the journal by now, or be a dead letter.

        The commit gives way once to a record of the clock, which may bring a deadline and corrects nothing.
        """
        if time.monotonic() - self._renewed_at > _RENEW_SECONDS or await self._is_set_back():
            self._committed, self._renewed_at = {}, time.monotonic()
        self._due = dict(self._offsets.items() - self._committed.items())
        is_renewal = not self._committed
        if self._due and not is_renewal and self._topics.inputs[CLOCK] not in self._due:
            self._receive(await self._reader.poll(0))
            if any(self._kinds[it.topic] == CLOCK for it in self._unread):
                return
        await self._commit_due()

    async def _is_set_back(self) -> bool:
        """Whether a late commit, such as a stalled twin's, has lowered the offset for which the feed's senders wait.

        Committing every few seconds without a look would let each twin that wakes lower all the offsets.
        """
        if time.monotonic() - self._checked_at > _CHECK_SECONDS:
            self._checked_at, feed = time.monotonic(), self._topics.feed
            with suppress(TimeoutError):  # aiokafka waits for a coordinator without end, and jobs need none
                async with asyncio.timeout(_ANSWER_SECONDS):
                    return await self._reader.committed(feed) < self._committed.get(feed, 0)
        return False

    async def commit_rows(self, items: Iterable[Item]) -> None:
        """Commit the tables' records among the first part of a batch, which must be in each topic's order."""
        self._due |= {it.record.topic: it.record.offset + 1 for it in items if it.kind in _TABLES}
        await self._commit_due()

    async def _commit_due(self) -> None:
        if self._due:
            await self._reader.commit(self._due)
            self._committed, self._due = self._committed | self._due, {}

    def _receive(self, records: Iterable[Record]) -> None:
        for record in records:
            if record.topic in self._kinds:
                self._unread.append(record)
            else:
                letter_id, letter = letter_in(record)
                (self._open_letters.add if letter else self._open_letters.discard)(letter_id)
                self._health.open_dead_letters.set(len(self._open_letters))

    async def _items(self, kinds: Container[str]) -> list[Item]:
        if any(self._kinds[it.topic] != CLOCK for it in self._unread):
            await self._commit_due()
        items, records, self._unread = [], self._unread, []
        for record in records:
            if (kind := self._kinds[record.topic]) not in kinds:
                self._unread.append(record)
                continue
            try:
                if not (request := self._request(kind, record)):
                    continue
                items.append(Item(kind, record, request, received(record) if self._is_live else None))
            except BadInput as error:
                await self.refuse(record, error.problems)
            self._offsets[record.topic] = record.offset + 1
        return items

    def _request(self, kind: str, record: Record) -> Request | None:
        """What a record asks for, or None for a part of a message that is not whole yet."""
        place = place_of(self._topics, record)
        if kind == CLOCK and self._is_live:
            raise BadInput([Problem(place, "is for the driven clock, and this one is live", code="conflict")])
        try:
            if kind != FEED:
                return upstream_request(kind, record.value, place)
            message = self._assembler.add(record)
            return feed_request(message, place) if message else None
        except BadInput:
            raise
        except Exception as error:  # whatever a record holds, it must not stop the market
            raise BadInput([Problem(place, f"cannot be read: {error}", code="bad_record")]) from None


@asynccontextmanager
async def inbox_of(settings: Settings, health: Health) -> AsyncIterator[Inbox]:
    """A connected inbox. It also reads the dead letters from their start, to count the open ones."""
    topics = Topics(settings.market)
    async with (
        reading(settings, [topics.feed, *topics.inputs.values(), topics.dead_letter], topics.inputs_group) as reader,
        producing(settings) as producer,
    ):
        try:
            yield Inbox(reader, producer, settings, health)
        finally:
            health.open_dead_letters.set(0)  # the next active instance counts them


_FROM_BIDDERS = ("bids", "credit_limits")


async def open_turns(replica: Replica, settings: Settings, health: Health) -> None:
    """Intake's main loop. It holds the input topics only while this instance is active."""
    while True:
        while not (replica.is_next_writer and health.is_active):
            await replica.read(QUIET_SECONDS)
        async with inbox_of(settings, health) as inbox:
            await IntakeLoop(replica, inbox, health, settings.clock == "live").serve()


class IntakeLoop:
    """Turns the inbox's records and the passing of time into turns.

    Kafka keeps no order between topics, so before a record acts, the topics that it may depend on are drained.
    """

    def __init__(self, replica: Replica, inbox: Inbox, health: Health, is_live: bool) -> None:
        assert isinstance(replica.worker.service, Opener)
        self._replica, self._inbox, self._health, self._is_live = replica, inbox, health, is_live
        self._intake = replica.worker.service
        self._next_turn = replica.chain.next_place.turn
        self._run = ""  # that is being played

    async def serve(self) -> None:
        """Poll, open turns and commit, for as long as the instance is active."""
        items, next_time = await self._inbox.backlog(), self._intake.next_time()
        while self._health.is_active:
            await self._replica.read(0)
            now = datetime.now(UTC) if self._is_live else None
            if items or (next_time and next_time <= (now or self._intake.market.now)):
                await self._deal_with(items, now)
                next_time = self._intake.next_time()
            await self._inbox.commit()
            wait = (next_time - datetime.now(UTC)).total_seconds() if now and next_time else QUIET_SECONDS
            longest = 0 if self._replica.has_more_to_publish else QUIET_SECONDS / 2
            items = await self._inbox.poll(max(0, min(wait, longest)))

    async def _deal_with(self, items: list[Item], now: datetime | None) -> None:
        """Take a batch: the tables' rows, then the feed's runs, and time last. Rows share turns if all are good."""
        if now or any(it.request.until for it in items):
            # The live clock must not pass a deadline while a request of the API that met it is unread on the feed.
            items = items + await self._inbox.drain(KINDS if now else _TABLES)
        await self._wait_until_next_writer()
        rows, clocks, runs = ([it for it in items if it.kind in kinds] for kinds in (_TABLES, {CLOCK}, {FEED}))
        until = now or max(filter(None, (it.request.until for it in clocks)), default=None)
        if not runs and not await self._take(_in_order(rows) + clocks, until):
            return
        if rows or now:  # what that drain brought may name a participant that is still unread
            rows = _in_order(rows + await self._inbox.drain({"participants"}))
            await self._take_or_bisect(rows, None)
        if runs and rows:  # a run may correct them too
            await self._inbox.commit_rows(rows)
        await self._play(runs, now)
        await self._take_or_bisect(clocks, until)

    async def _play(self, runs: list[Item], now: datetime | None) -> None:
        """Take each of the feed's runs alone, so that it gives the same turns as on a store.

        A crash or a stalled twin leaves the group's offset behind, and an old run would undo a later one's corrections.
        So each turn names its run, beside its entry, and those before the latest are passed over.

        On the live clock, a run with others behind it is played only to when it was received, as theirs may be in time
        for a deadline that has passed since.
        """
        names, latest = [*map(_name_of, runs)], self._replica.latest_run
        for run in runs[names.index(latest) if latest in names else 0 :]:
            self._run = _name_of(run)
            until = min(now, run.received) if now and run.received and run is not runs[-1] else now
            await self._take_or_bisect([run], until or run.request.until)
        self._run = ""

    async def _take_or_bisect(self, items: Sequence[Item], until: datetime | None) -> None:
        """Take the items, or halve them until each bad record is alone, so that good ones still cost few turns."""
        if not (items or until) or not (problems := await self._take(items, until)):
            return
        if len(items) == 1:
            if objection := self._intake.objection(problems):
                await self._open([objection])
            await self._inbox.refuse(items[0].record, problems)
            return
        await self._take_or_bisect(first := items[: len(items) // 2], None)
        await self._inbox.commit_rows(first)  # a row and its correction are never taken together, so this parts them
        await self._take_or_bisect(items[len(items) // 2 :], until)

    async def _take(self, items: Sequence[Item], until: datetime | None) -> list[Problem]:
        """Take them together, or take nothing and say why."""
        try:
            request = _joined(items, has_opened=self._intake.market.rules is not None)
            is_open = self._intake.market.rules or any(isinstance(it, RulesAdopted) for it in request.inputs)
            if items and not is_open:
                raise BadInput(
                    [
                        Problem(
                            "the market", "is not open yet; use `wattfall run`, then send this again", code="no_books"
                        )
                    ]
                )
            fresh = fresh_in(self._intake, request)
        except BadInput as error:
            return error.problems
        await self._open(turns_for(self._intake, request, fresh, until, until if self._is_live else None))
        return []

    async def _wait_until_next_writer(self) -> None:
        """Wait until the open turn has been answered.

        Raises Fenced if another instance has opened a turn meanwhile, since it may have taken these records and later
        ones.
        """
        replica = self._replica
        while not replica.is_next_writer and self._health.is_active:
            await replica.read(QUIET_SECONDS)
        if not replica.is_next_writer or replica.chain.next_place.turn != self._next_turn:
            raise Fenced("another instance is to take the records that this one has read")

    async def _open(self, turns: Iterable[Sequence[Event]]) -> None:
        """Open each turn once the last is answered, and return when the journal has them all.

        Turns that name no answerer need no waiting, and so travel together.
        """
        replica = self._replica
        for events in turns:
            await replica.stage(opening(replica.chain.next_place, events, self._intake), run=self._run)
            self._next_turn += 1
            await self._wait_until_next_writer()
        await replica.flush()
        await self._wait_until_next_writer()


def _name_of(run: Item) -> str:
    """A run's name, which sorts as the feed does. Its message id tells a new topic's offsets from an old one's."""
    return f"{run.record.offset:019d} {dict(run.record.headers)['message'].decode()}"


def _in_order(items: Sequence[Item]) -> list[Item]:
    """The items sorted so that what others refer to comes first."""
    return sorted(items, key=lambda it: (KINDS.index(it.kind), it.record.offset))


def _joined(items: Sequence[Item], has_opened: bool) -> Request:
    """One request from many records. A record that was sent twice counts once.

    Two records for one cycle are refused together and so taken apart, or the cycle's shape would depend on timing.
    Bids get their time of receipt, except in the run that opens a market, which may bring its past.
    """
    joined = Request()
    cycles: set[object] = set()
    # A portfolio or a limit that is sent again has its own time, and may replace one that came between.
    distinct = {(it.kind, it.record.offset if it.kind in _FROM_BIDDERS else it.record.value): it for it in items}
    for item in distinct.values():
        request = item.request
        own = set(map(cycle_of, request.inputs)) - {None}
        if own & cycles:
            raise BadInput([Problem("the records", "share a cycle", code="conflict")])
        cycles |= own
        joined.inputs += received_at(item.received, request.inputs) if item.received and has_opened else request.inputs
        joined.later += request.later
        joined.controls += request.controls
        joined.warnings += request.warnings
    return joined
