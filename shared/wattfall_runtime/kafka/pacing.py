"""When a service should put off reading or publishing, to leave the processor to those who are awaited."""

import time
from collections.abc import Sequence
from datetime import datetime, timedelta

from wattfall_core.events.turns import TurnOpened
from wattfall_runtime.chain import OPENER
from wattfall_runtime.entry import Entry, Plan

LULL_SECONDS = 0.5
_YIELD_SECONDS = 0.025
_SLOW_TO_UNPACK = 16 << 10  # compressed bytes
_ALWAYS_AWAITED = (OPENER, "payments")
_SHOWS_SHORT_PAYS = "credit"

_STREAM_SECONDS = 0.25  # a stream of turns has no longer pause, and has lasted at least as long
_STREAM_TURNS = 64
_REPLAYED = timedelta(days=7)  # of market time that has raced by in one stream
_STRIDE, _STRIDE_SECONDS = timedelta(hours=1), 0.5  # market time races while it covers so much in so long

_PAUSE_SHARE = 0.1  # of the time since the service was last needed, which bounds what its pauses can cost a run
_TURN_SHARE = 0.6  # of the mean time of a turn with answers, in which few such turns are over
_SHORTEST_PAUSE, _LONGEST_PAUSE, _LONGEST_IN_REPLAY = 0.003, 0.05, 0.2  # seconds
_ROUND_SECONDS, _PUBLISHING_SECONDS = 3.0, 0.3  # a replay publishes in the last part of each round


class _Race:
    """Measures market time against the wall clock."""

    def __init__(self, market_time: datetime, now: float) -> None:
        self._start = self._stride_start = market_time
        self._stride_began_at = now

    def note(self, market_time: datetime, now: float) -> timedelta:
        """Gives the market time that has passed since it was last slow."""
        if market_time - self._stride_start >= _STRIDE:
            self._stride_start, self._stride_began_at = market_time, now
        elif now - self._stride_began_at > _STRIDE_SECONDS:
            self._start = market_time
        return market_time - self._start


class Pace:
    """Watches the turns that one service reads.

    Waking for a record costs far more than applying it. So while turns come in a stream, a service that they do not
    need lets records gather, and reads many at once. A stream in which a driven clock races is a replay.

    On the live clock a short-pay may come at any moment, so there nothing is a replay, and credit never pauses.
    """

    def __init__(self, service: str, is_live: bool) -> None:
        self._service, self._is_live = service, is_live
        self._never_pauses = service in _ALWAYS_AWAITED or (is_live and service == _SHOWS_SHORT_PAYS)
        self._first_turn = 0
        self._seen_at = self._first_at = self._needed_at = time.monotonic()
        self._race: _Race | None = None  # None between streams
        self._is_streaming = self._is_replaying = False
        self._answered = 0  # the stream's turns that have answerers
        self._unneeded_until = 0.0  # the likely end of the open turn, if that does not name this service

    def before_unpacking(self, size: int) -> float:
        """The seconds to wait before looking into so many bytes of the journal, such as a price file after a lull."""
        is_awaited = self._service in (*_ALWAYS_AWAITED, _SHOWS_SHORT_PAYS)
        return _YIELD_SECONDS if size > _SLOW_TO_UNPACK and not is_awaited and self._is_in_lull(time.monotonic()) else 0

    def _is_in_lull(self, now: float) -> bool:
        return self._race is None and now - self._seen_at > LULL_SECONDS

    def note(self, openings: Sequence[Entry]) -> float:
        """Take in the turns that a poll has brought, even if none. Gives the seconds to wait before applying them.

        After a lull, a service that they do not concern gives way, so that they reach credit sooner.
        """
        now = time.monotonic()
        if not openings:
            if now - self._seen_at > _STREAM_SECONDS:
                self._race, self._is_streaming, self._is_replaying = None, False, False
            return 0
        follows_lull = self._is_in_lull(now)
        self._seen_at = now
        self._follow_stream(openings[-1])
        plans = [it.plan for it in openings if it.plan]
        self._answered += sum(bool(it.answerers) for it in plans)
        if any(map(self._is_needed, plans)):
            self._needed_at = now
        is_spared = plans[-1].answerers and not self._is_needed(plans[-1])
        self._unneeded_until = now + _TURN_SHARE * (now - self._first_at) / self._answered if is_spared else 0
        is_awaited = self._service in (*_ALWAYS_AWAITED, *plans[0].followers[:1]) or self._needed_at == now
        return _YIELD_SECONDS if follows_lull and not is_awaited else 0

    def _is_needed(self, plan: Plan) -> bool:
        """Before credit can be an answerer, the forecast must have followed all earlier turns."""
        if self._service == plan.ahead:
            return any(it in plan.followers for it in plan.answerers)
        return self._service in plan.answerers

    def _follow_stream(self, latest: Entry) -> None:
        if not (opened := next(latest.each(TurnOpened), None)):
            return
        if self._race is None:
            self._race = _Race(opened.time, self._seen_at)
            self._first_turn, self._first_at = latest.place.turn, self._seen_at
            self._answered = 0
        has_lasted = self._seen_at - self._first_at > _STREAM_SECONDS
        self._is_streaming = has_lasted and latest.place.turn - self._first_turn >= _STREAM_TURNS
        raced = self._race.note(opened.time, self._seen_at)
        self._is_replaying = self._is_streaming and raced >= _REPLAYED and not self._is_live

    def pause(self) -> float:
        """The seconds to wait before the next poll."""
        if not self._is_streaming or self._never_pauses:
            return 0
        now = time.monotonic()
        seconds = max((now - self._needed_at) * _PAUSE_SHARE, self._unneeded_until - now)
        longest = _LONGEST_IN_REPLAY if self._is_replaying else _LONGEST_PAUSE
        return min(seconds, longest) if seconds >= _SHORTEST_PAUSE else 0

    @property
    def holds_reports(self) -> bool:
        """Whether to publish later. In a replay, most documents would be replaced before anybody had read them."""
        in_round = (time.monotonic() - self._first_at) % _ROUND_SECONDS
        return self._is_replaying and in_round < _ROUND_SECONDS - _PUBLISHING_SECONDS
