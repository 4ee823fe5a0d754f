"""Runs the runtime's coroutines for a caller that cannot await, and may be inside a notebook's own event loop."""

import asyncio
import gc
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import Any, TypeVar

from wattfall_runtime.memory import collect_seldom

_T = TypeVar("_T")
Check = Callable[..., None]


def finished(work: Callable[[Check], Coroutine[Any, Any, _T]]) -> _T:
    """`work` calls its check as it makes progress, and ends there if the caller has been interrupted."""
    abandoned, thresholds = Event(), gc.get_threshold()

    def check(*_: object) -> None:
        if abandoned.is_set():
            raise asyncio.CancelledError

    collect_seldom()
    with ThreadPoolExecutor(1) as thread:
        try:
            return thread.submit(lambda: asyncio.run(work(check))).result()
        finally:
            abandoned.set()
            gc.set_threshold(*thresholds)
