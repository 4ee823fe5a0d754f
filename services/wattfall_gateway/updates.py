"""Live updates. Each is encoded once into one bounded buffer, and every client reads on from its own place there."""

import asyncio
import json
import secrets
from collections.abc import Callable, Container, Iterable
from contextlib import suppress
from functools import cached_property

from fastapi.sse import format_sse_event

from wattfall_gateway.access.privacy import as_seen_by, is_for
from wattfall_runtime.reports.updates import Update

_CHUNK_BYTES = 256 << 10  # all that a stalled client can hold


class _Frame:
    """One server-sent event, encoded at most once for each kind of client. With no update, it is a reset."""

    def __init__(self, update: Update | None) -> None:
        # Random, because a serial number would tell a participant how much it is not shown.
        self.update, self.id = update, secrets.token_hex(8)
        self.size = 200 + (len(update.body) if update else 0)

    @cached_property
    def whole(self) -> bytes:
        return self._encoded(self.update.body if self.update else "")

    @cached_property
    def brief(self) -> bytes:
        return self._encoded("")

    @cached_property
    def for_its_owner(self) -> bytes:
        if not (it := self.update):
            return self.whole
        return self._encoded(json.dumps(as_seen_by(it.owner, it.collection, json.loads(it.body))))

    def _encoded(self, body: str) -> bytes:
        if not (it := self.update):
            return _reset(self.id)
        named = f'"collection":{json.dumps(it.collection)},"key":{json.dumps(it.key)}'
        data = f'{{{named},"body":{body}}}' if body else f"{{{named}}}"
        return format_sse_event(data_str=data, event="document", id=self.id)


def _reset(event_id: str) -> bytes:
    return format_sse_event(data_str="{}", event="reset", id=event_id)


class Updates:
    """The bounded buffer of live updates. Only the server's loop may call it."""

    def __init__(self, on_reset: Callable[[], None] = lambda: None, most_bytes: int = 32 << 20) -> None:
        self._on_reset, self._most_bytes, self._bytes = on_reset, most_bytes, 0
        self._frames: dict[int, _Frame] = {}
        self._places: dict[str, int] = {}
        self._news = asyncio.Event()
        self.first = self.last = 0  # the first is kept only as a place to go on from
        self.is_closed = False
        self._add(_Frame(None))

    def publish(self, updates: Iterable[Update | None]) -> None:
        """Add updates, and wake the clients. None stands for changes that are not known one by one."""
        for update in updates:
            self.last += 1
            self._add(_Frame(update))
        self._wake()

    def close(self) -> None:
        self.is_closed = True
        self._wake()

    def start(self, last_event_id: str) -> tuple[int, bytes]:
        """A client's place, and its first bytes."""
        place = self._places.get(last_event_id, self.last)
        greeting = format_sse_event(comment="connected", id=self._frames[place].id, retry=2000)
        is_lost = last_event_id and last_event_id not in self._places
        return place, self._start_again()[1] if is_lost else greeting

    async def wait(self, place: int, seconds: float) -> None:
        if place == self.last and not self.is_closed:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._news.wait()

    def after(self, place: int, collections: Container[str], firm: str | None, bodies: bool) -> tuple[int, bytes]:
        """A client's new place, and its bytes up to there. `firm` is None for one that may see everything."""
        if place < self.first:
            return self._start_again()
        chunk, size = [], 0
        while place < self.last and size < _CHUNK_BYTES:
            place += 1
            frame = self._frames[place]
            it = frame.update
            if not it or (it.collection in collections and (firm is None or is_for(firm, it.collection, it.owner))):
                chunk.append(frame.brief if not bodies else frame.whole if firm is None else frame.for_its_owner)
                size += len(chunk[-1])
        return place, b"".join(chunk)

    def _start_again(self) -> tuple[int, bytes]:
        self._on_reset()
        return self.last, _reset(self._frames[self.last].id)

    def _add(self, frame: _Frame) -> None:
        self._frames[self.last], self._places[frame.id] = frame, self.last
        self._bytes += frame.size
        while self._bytes > self._most_bytes and self.first < self.last:
            oldest = self._frames.pop(self.first)
            del self._places[oldest.id]
            self._bytes, self.first = self._bytes - oldest.size, self.first + 1

    def _wake(self) -> None:
        news, self._news = self._news, asyncio.Event()
        news.set()
