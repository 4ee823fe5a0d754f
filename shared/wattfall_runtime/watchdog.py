"""Ends work that runs for too long, so that an endless loop fails its turn and does not stop the market.

Rules bound their own loops by counts. This is for the loop that nobody foresaw.
"""

import ctypes
import threading
import time
from dataclasses import dataclass

_TICK_SECONDS = 0.5


class Overran(BaseException):
    """Raised in the watched thread. It is no Exception, so that the rule that it interrupts cannot catch it."""


@dataclass(slots=True)
class Watched:
    """Use it with `with`. It counts ticks and not the clock, so a process that was paused has lost no time."""

    seconds_left: float

    def __enter__(self) -> None:
        global _watchdog
        with _starting:
            _watched[threading.get_ident()] = self
            if not (_watchdog and _watchdog.is_alive()):  # a thread does not survive a fork
                _watchdog = threading.Thread(target=_keep_watch, name="watchdog", daemon=True)
                _watchdog.start()

    def __exit__(self, raised: type[BaseException] | None, *_: object) -> None:
        if _watched.pop(threading.get_ident(), None) is None and raised is not Overran:
            time.sleep(_TICK_SECONDS)  # the exception is on its way, and must not strike the caller's next work
            raise Overran


_starting = threading.Lock()
_watchdog: threading.Thread | None = None
_watched: dict[int, Watched] = {}  # by thread; whoever pops an item decides how that work ends


def _keep_watch() -> None:
    """Until it finds nothing to watch, so that it does not linger in a notebook."""
    global _watchdog
    while True:
        time.sleep(_TICK_SECONDS)
        with _starting:
            if not _watched:
                _watchdog = None
                return
        for thread, work in _watched.copy().items():
            work.seconds_left -= _TICK_SECONDS
            if work.seconds_left < 0 and _watched.get(thread) is work and _watched.pop(thread, None) is work:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(Overran))
