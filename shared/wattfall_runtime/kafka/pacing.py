"""When a service should put off reading the journal, to leave the processor to those who are awaited."""

import time
from collections.abc import Sequence

from wattfall_runtime.chain import OPENER
from wattfall_runtime.entry import Entry

LULL_SECONDS = 0.5
_YIELD_SECONDS = 0.025
_GULP_SECONDS = 0.05
_STREAM_GAP_SECONDS = 0.25  # a stream of turns has no longer pause, and has lasted at least as long
_STREAM_TURNS = 64
_LIKELY_TURNS = 4  # a service that a turn has named is likely to be named again within so many
_ALWAYS_AWAITED = (OPENER, "payments")


class Pace:
    """Watches the turns that one service reads.

    Waking for a record costs far more than applying it. So while turns come in a stream, as in a replay, a service that
    they do not name lets records gather, and reads many at once.
    """

    def __init__(self, service: str) -> None:
        self._service = service
        self._turn = self._first_turn = self._named_in = 0
        self._seen_at = self._first_at = time.monotonic()

    def note(self, openings: Sequence[Entry]) -> float:
        """Take in the turns that one poll has brought. Gives the seconds to wait before applying them.

        After a lull, a service that they do not concern gives way, so that they reach credit sooner.
        """
        now, plans = time.monotonic(), [(it.place.turn, it.plan) for it in openings if it.plan]
        if not plans:
            return 0
        gap, self._seen_at, self._turn = now - self._seen_at, now, plans[-1][0]
        if gap > _STREAM_GAP_SECONDS:
            self._first_turn, self._first_at = self._turn, now
        named = [turn for turn, plan in plans if self._service in plan.answerers]
        self._named_in = max(named, default=self._named_in)
        is_awaited = named or self._service in (*_ALWAYS_AWAITED, *plans[0][1].followers[:1])
        return _YIELD_SECONDS if gap > LULL_SECONDS and not is_awaited else 0

    def pause(self) -> float:
        """The seconds to wait before the next poll."""
        if self._service in _ALWAYS_AWAITED or self._turn - self._named_in < _LIKELY_TURNS:
            return 0
        is_long = (
            self._turn - self._first_turn >= _STREAM_TURNS and self._seen_at - self._first_at > _STREAM_GAP_SECONDS
        )
        return _GULP_SECONDS if is_long and time.monotonic() - self._seen_at < _STREAM_GAP_SECONDS else 0
