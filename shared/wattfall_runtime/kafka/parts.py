"""A message of any size, as Kafka records that each carry its id, an index and a count."""

import asyncio
import uuid
from collections.abc import Mapping
from typing import Any, NamedTuple

from wattfall_runtime.kafka.clients import Record

PART_BYTES = 512 << 10  # with its headers, well within the least limit that a topic may have


class Message(NamedTuple):
    headers: dict[str, str]
    data: bytes


async def send(
    producer: Any, topic: str, data: bytes, headers: Mapping[str, str], name: str = ""
) -> "asyncio.Future[list[Any]]":
    """Queue the parts. What is returned completes, with their offsets, when all are durable.

    A compacted topic needs a `name`. Each part then replaces that of the last message with the name.
    """
    starts, sent = range(0, len(data), PART_BYTES), []
    own = {**headers, "message": uuid.uuid4().hex, "count": str(len(starts))}
    for index, start in enumerate(starts):
        encoded = [(name, value.encode()) for name, value in (own | {"index": str(index)}).items()]
        key = f"{name}/{index}".encode() if name else None
        sent.append(await producer.send(topic, data[start : start + PART_BYTES], key, partition=0, headers=encoded))
    return asyncio.gather(*sent)


class Assembler:
    """A message counts from its last part. One whose author died half way is never whole, and so never counts."""

    def __init__(self) -> None:
        self.partial: dict[str, dict[int, bytes]] = {}

    def add(self, record: Record) -> Message | None:
        """Raises ValueError for a record that is no part of a message, or ends one that can never be whole."""
        try:
            headers = {name: value.decode() for name, value in record.headers}
            message, index, count = headers["message"], int(headers["index"]), int(headers["count"])
        except (KeyError, AttributeError, ValueError):
            raise ValueError("it was not written by Wattfall") from None
        if not 0 <= index < count or not record.value:
            raise ValueError("it was not written by Wattfall")
        parts = self.partial.setdefault(message, {})
        parts[index] = record.value
        if index < count - 1:
            return None
        del self.partial[message]
        if len(parts) < count:
            raise ValueError("its first parts are missing; send it again")
        return Message(headers, b"".join(parts[index] for index in sorted(parts)))
