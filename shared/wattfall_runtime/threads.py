"""Keeps long work off an event loop, in threads that never delay the process's exit.

An auction can solve for minutes, and SIGTERM must still stop the process. That rules out the libraries' helpers: the
interpreter waits for the threads of `asyncio.to_thread` and of `anyio.to_thread`, even abandoned ones, and anyio's
blocking portal waits without a limit for its loop to be free.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine
from concurrent.futures import Future
from contextlib import asynccontextmanager, suppress
from threading import Thread
from typing import Any, TypeVar

_T = TypeVar("_T")
_STOP_SECONDS = 10


async def in_daemon_thread(work: Callable[[], _T]) -> _T:
    """Run `work` in a thread of its own, and give its result. If the caller is cancelled, the work is abandoned."""
    result = Future[_T]()

    def run() -> None:
        if result.set_running_or_notify_cancel():
            try:
                result.set_result(work())
            except BaseException as error:
                result.set_exception(error)

    Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(result)


class BackgroundLoop:
    """An event loop in another thread."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop

    async def run(self, work: Coroutine[Any, Any, _T]) -> _T:
        """Run a coroutine there, and give its result. It is finished even if the caller is cancelled."""
        return await asyncio.shield(asyncio.wrap_future(asyncio.run_coroutine_threadsafe(work, self._loop)))


@asynccontextmanager
async def background_loop(name: str, main: Callable[[], Coroutine[Any, Any, None]]) -> AsyncIterator[BackgroundLoop]:
    """Start a loop in a new thread. `main` runs there until this context is left, and is then cancelled."""
    started = Future[tuple[asyncio.AbstractEventLoop, asyncio.Event]]()

    async def run() -> None:
        stop, task = asyncio.Event(), asyncio.create_task(main())
        started.set_result((asyncio.get_running_loop(), stop))
        await stop.wait()
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task

    thread = Thread(target=lambda: asyncio.run(run()), name=name, daemon=True)
    thread.start()
    loop, stop = await asyncio.wrap_future(started)
    try:
        yield BackgroundLoop(loop)
    finally:
        loop.call_soon_threadsafe(stop.set)
        await asyncio.to_thread(thread.join, _STOP_SECONDS)
