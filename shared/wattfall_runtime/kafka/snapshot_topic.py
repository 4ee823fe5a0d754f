"""Keeps a service's snapshots in its own compacted topic, where any machine can reach them.

Heads and histories are cut into records whose keys come from a few slots. A new snapshot takes a slot that no kept one
uses, so compaction bounds the topic and nothing has to be deleted. The last message is a manifest of the kept
snapshots, which says at which offsets their records lie. Every record names where the latest manifest begins, so a
reader starts from the topic's last record and reads only what it needs.

Two instances that write at once may overwrite each other's records. A reader then finds the snapshot damaged.
"""

import asyncio
import io
import json
import logging
import secrets
from collections import deque
from collections.abc import AsyncGenerator, Iterable, Iterator, Sequence
from contextlib import aclosing, suppress
from typing import Any, NamedTuple

from wattfall_core.service import Service
from wattfall_runtime.kafka import parts
from wattfall_runtime.kafka.clients import Reader, Record, producing, reading
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.snapshots import Header, History, Place, Snapshot, check, unpacked

log = logging.getLogger(__name__)
KEPT = 3  # the newest, and the last of each of two earlier days
_MOST_SPANS = 64  # of a history, each of which a reader must seek
_SHORT_GAP = 8  # records, which it is quicker to read through than to seek past


class _Span(NamedTuple):
    """Records of one write, which may have others between them."""

    offset: int  # that none of them lies before
    write: str
    records: int


class _Listed(NamedTuple):
    """A snapshot as the manifest has it."""

    header: Header
    head_slot: int
    head: _Span
    history_slot: int
    history: list[_Span]


class SnapshotTopic:
    def __init__(self, settings: Settings, service: str) -> None:
        self._settings, self._topic = settings, Topics(settings.market).snapshots[service]
        self._listed: list[_Listed] = []
        self._manifest_at = self._end = 0
        self._latest: tuple[_Listed, History] | None = None  # that was loaded or saved here

    async def headers(self) -> list[Header]:
        """Read the manifest, and give its headers, the newest first."""
        async with reading(self._settings, [self._topic]) as reader:
            self._end, self._listed = (await reader.ends())[self._topic], []
            try:
                for it in json.loads(await self._manifest(reader)) if self._end else ():
                    header, head_slot, head, history_slot, history = it
                    spans = [_Span(*span) for span in history]
                    self._listed.append(_Listed(Header.of(header), head_slot, _Span(*head), history_slot, spans))
            except (ValueError, KeyError, TypeError) as error:
                log.info("passing over snapshots", extra={"topic": self._topic, "reason": str(error)})
        return [it.header for it in self._listed]

    async def _manifest(self, reader: Reader) -> bytes:
        assembler, start = parts.Assembler(), self._end - 1
        for _ in range(2):  # the last record is the whole manifest, or else says where to look
            async with aclosing(self._records(reader, start)) as records:
                async for record in records:
                    if (record.key or b"").startswith(b"manifest/"):
                        with suppress(ValueError):
                            if message := assembler.add(record):
                                self._manifest_at = int(message.headers["manifest"])
                                return message.data
                    start = int(dict(record.headers)["manifest"])
        raise ValueError("it has no manifest")

    async def _records(self, reader: Reader, offset: int) -> AsyncGenerator[Record]:
        reader.seek({self._topic: offset})
        while not await reader.has_reached({self._topic: self._end}):
            for record in await reader.poll(0.05):
                yield record

    async def load(self, header: Header) -> Service | None:
        """The state in one of the snapshots that `headers` gave. None if it is damaged or gone."""
        listed = next(it for it in self._listed if it.header == header)
        history, head = io.BytesIO(), io.BytesIO()
        is_whole = await self._fetch([*((it, history) for it in listed.history), (listed.head, head)])
        memory = history.getbuffer()

        def block_at(digest: str, place: Place) -> bytes:
            check([block := bytes(memory[place[0] : sum(place)])], digest)
            return block

        try:
            if not is_whole:
                raise ValueError("some of its records are gone")
            service, places = unpacked(header, head, block_at)
        except Exception as error:
            log.info("passing over a snapshot", extra={"of": header.service, "turn": header.turn, "reason": str(error)})
            return None
        self._latest = listed, History("", len(memory), places)
        return service

    async def _fetch(self, spans: Sequence[tuple[_Span, io.BytesIO]]) -> bool:
        """Write each span's records to its file, reading only forwards. False if any is missing."""
        wanted = deque((span, index, file) for span, file in spans for index in range(span.records))
        async with reading(self._settings, [self._topic]) as reader:
            reader.seek({self._topic: wanted[0][0].offset})
            while wanted and not await reader.has_reached({self._topic: self._end}):
                if wanted[0][0].offset > (await reader.positions())[self._topic] + _SHORT_GAP:
                    reader.seek({self._topic: wanted[0][0].offset})
                for record in await reader.poll(0.05):
                    if wanted and ("part", _part(wanted[0][0].write, wanted[0][1])) in record.headers:
                        wanted.popleft()[2].write(record.value or b"")
        return not wanted

    async def save(self, snapshot: Snapshot) -> None:
        """Send the head, the blocks that the topic lacks, and last a new manifest."""
        header, latest, self._latest = snapshot.header, self._latest, None
        await self.headers()
        kept, newest = _kept(self._listed, header), next((it.head for it in self._listed), None)
        # Only the newest snapshot's history can be added to, since any other may have been added to since.
        if not (latest and latest[0].head == newest and len(latest[0].history) < _MOST_SPANS):
            latest = None
        history, pieces = snapshot.added_to(latest and latest[1])
        if latest and history.name == latest[1].name:
            history_slot, spans = latest[0].history_slot, latest[0].history
        else:
            history_slot, spans = _free(it.history_slot for it in self._listed), []
        head_slot = _free(it.head_slot for it in self._listed)
        async with producing(self._settings) as producer:
            added = await self._send(producer, f"history/{history_slot}", sum(it.records for it in spans), pieces)
            head = await self._send(producer, f"head/{head_slot}", 0, snapshot.head(history))
            listed = _Listed(header, head_slot, head, history_slot, [*spans, added] if added.records else spans)
            manifest = json.dumps([(it.header._asdict(), *it[1:]) for it in (listed, *kept)]).encode()
            await (await parts.send(producer, self._topic, manifest, {"manifest": str(self._end)}, "manifest"))
        self._latest = listed, history

    async def _send(self, producer: Any, slot: str, first_key: int, pieces: Iterable[Any]) -> _Span:
        write, offset, sent = secrets.token_hex(8), self._end, []
        try:
            for index, value in enumerate(_cut(pieces)):
                headers = [("part", _part(write, index)), ("manifest", str(self._manifest_at).encode())]
                key = f"{slot}/{first_key + index}".encode()
                sent.append(await producer.send(self._topic, value, key, partition=0, headers=headers))
                await asyncio.sleep(0)  # so that a turn waits for one record at most
            await asyncio.gather(*sent)
        finally:
            for receipt in sent:
                receipt.add_done_callback(lambda it: it.cancelled() or it.exception())  # or asyncio prints each
        self._end += len(sent)
        return _Span(offset, write, len(sent))


def _part(write: str, index: int) -> bytes:
    return f"{write}/{index}".encode()


def _kept(listed: Sequence[_Listed], newest: Header) -> list[_Listed]:
    """Those that stay beside a new snapshot."""
    earlier = [it for it in listed if it.header.is_like(newest) and it.header.turn < newest.turn]
    return [it for it in earlier if it.header.day < newest.day][: KEPT - 1]


def _free(slots: Iterable[int]) -> int:
    return min(set(range(KEPT + 1)) - set(slots))


def _cut(pieces: Iterable[Any]) -> Iterator[bytes]:
    """The same bytes in pieces that each fit a record."""
    record = bytearray()
    for whole in pieces:
        piece = memoryview(whole)
        while piece:
            room = parts.PART_BYTES - len(record)
            record += piece[:room]
            piece = piece[room:]
            if len(record) == parts.PART_BYTES:
                yield bytes(record)
                record = bytearray()
    if record:
        yield bytes(record)
