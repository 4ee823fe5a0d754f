"""A service that raises or overruns: the watchdog that interrupts it, and what is recorded in place of its answer.

Rules bound their own loops by counts. The watchdog is for the endless loop that nobody foresaw, so that it fails its
turn and does not stop the market.
"""

import ctypes
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.turns import FollowerFailed, JobDue, ServiceExcused, TurnFailed, TurnOpened
from wattfall_core.timetable import subject_of
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry

_TICK_SECONDS = 0.5
_NO_THREAD = 0  # which no thread has as its id


class Overran(BaseException):
    """Raised in the watched thread. It is no Exception, so that the rule that it interrupts cannot catch it."""


@dataclass(slots=True)
class Watched:
    """A context in which `Overran` is raised once the time is up.

    It counts ticks and not the clock, so a process that was paused has lost no time. It uses no signal, since the
    services may run in any thread.
    """

    seconds_left: float

    def __enter__(self) -> None:
        global _has_watchdog
        with _starting:
            _watched[threading.get_ident()] = self
            if not _has_watchdog:
                threading.Thread(target=_keep_watch, name="watchdog", daemon=True).start()
                _has_watchdog = True

    def __exit__(self, raised: type[BaseException] | None, *_: object) -> None:
        if _watched.pop(threading.get_ident(), None) is None and raised is not Overran:
            time.sleep(_TICK_SECONDS)  # the exception is on its way, and must not strike the caller's next work
            raise Overran


_starting = threading.Lock()
_has_watchdog = False
_watched: dict[int, Watched] = {}  # by thread; whoever pops an item decides how that work ends


def _forget_watchdog() -> None:
    """A thread does not survive a fork."""
    global _has_watchdog, _starting
    _has_watchdog, _starting = False, threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_watchdog)


def keep_watchdog() -> None:
    """For a service's process: the watchdog never ends, so an answer after a lull does not wait for a new thread."""
    _watched[_NO_THREAD] = Watched(inf)


@contextmanager
def unwatched() -> Iterator[None]:
    """Stop this thread's clock while it waits for another process, if it is watched."""
    work = _watched.get(threading.get_ident()) or Watched(0)
    left, work.seconds_left = work.seconds_left, inf
    try:
        yield
    finally:
        work.seconds_left = left


def _keep_watch() -> None:
    """The watchdog's thread. It ends when there is nothing to watch, so that it does not linger in a notebook."""
    global _has_watchdog
    while True:
        time.sleep(_TICK_SECONDS)
        with _starting:
            if not _watched:
                _has_watchdog = False
                return
        for thread, work in _watched.copy().items():
            work.seconds_left -= _TICK_SECONDS
            if work.seconds_left < 0 and _watched.get(thread) is work and _watched.pop(thread, None) is work:
                ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(Overran))


_LONGEST_CAUSE = 300  # characters
_MOST_NAMED = 3


def cause_of(error: BaseException) -> str:
    """An exception as one short line, for the journal."""
    if isinstance(error, Overran):
        return "it worked for longer than an answer may take"
    text = " ".join(f"{type(error).__name__}: {error}".split()).rstrip(":.")
    return text.encode(errors="replace").decode()[:_LONGEST_CAUSE]


def turn_failed(chain: Chain, cause: str) -> TurnFailed:
    """The event that ends the open turn and voids its job or inputs.

    The turn's time still stands, and so does an input that needs no answer, such as a price.
    """
    opening = chain.opening
    voided = (
        line.decode()
        for line, event in zip(opening.lines, opening.events(), strict=True)
        if (bool(event.answered_by) if isinstance(event, Input) else not isinstance(event, TurnOpened))
    )
    return TurnFailed(service=chain.next_place.author, cause=cause, voided=tuple(voided))


def follower_failed(chain: Chain, cause: str, suspended: bool, alerts: Alerts) -> list[Event]:
    """The events that record a follower's failure and alert of it. Nothing is voided, since money has moved."""
    service = chain.next_place.author
    subjects = [subject_of(it) for it in chain.opening.events() if isinstance(it, JobDue | Input)]
    more = f" and {len(subjects) - _MOST_NAMED:,} more" if len(subjects) > _MOST_NAMED else ""
    turn = f"turn {chain.next_place.turn} ({', '.join(subjects[:_MOST_NAMED]) or 'no input'}{more})"
    then = f"Mend the cause, then decide to retry {service}." if suspended else "It is asked again in the next turn."
    text = f"{service} failed in {turn}: {cause}. Money moves on, and its figures are stale. {then}"
    return [
        FollowerFailed(service=service, cause=cause, suspended=suspended),
        *alerts.sound("turn_failed", service, text),
    ]


def excusal(chain: Chain) -> Entry:
    """An entry for the next place which says that its author did not answer in time.

    Whoever has waited writes it. The first entry in a place stands, so a late answer is void.
    """
    place, cause = chain.next_place, "it did not answer in time"
    failure = FollowerFailed(service=place.author, cause=cause) if chain.awaits_follower else turn_failed(chain, cause)
    return Entry.write(place, [ServiceExcused.of(place.author, place.turn), failure], follows=chain.awaits_follower)
