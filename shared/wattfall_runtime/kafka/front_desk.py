"""Intake on a cluster: it takes records and the clock, and opens a turn whenever the last has been answered."""

from collections.abc import Sequence
from datetime import UTC, datetime

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.problems import BadInput, Fenced, Problem
from wattfall_core.service import Opener
from wattfall_runtime.kafka.inbox import FEED, KINDS, Inbox, Item, inbox_of
from wattfall_runtime.kafka.names import CLOCK
from wattfall_runtime.kafka.replica import QUIET_SECONDS, Replica
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.vitals import Vitals
from wattfall_runtime.requests import Request, cycle_of, fresh_in, turns_for
from wattfall_runtime.worker import opening

_TABLES = frozenset(KINDS) - {CLOCK, FEED}


async def open_turns(replica: Replica, settings: Settings, vitals: Vitals) -> None:
    while True:
        while not (replica.has_the_floor and vitals.is_active):
            await replica.read(QUIET_SECONDS)
        async with inbox_of(settings, vitals) as inbox:
            await FrontDesk(replica, inbox, vitals, settings.clock == "live").serve()


class FrontDesk:
    """Kafka keeps no order between topics, so before a record acts, the topics that it may depend on are drained."""

    def __init__(self, replica: Replica, inbox: Inbox, vitals: Vitals, is_live: bool) -> None:
        assert isinstance(replica.worker.service, Opener)
        self._replica, self._inbox, self._vitals, self._is_live = replica, inbox, vitals, is_live
        self._intake = replica.worker.service
        self._next_turn = replica.chain.next_place.turn
        self._run = ""  # that is being played

    async def serve(self) -> None:
        """For as long as the instance is active."""
        items, next_time = await self._inbox.backlog(), self._intake.next_time()
        while self._vitals.is_active:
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
        """Rows share turns if all are good. Time moves last."""
        if now or any(it.request.until for it in items):
            items = items + await self._inbox.drain(_TABLES)
        await self._wait_for_the_floor()
        rows, clocks, runs = ([it for it in items if it.kind in kinds] for kinds in (_TABLES, {CLOCK}, {FEED}))
        until = now or max(filter(None, (it.request.until for it in clocks)), default=None)
        if not runs and not await self._take(_in_order(rows) + clocks, until):
            return
        await self._sift(_in_order(rows + await self._inbox.drain({"participants"})), None)
        await self._play(runs, now)
        await self._sift(clocks, until)

    async def _play(self, runs: list[Item], now: datetime | None) -> None:
        """Each alone, so that it gives the turns of an embedded run.

        A crash or a stalled twin leaves the group's offset behind, and an old run would undo a later one's corrections.
        So each turn names its run, beside its entry, and those before the latest are passed over.
        """
        names, latest = [*map(_name_of, runs)], self._replica.latest_run
        for run in runs[names.index(latest) if latest in names else 0 :]:
            self._run = _name_of(run)
            await self._sift([run], now or run.request.until)
        self._run = ""

    async def _sift(self, items: Sequence[Item], until: datetime | None) -> None:
        """Halve them until each part is taken or is one bad record, so that a thousand good ones cost few turns."""
        if not (items or until) or not (problems := await self._take(items, until)):
            return
        if len(items) == 1:
            if objection := self._intake.objection(problems):
                await self._open(objection)
            await self._inbox.refuse(items[0].record, problems)
            return
        await self._sift(items[: len(items) // 2], None)
        await self._sift(items[len(items) // 2 :], until)

    async def _take(self, items: Sequence[Item], until: datetime | None) -> list[Problem]:
        """Take them together, or take nothing and say why."""
        try:
            request = _joined(items)
            is_open = self._intake.market.rules or any(isinstance(it, RulesAdopted) for it in request.inputs)
            if items and not is_open:
                raise BadInput([Problem("the market", "is not open yet; use `wattfall run`, then send this again")])
            fresh = fresh_in(self._intake, request)
        except BadInput as error:
            return error.problems
        for events in turns_for(self._intake, request, fresh, until, until if self._is_live else None):
            await self._open(events)
        return []

    async def _wait_for_the_floor(self) -> None:
        """If another instance has opened a turn meanwhile, it may have taken these records, and later ones."""
        replica = self._replica
        while not replica.has_the_floor and self._vitals.is_active:
            await replica.read(QUIET_SECONDS)
        if not replica.has_the_floor or replica.chain.next_place.turn != self._next_turn:
            raise Fenced("another instance is to take the records that this one has read")

    async def _open(self, events: Sequence[Event]) -> None:
        """Open a turn, and wait for its answers."""
        await self._replica.write(opening(self._replica.chain.next_place, events, self._intake), run=self._run)
        self._next_turn += 1
        await self._wait_for_the_floor()


def _name_of(run: Item) -> str:
    """Names sort as the feed does. The message's id keeps a new topic's offsets from passing for the old one's."""
    return f"{run.record.offset:019d} {dict(run.record.headers)['message'].decode()}"


def _in_order(items: Sequence[Item]) -> list[Item]:
    """What others refer to goes first."""
    return sorted(items, key=lambda it: (KINDS.index(it.kind), it.record.offset))


def _joined(items: Sequence[Item]) -> Request:
    """A record that was sent twice counts once. Two for one cycle stay apart, or its shape would depend on timing."""
    joined = Request()
    cycles: set[object] = set()
    # A portfolio that is sent again is a new version, which may replace one that came between.
    distinct = {(it.kind, it.record.offset if it.kind == "bids" else it.record.value): it.request for it in items}
    for request in distinct.values():
        own = set(map(cycle_of, request.inputs)) - {None}
        if own & cycles:
            raise BadInput([Problem("the records", "share a cycle")])
        cycles |= own
        joined.inputs += request.inputs
        joined.later += request.later
        joined.controls += request.controls
        joined.warnings += request.warnings
    return joined
