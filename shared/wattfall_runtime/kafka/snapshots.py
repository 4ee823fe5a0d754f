"""Snapshots on a cluster: a service's instance keeps its own, and the gateway and the commands start from them.

They are in the service's topic, and also in `WATTFALL_SNAPSHOT_DIR` if that is set. A bookmark is a tail's, with the
latest restore mark that the tail had seen.
"""

import asyncio
import logging
from base64 import b64decode, b64encode
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from functools import partial

from wattfall_core.packing import pack, unpack
from wattfall_core.problems import BrokenJournal
from wattfall_core.service import Service
from wattfall_runtime.chain import OPENER, Chain
from wattfall_runtime.kafka.clients import administering, reading
from wattfall_runtime.kafka.errors import TRANSIENT_ERRORS, describe_error
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.snapshot_topic import SnapshotTopic
from wattfall_runtime.kafka.tail import Tail
from wattfall_runtime.resuming import READS_ALL_LANES, Entries, restored
from wattfall_runtime.snapshot_folder import SnapshotFolder
from wattfall_runtime.snapshots import Header, Schedule, Snapshot, is_settled
from wattfall_runtime.state_versions import definition_of
from wattfall_runtime.worker import UNSEEN, Worker, installed_service

log = logging.getLogger(__name__)


async def _go_to(tail: Tail, header: Header) -> bool:
    """Move a fresh tail to just after a snapshot. False, and it stays at the start, if that is of another journal."""
    if not isinstance(header.bookmark, str):  # a store's
        return False
    bookmark, restore = unpack(b64decode(header.bookmark))
    if has_gone := await tail.go_to(bookmark):
        tail.restore = restore
    return has_gone


def _offset(header: Header) -> int:
    return int(unpack(b64decode(header.bookmark))[0][0])


class ClusterSource:
    """A `Source` of the snapshots in a cluster's topics, for a process that sends none."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._topics: dict[str, SnapshotTopic] = {}
        self._existing: set[str] | None = None
        self._is_held: dict[str, bool] = {}  # by bookmark
        home = settings.snapshot_dir
        self.own_folder = SnapshotFolder(home / f"{settings.market}.studies", keeps_earlier=False) if home else None

    async def headers(self, service: str) -> Iterable[Header]:
        if self._existing is None:  # the services of an older release have made no such topics
            async with administering(self._settings) as admin:
                self._existing = set(await admin.list_topics())
        if Topics(self._settings.market).snapshots[service] not in self._existing:
            return ()
        self._topics[service] = SnapshotTopic(self._settings, service)
        return await self._topics[service].headers()

    async def load(self, header: Header) -> Service | None:
        return await self._topics[header.service].load(header)

    async def holds(self, header: Header) -> bool:
        if header.bookmark not in self._is_held:
            async with self._tail() as tail:
                self._is_held[header.bookmark] = await _go_to(tail, header)
        return self._is_held[header.bookmark]

    async def entries_after(self, header: Header | None) -> Entries:
        async with self._tail() as tail:
            if header and not await _go_to(tail, header):
                raise BrokenJournal(f"it no longer holds turn {header.turn}")
            async for entry in tail.drain():
                yield entry

    async def intake_on(self, tail: Tail) -> tuple[Worker, Chain]:
        """A copy of intake and its chain, as of the place to which this moves a fresh tail."""
        fresh = Worker(installed_service(OPENER), UNSEEN)
        header, worker = await restored(fresh, await self.headers(OPENER), self.load, partial(_go_to, tail))
        return worker, Chain.of(OPENER).restored(header.chain) if header else Chain.of(OPENER)

    async def lead_on(self, tail: Tail) -> Chain:
        """Only that chain, likewise. It takes no state, so a snapshot of any version will do."""
        for header in await self.headers(OPENER):
            if await _go_to(tail, header):
                return Chain.of(OPENER).restored(header.chain)
        return Chain.of(OPENER)

    async def intake_and_followers_on(self, tail: Tail) -> tuple[Worker, Chain, Chain]:
        """Intake, its chain, and a chain of all lanes. The tail goes to the earlier of their places.

        The other chain is then offered some entries again, which it counts as void.
        """
        fresh = Worker(installed_service(OPENER), UNSEEN)
        own, worker = await restored(fresh, await self.headers(OPENER), self.load, self.holds)
        lead = Chain.of(OPENER).restored(own.chain) if own else Chain.of(OPENER)
        for header in await self.headers(READS_ALL_LANES):
            if await self.holds(header):
                if own:
                    await _go_to(tail, min(header, own, key=_offset))
                return worker, lead, Chain().restored(header.chain)
        return worker, lead, Chain()

    @asynccontextmanager
    async def _tail(self) -> AsyncIterator[Tail]:
        async with reading(self._settings, [Topics(self._settings.market).journal]) as reader:
            yield Tail(reader, with_followers=True)


class Keeper(Schedule):
    """Starts one instance of a service from its latest snapshot, and takes new ones. No fault of it stops the books."""

    def __init__(self, settings: Settings, service: str, tail: Tail) -> None:
        super().__init__()
        self._tail, self._topic = tail, SnapshotTopic(settings, service)
        home = settings.snapshot_dir
        self._folder = SnapshotFolder(home / f"{settings.market}.snapshots") if home else None
        self._is_unsent = False  # whether the topic lacks the latest
        self._sending: asyncio.Task[None] | None = None

    async def start(self, fresh: Worker) -> tuple[Worker, Chain]:
        """The worker and its chain, as of the place to which this moves the tail."""
        name = fresh.service.name
        definition_of(name)  # which takes too long to be left until turns may be waiting
        near, far = list(self._folder.headers(name)) if self._folder else [], await self._topic.headers()

        async def load(header: Header) -> Service | None:
            if self._folder and any(header is it for it in near):
                return self._folder.load(header)
            return await self._topic.load(header)

        newest_first = sorted([*near, *far], key=lambda it: -it.turn)
        header, worker = await restored(fresh, newest_first, load, partial(_go_to, self._tail))
        if not header:
            return worker, Chain.of(name)
        log.info("starting from a snapshot", extra={"turn": header.turn})
        self.rest_on([header])
        self._is_unsent = header not in far
        return worker, Chain.of(name).restored(header.chain)

    def save_if_due(self, worker: Worker, chain: Chain, is_active: bool) -> None:
        """Pack the state now, and send it while the service goes on. A standby packs too, which frees its memory."""
        if not (self.is_due() or (is_active and self._is_unsent)) or not is_settled(chain, [worker]):
            return
        if worker.has_fault:  # it may only have lacked time or memory, and must not pass that on to every instance
            return
        if not (bookmark := self._tail.bookmark) or (self._sending and not self._sending.done()):
            return
        self.start_over()
        self._is_unsent = False
        try:
            place = b64encode(pack((bookmark, self._tail.restore))).decode()
            snapshot = Snapshot.of(worker, chain, place, has_all_lanes=worker.service.name == READS_ALL_LANES)
        except Exception as error:
            log.warning("cannot take a snapshot, so the next start will take longer", extra={"reason": str(error)})
            return
        self.rest_on([snapshot.header])
        if self._folder:
            self._folder.save(snapshot)
        if is_active:
            self._sending = asyncio.create_task(self._send(snapshot.detached()))
        else:
            self._is_unsent = True

    async def _send(self, snapshot: Snapshot) -> None:
        try:
            await self._topic.save(snapshot)
        except TRANSIENT_ERRORS as error:
            reason = describe_error(error)
            log.warning("cannot send a snapshot, so the next start will take longer", extra={"reason": reason})

    def close(self) -> None:
        if self._sending:
            self._sending.cancel()
