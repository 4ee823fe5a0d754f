"""Runs a `Delegating` service's long work in a thread, so that the event loop is free to read on and to publish.

Rules do no I/O and cannot await. So a question to the workers blocks that thread, and the event loop carries it.
"""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from pkgutil import resolve_name
from typing import Any, TypeVar

from wattfall_core.catalogue import DECLARATIONS
from wattfall_core.delegation import Delegating, WorkFailed
from wattfall_core.events.turns import JobDue
from wattfall_core.service import Service
from wattfall_core.timetable import clears_auctions
from wattfall_runtime.chain import Chain
from wattfall_runtime.environment import answer_seconds, return_free_memory
from wattfall_runtime.failures import Overran, Watched, unwatched
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.questions import Asker
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.tail import Tail
from wattfall_runtime.threads import in_daemon_thread
from wattfall_runtime.worker import Worker, installed_service

log = logging.getLogger(__name__)
_T = TypeVar("_T")
_REST = 4  # in a replay, the service answers this many times as long as it prepared before it prepares again
_DETAILS_AT_ONCE = 16  # keys. A turn that comes meanwhile waits only for these
_OVERDUE_SECONDS = 30.0  # without headway, after which details wait for a lull no longer
_Asked = tuple[Mapping[int, bytes], Future[dict[int, bytes]]]


class _Abandoned(BaseException):
    """Ends a thread whose instance stops or rebuilds. It is no Exception, so it is not taken for a failed answer."""


def workers_of(name: str, settings: Settings) -> str:
    """The name of the workers that a service is set to use, or blank."""
    declared = DECLARATIONS[name].workers if name in DECLARATIONS else ()
    return next((it for it in declared if getattr(settings, f"{it}_workers", False)), "")


def service_on_cluster(name: str, settings: Settings) -> Service:
    """A new instance of the service, which has workers if the settings say so."""
    if not workers_of(name, settings):
        return installed_service(name)
    service: Service = resolve_name(DECLARATIONS[name].service)(has_workers=True)
    return service


class Delegation:
    """Knows which of a service's work is long, and runs it. Nothing else may touch the service meanwhile."""

    def __init__(self, worker: Worker, service: Delegating, asker: Asker | None) -> None:
        self._worker, self._service, self._asker = worker, service, asker
        self._rested_at = 0.0
        self._failed_at: tuple[int, int] | None = None
        self._fewest_lacking, self._overdue_at = 0, 0.0  # since details were last complete

    def answers_slowly(self, chain: Chain) -> bool:
        """Whether the answer in the next place may be long. In the lead lane the service has yet to read the turn."""
        is_special = not chain.awaits_follower or clears_auctions(chain.opening.each(JobDue))
        return is_special or self._service.has_long_work()

    @property
    def must_prepare(self) -> bool:
        """Whether `prepare` must come before documents are made. After a failure they go out as they are."""
        return not self._has_given_up and self._service.must_prepare()

    @property
    def _has_given_up(self) -> bool:
        is_suspended = self._service.name in self._service.outages.suspended
        return self._failed_at is not None and (self._failed_at == self._worker.position or is_suspended)

    @property
    def lacks_details(self) -> bool:
        """Whether `fetch_details` must come before the progress document."""
        return bool(self._service.lacking_details()) and not self._has_given_up

    def withholds(self, name: tuple[str, str]) -> bool:
        """Whether this document must wait for `fetch_details`."""
        return self._service.awaits_details(name) and not self._has_given_up

    def details_are_overdue(self) -> bool:
        """Note how many are lacking. True if turns have long left no lull, or outdate them as fast as they come."""
        lacking, now = self._service.lacking_details(), time.monotonic()
        if lacking < self._fewest_lacking or not self._fewest_lacking:
            self._fewest_lacking, self._overdue_at = lacking, now + _OVERDUE_SECONDS
        return self.lacks_details and now >= self._overdue_at

    def fetch_details(self, at_once: bool) -> None:
        """For `run`. Fetch a few, or all `at_once`."""
        service = self._service
        self._attempt(partial(service.fetch_details, service.lacking_details() if at_once else _DETAILS_AT_ONCE))
        if at_once or not service.lacking_details():
            self._fewest_lacking = 0

    @property
    def is_resting(self) -> bool:
        """Whether documents should wait for a lull, so that preparing them does not hold up a replay."""
        return time.monotonic() < self._rested_at

    def prepare(self) -> None:
        """For `run`. A document that a failure here leaves unprepared fails in its turn, and so raises an alert."""
        seconds = self._attempt(self._service.prepare)
        self._rested_at = time.monotonic() + min(_REST * seconds, 10)

    def _attempt(self, work: Callable[[], None]) -> float:
        """Gives the seconds that it took."""
        began = time.monotonic()
        try:
            with Watched(answer_seconds()):
                work()
            self._failed_at = None
        except (Exception, Overran) as error:
            log.error("%s could not prepare its documents", self._service.name, exc_info=error)
            self._failed_at = self._worker.position
        if (seconds := time.monotonic() - began) > 1:
            return_free_memory()
        return seconds

    async def run(self, work: Callable[[], _T]) -> _T:
        """Do the work in a thread, and carry its questions. A fault of Kafka is raised here, and not in the rules."""
        if not self._asker:
            return await in_daemon_thread(work)
        asked, ended = asyncio.Queue[_Asked](), Future[None]()
        self._service.connect(partial(_ask, asyncio.get_running_loop(), asked, ended))
        working, carrying = (
            asyncio.create_task(in_daemon_thread(work)),
            asyncio.create_task(self._carry(self._asker, asked)),
        )
        try:
            await asyncio.wait([working, carrying], return_when=asyncio.FIRST_COMPLETED)
            if carrying.done():
                carrying.result()
            self._service.connect(None)
            return working.result()
        finally:
            working.cancel()
            carrying.cancel()
            ended.set_result(None)

    async def _carry(self, asker: Asker, asked: asyncio.Queue[_Asked]) -> None:
        while True:
            bodies, replies = await asked.get()
            try:
                replies.set_result(await asker.ask(self._worker.position, bodies))
            except WorkFailed as error:
                replies.set_exception(error)


def _ask(
    loop: asyncio.AbstractEventLoop, asked: asyncio.Queue[_Asked], ended: Future[Any], bodies: Mapping[int, bytes]
) -> dict[int, bytes]:
    """The working thread's end. Waiting is no part of the time that an answer may take."""
    replies = Future[dict[int, bytes]]()
    if not ended.done():
        loop.call_soon_threadsafe(asked.put_nowait, (bodies, replies))
    with unwatched():
        wait([replies, ended], return_when=FIRST_COMPLETED)
    if not replies.done():
        raise _Abandoned
    return replies.result()


@asynccontextmanager
async def delegation_of(
    worker: Worker, tail: Tail, settings: Settings, health: Health
) -> AsyncIterator[Delegation | None]:
    """None for a service that has no long work of this kind."""
    service, workers = worker.service, workers_of(worker.service.name, settings)
    async with AsyncExitStack() as clients:
        if workers and isinstance(service, Delegating):
            tail.slimmed = service.slimmed
        asker = Asker(workers, settings, health, clients) if workers else None
        yield Delegation(worker, service, asker) if isinstance(service, Delegating) else None
