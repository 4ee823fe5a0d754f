"""Intake on a cluster: it takes records and the clock, and opens a turn whenever the last has been answered."""

from collections.abc import Sequence
from datetime import UTC, datetime

from wattfall.cluster.clients import producing, reading
from wattfall.cluster.inbox import Inbox, Item
from wattfall.cluster.names import Topics
from wattfall.cluster.records import Request
from wattfall.cluster.replica import QUIET_SECONDS, Replica
from wattfall.cluster.settings import Settings
from wattfall.cluster.vitals import Vitals
from wattfall.events.base import Event
from wattfall.events.inputs import Input, InvoiceSubmitted, RulesAdopted
from wattfall.problems import BadInput, Fenced, Problem
from wattfall.runtime.worker import opening
from wattfall.service import Opener


async def open_turns(replica: Replica, settings: Settings, vitals: Vitals) -> None:
    topics = Topics(settings.market)
    while True:
        while not replica.has_the_floor:
            await replica.read(QUIET_SECONDS)
        async with (
            reading(settings, [topics.feed, *topics.inputs.values()], topics.inputs_group) as reader,
            producing(settings) as producer,
        ):
            desk = _FrontDesk(replica, Inbox(reader, producer, topics, vitals), settings.clock == "live", topics)
            while vitals.is_active:
                await desk.serve()


class _FrontDesk:
    def __init__(self, replica: Replica, inbox: Inbox, is_live: bool, topics: Topics) -> None:
        assert isinstance(replica.worker.service, Opener)
        self._replica, self._inbox, self._is_live, self._topics = replica, inbox, is_live, topics
        self._intake = replica.worker.service
        self._turn = 0
        self._next_time: datetime | None = datetime.min.replace(tzinfo=UTC)  # a restart may have left inputs waiting

    async def serve(self) -> None:
        """Deal with what has come, if anything has."""
        wait = (self._next_time - datetime.now(UTC)).total_seconds() if self._is_live and self._next_time else 1
        items = await self._inbox.poll(max(0, min(wait, QUIET_SECONDS / 2)))
        await self._replica.read(0)
        now = datetime.now(UTC) if self._is_live else None
        is_due = self._next_time is not None and self._next_time <= (now or self._intake.market.now)
        if not items and not is_due:
            await self._inbox.commit()
            return
        # Time moves, and a record is refused, only after everything that was sent before it has been seen.
        if now or any(item.request.until for item in items) or not self._is_acceptable(items):
            items += await self._inbox.drain()
        while not self._replica.has_the_floor:
            await self._replica.read(QUIET_SECONDS)
        self._turn = self._replica.chain.next_place.turn
        await self._take_all(self._inbox.in_order(items), now)
        await self._inbox.commit()
        self._next_time = self._intake.next_time()

    async def _take_all(self, items: Sequence[Item], now: datetime | None) -> None:
        """Records share turns if all are good. Otherwise each is taken or refused by itself, and time moves last."""
        if items and self._is_acceptable(items):
            await self._take(_joined(items), now)
            return
        ends: list[datetime] = []
        for item in items:
            try:
                self._check_clock(item)
                self._fresh(item.request)
            except BadInput as error:
                await self._inbox.refuse(item.record, error.problems)
                continue
            is_run = item.record.topic == self._topics.feed
            await self._take(
                item.request if is_run else Request(item.request.inputs, item.request.controls), now, is_run
            )
            ends += filter(None, [item.request.until])
        await self._take(Request(until=max(ends, default=None)), now)

    def _is_acceptable(self, items: Sequence[Item]) -> bool:
        try:
            for item in items:
                self._check_clock(item)
            self._fresh(_joined(items))
        except BadInput:
            return False
        return True

    def _check_clock(self, item: Item) -> None:
        if self._is_live and item.request.until and item.record.topic != self._topics.feed:
            raise BadInput(
                [Problem(self._topics.short(item.record.topic), "is for the driven clock, and this one is live")]
            )

    def _fresh(self, request: Request) -> list[Input]:
        if self._intake.market.rules is None and not any(isinstance(it, RulesAdopted) for it in request.inputs):
            raise BadInput(
                [Problem(self._topics.market, "is not open yet; open it with `wattfall run`, then send this again")]
            )
        return self._intake.screen(request.inputs)

    async def _take(self, request: Request, now: datetime | None, moves_time: bool = True) -> None:
        intake = self._intake
        fresh, market = intake.screen(request.inputs), intake.market
        until = (now or request.until if moves_time else None) or market.now
        if market.rules is None:  # the first turn adopts the rules, and only then can anything wait
            if first := next(intake.turns(fresh, until, start_by=now), None):
                await self._open(first)
            if market.rules is None:
                return
            fresh = intake.screen(fresh)
        until = max(until, market.now)
        counted = {(it.kind, it.invoice_date) for it in request.controls}
        due = [
            it
            for it in intake.due_by(fresh, until)
            if not (isinstance(it, InvoiceSubmitted) and (it.kind, it.invoice_date) in counted)
        ]
        if len(due) < len(fresh):
            taken_now = set(map(id, due))
            later = [it for it in fresh if id(it) not in taken_now]
            series = {(it.kind, it.invoice_date) for it in later if isinstance(it, InvoiceSubmitted)}
            await self._open(
                intake.deferral(later, [it for it in request.controls if (it.kind, it.invoice_date) in series])
            )
        for events in intake.turns(due, until):
            await self._open(events)

    async def _open(self, events: Sequence[Event]) -> None:
        """Open a turn, and wait for its answers."""
        replica = self._replica
        await replica.write(opening(replica.chain.next_place, events))
        self._turn += 1
        while not replica.has_the_floor and replica.chain.next_place.turn <= self._turn:
            await replica.read(QUIET_SECONDS)
        if replica.chain.next_place.position != (self._turn, 0):
            raise Fenced(f"another instance has opened turn {self._turn}")


def _joined(items: Sequence[Item]) -> Request:
    """A record that was sent twice counts once."""
    requests: dict[tuple[str, bytes], Request] = {}
    for item in items:
        requests.setdefault((item.record.topic, item.record.value), item.request)
    inputs = [offered for request in requests.values() for offered in request.inputs]
    controls = [control for item in items for control in item.request.controls]
    return Request(inputs, controls, max(filter(None, (it.request.until for it in items)), default=None))
