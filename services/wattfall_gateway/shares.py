"""How callers share the gateway's threads and its turn to write, so that none of them can shut the others out."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager, nullcontext
from typing import Any, TypeVar
from weakref import WeakValueDictionary

from wattfall_gateway.access.roles import Principal
from wattfall_gateway.errors import Refusal
from wattfall_runtime.threads import in_daemon_thread

_T = TypeVar("_T")
_CALLERS_QUEUED = 8  # how many callers' full queues a pool holds: of staff, and again of all others


class PerCaller:
    """A semaphore for each caller, which is forgotten when nobody holds it."""

    def __init__(self, at_once: int) -> None:
        self._at_once, self._semaphores = at_once, WeakValueDictionary[tuple[str, str], asyncio.Semaphore]()

    def of(self, who: Principal) -> asyncio.Semaphore:
        return self._semaphores.setdefault(who.identity, asyncio.Semaphore(self._at_once))


class Places:
    """Lets a few callers at a time do something.

    Each caller has only a share. Participants and feeds together leave one place to the staff. If there is only one,
    the staff wait for at most one of them.
    """

    def __init__(self, at_once: int, at_once_for_one: int) -> None:
        self._free, self._shares = asyncio.Semaphore(at_once), PerCaller(at_once_for_one)
        self._free_for_others = asyncio.Semaphore(max(1, at_once - 1))

    @asynccontextmanager
    async def taken_by(self, who: Principal) -> AsyncIterator[None]:
        async with self._shares.of(who), nullcontext() if who.is_staff else self._free_for_others, self._free:
            yield


class WorkerPool:
    """Runs reads of the books in a few threads, so that the server's loop stays free. Only so many may wait."""

    def __init__(self, at_once: int, most_for_one: int, at_once_for_one: int) -> None:
        self._places, self._most_for_one = Places(at_once, at_once_for_one), most_for_one
        self._of_staff, self._of_others = Counter[tuple[str, str]](), Counter[tuple[str, str]]()

    async def run(self, who: Principal, work: Callable[[], Coroutine[Any, Any, _T]]) -> _T:
        asked = self._of_staff if who.is_staff else self._of_others
        if asked[who.identity] >= self._most_for_one or asked.total() >= _CALLERS_QUEUED * self._most_for_one:
            raise Refusal("too_busy", "Too many such requests are waiting. Try again shortly.", retry_after=5)
        asked[who.identity] += 1
        try:
            async with self._places.taken_by(who):
                return await in_daemon_thread(lambda: asyncio.run(work()))
        finally:
            asked -= Counter([who.identity])
