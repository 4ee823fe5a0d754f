"""Records that intake refused, each with its reasons. The topic is compacted: a letter stays until it is closed."""

import base64
import json
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import zip_longest
from typing import Any

from wattfall_core.problems import BadInput, Problem
from wattfall_runtime.kafka.clients import Record, producing, reading
from wattfall_runtime.kafka.cloud_events import HEADERS, envelope
from wattfall_runtime.kafka.names import Topics
from wattfall_runtime.kafka.parts import Sender
from wattfall_runtime.kafka.records import keys_in
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.topics import confirmed
from wattfall_tables.findings import printable
from wattfall_tables.table import Table

Letter = dict[str, Any]
_KIND = "DeadLetter.v1"
_MOST_KEPT_BYTES = 1 << 20  # a larger record is fetched from its own topic
_MOST_REASONS = 50  # so that a letter without its record fits any topic


def place_of(topics: Topics, record: Record) -> str:
    """A record's topic and offset, as `in.receipts@17`. It is both a letter's id and the source of the inputs."""
    return f"{topics.short(record.topic)}@{record.offset}"


async def send_letter(sender: Sender, topics: Topics, record: Record, problems: Sequence[Problem]) -> None:
    """Publish a refused record with its reasons and their codes, and with a copy of it if that fits."""
    letter_id, value = place_of(topics, record), record.value or b""
    letter: Letter = {"id": letter_id, "topic": record.topic, "offset": record.offset, "bytes": len(value)}
    letter["reasons"] = [printable(str(problem)[:1000]) for problem in problems[:_MOST_REASONS]]
    letter["codes"] = [problem.code for problem in problems[:_MOST_REASONS]]
    source, time = f"/wattfall/{topics.market}/intake", datetime.now(UTC).isoformat(timespec="seconds")
    # Escaping can make the copy six times the record's size, and a letter that Kafka refused would stop intake.
    for copy in (_copy_of(value), {}):
        event = envelope(source, _KIND, letter_id, letter | copy, time=time)
        if sent := await sender.send(topics.dead_letter, letter_id.encode(), event, HEADERS):
            await sent
            return


def _copy_of(value: bytes) -> Letter:
    if len(value) > _MOST_KEPT_BYTES:
        return {}
    try:
        return {"record": value.decode()}
    except UnicodeDecodeError:
        return {"record_base64": base64.b64encode(value).decode()}


def letter_in(record: Record) -> tuple[str, Letter | None]:
    """The id and the letter in a dead-letter record. The letter is None for a tombstone or a stranger's record."""
    letter_id = (record.key or b"").decode(errors="replace")
    with suppress(TypeError, ValueError, KeyError, RecursionError):
        event = json.loads(record.value)
        if event["type"] == f"wattfall.{_KIND}":
            return letter_id, {"refused": event["time"], **event["data"]}
    return letter_id, None


async def open_letters(settings: Settings) -> dict[str, Letter]:
    """The letters that nobody has closed, by id."""
    letters: dict[str, Letter] = {}
    async with reading(settings, [Topics(settings.market).dead_letter]) as reader:
        async for records in reader.drain():
            for record in records:
                letter_id, letter = letter_in(record)
                letters.pop(letter_id, None)
                if letter:
                    letters[letter_id] = letter
    return letters


async def raise_if_refused(settings: Settings, offset: int) -> None:
    """Raise BadInput with intake's reasons, if the feed's message at this offset has become a dead letter."""
    if letter := (await open_letters(settings)).get(f"feed@{offset}"):
        reasons = zip_longest(letter["reasons"], letter.get("codes", ()), fillvalue="invalid")  # 0.1.0 gave no codes
        raise BadInput(Problem("refused by intake", reason, code=code) for reason, code in reasons)


async def letter_with(settings: Settings, table: Table, key: str) -> Letter | None:
    """The latest open letter whose record holds the table's input with this key. One with no copy is not searched."""
    topic, letters = Topics(settings.market).inputs[table.name], (await open_letters(settings)).values()
    copied = (it for it in reversed(letters) if it["topic"] == topic and it.keys() & {"record", "record_base64"})
    for letter in copied:
        if key in keys_in(table, await record_of(settings, letter), letter["id"]):
            return letter
    return None


async def letter_named(settings: Settings, letter_id: str) -> Letter:
    if letter := (await open_letters(settings)).get(letter_id):
        return letter
    raise BadInput(
        [Problem(letter_id, "is not an open dead letter; see `wattfall dead-letters list`", code="unknown_name")]
    )


async def record_of(settings: Settings, letter: Letter) -> bytes:
    """The refused record's bytes: from the letter's copy, or else from its own topic."""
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
    raise BadInput(
        [Problem(letter["id"], "was too large to copy, and has since expired from its topic", code="too_large")]
    )


async def close_letter(settings: Settings, letter: Letter, resend: bytes | None = None) -> None:
    """Close a letter with a tombstone, after sending `resend` to the record's topic if it is given.

    In that order, a crash in between loses nothing. A record that is refused again gets a new letter.
    """
    async with producing(settings) as producer:
        sender, topics = Sender(settings, producer), Topics(settings.market)
        again = [] if resend is None else [(letter["topic"], None, resend)]
        for topic, key, value in (*again, (topics.dead_letter, letter["id"].encode(), None)):
            if not (sent := await sender.send(topic, key, value)):
                raise BadInput(
                    [
                        Problem(
                            letter["id"],
                            f"is too large for {topic}; send it there in pieces, and drop it",
                            code="too_large",
                        )
                    ]
                )
            await confirmed(settings, topic, sent)
