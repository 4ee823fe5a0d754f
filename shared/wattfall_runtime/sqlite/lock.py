"""One run at a time on a store. The journal's unique places are the second line of defence."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout


@contextmanager
def exclusive(store: Path, on_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
    """The system releases the lock when its holder dies, so a killed run leaves nothing to clean up."""
    store.mkdir(parents=True, exist_ok=True)
    lock = FileLock(store / "wattfall.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        on_wait()
        advice = "If that is `wattfall serve`, stop it, and start it again afterwards."
        print(f"Waiting for {store}, which another wattfall command is using. {advice}", file=sys.stderr, flush=True)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
