"""Records that intake refused, each with its reasons. The topic is compacted: a letter stays until it is closed."""

import base64
import json
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from wattfall.cluster.clients import Record, producing, reading
from wattfall.cluster.cloud_events import HEADERS, envelope
from wattfall.cluster.names import Topics
from wattfall.cluster.settings import Settings
from wattfall.files.findings import printable
from wattfall.problems import BadInput, Problem

Letter = dict[str, Any]
_KIND = "DeadLetter.v1"
_MOST_KEPT_BYTES = 1 << 20  # a larger record is fetched from its own topic
_MOST_REASONS = 50


def place_of(topics: Topics, record: Record) -> str:
    """Both the letter's id and the source of the record's inputs."""
    return f"{topics.short(record.topic)}@{record.offset}"


async def send_letter(producer: Any, topics: Topics, record: Record, problems: Sequence[Problem]) -> None:
    letter_id, value = place_of(topics, record), record.value or b""
    letter: Letter = {"id": letter_id, "topic": record.topic, "offset": record.offset, "bytes": len(value)}
    letter["reasons"] = [printable(str(problem)[:1000]) for problem in problems[:_MOST_REASONS]]
    if len(value) <= _MOST_KEPT_BYTES:
        try:
            letter["record"] = value.decode()
        except UnicodeDecodeError:
            letter["record_base64"] = base64.b64encode(value).decode()
    source, time = f"/wattfall/{topics.market}/intake", datetime.now(UTC).isoformat(timespec="seconds")
    event = envelope(source, _KIND, letter_id, letter, time=time)
    await producer.send_and_wait(topics.dead_letter, event, letter_id.encode(), headers=HEADERS)


def letter_in(record: Record) -> tuple[str, Letter | None]:
    """A record of the dead-letter topic: the letter's id, and None if it closes the letter or is not one of ours."""
    letter_id = (record.key or b"").decode(errors="replace")
    with suppress(TypeError, ValueError, KeyError, RecursionError):
        event = json.loads(record.value)
        if event["type"] == f"wattfall.{_KIND}":
            return letter_id, {"refused": event["time"], **event["data"]}
    return letter_id, None


async def open_letters(settings: Settings) -> dict[str, Letter]:
    letters: dict[str, Letter] = {}
    async with reading(settings, [Topics(settings.market).dead_letter]) as reader:
        async for records in reader.drain():
            for record in records:
                letter_id, letter = letter_in(record)
                letters.pop(letter_id, None)
                if letter:
                    letters[letter_id] = letter
    return letters


async def letter_named(settings: Settings, letter_id: str) -> Letter:
    if letter := (await open_letters(settings)).get(letter_id):
        return letter
    raise BadInput([Problem(letter_id, "is not an open dead letter; see `wattfall dead-letters list`")])


async def record_of(settings: Settings, letter: Letter) -> bytes:
    if "record" in letter:
        return str(letter["record"]).encode()
    if "record_base64" in letter:
        return base64.b64decode(letter["record_base64"])
    async with reading(settings, [letter["topic"]]) as reader:
        reader.seek({letter["topic"]: letter["offset"]})
        async for records in reader.drain():
            for record in records:
                if record.offset == letter["offset"]:
                    return bytes(record.value)
    raise BadInput([Problem(letter["id"], "was too large to copy, and has since expired from its topic")])


async def close_letter(settings: Settings, letter: Letter, resend: bytes | None = None) -> None:
    """The record goes first, so that a crash in between loses nothing. If it is refused again, it gets a new letter."""
    async with producing(settings) as producer:
        if resend is not None:
            await producer.send_and_wait(letter["topic"], resend)
        await producer.send_and_wait(Topics(settings.market).dead_letter, None, letter["id"].encode())
