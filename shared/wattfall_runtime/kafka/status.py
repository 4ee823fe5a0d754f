"""Status documents in Redis: a hash for each collection. This module stays light: reports import it."""

import json
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from typing import Any

from redis.asyncio import Redis
from redis.exceptions import RedisError

from wattfall_core.catalogue import COLLECTIONS
from wattfall_runtime.kafka.redis_server import redis_client
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.ports import Document
from wattfall_runtime.reports.updates import Update

# A value is "turn step body". A removed document keeps its version, so that an older one cannot bring it back.
# Gives the numbers, from 1, of the documents that were older than what is stored; or false if the gateway's
# last write, which it names, is not the last that Redis knows.
# The mirror's hash counts each collection's documents. None is ever deleted, so one that has fewer has lost some.
_PUT = """
if ARGV[1] ~= '' and redis.call('HGET', KEYS[1], 'write') ~= ARGV[1] then return false end
local older = {}
for n = 2, #KEYS do
  local key, value = ARGV[2 * n - 1], ARGV[2 * n]
  local turn, step = string.match(value, '^(%d+) (%d+)')
  local old_turn, old_step = string.match(redis.call('HGET', KEYS[n], key) or '0 0', '^(%d+) (%d+)')
  local ahead = tonumber(turn) - tonumber(old_turn)
  if ahead > 0 or (ahead == 0 and tonumber(step) >= tonumber(old_step)) then
    if redis.call('HSET', KEYS[n], key, value) == 1 then redis.call('HINCRBY', KEYS[1], KEYS[n], 1) end
  else
    older[#older + 1] = n - 1
  end
end
if ARGV[1] ~= '' then redis.call('HSET', KEYS[1], 'write', ARGV[2]) end
return older
"""
_SAVE_PLACE = """
if redis.call('HGET', KEYS[1], 'write') ~= ARGV[1] then return false end
redis.call('SET', KEYS[2], 1, 'EX', ARGV[2])
return redis.call('HSET', KEYS[1], unpack(ARGV, 3))
"""
_MOST_ANNOUNCED_BYTES = 8 << 20


class Wiped(RedisError):
    """Redis has lost some or all of what was written to it, or another gateway has written since."""


class RedisStatus:
    def __init__(self, redis: "Redis", market: str) -> None:
        self.redis, self._market = redis, market
        self.mirror_key = f"{market}:mirror"  # where the gateway keeps its place
        self.fresh_key = f"{market}:fresh"  # expires unless a gateway is up to date
        self.channel = f"{market}:updates"  # tells every gateway what has been stored
        self._put, self._save_place = redis.register_script(_PUT), redis.register_script(_SAVE_PLACE)

    def key_of(self, collection: str) -> str:
        return f"{self._market}:status:{collection}"

    async def is_filled(self) -> bool:
        """Not while documents are lost, or are being copied again: half a report is worse than none."""
        build, filled = await self.redis.hmget(self.mirror_key, ["build", "filled"])
        return bool(build) and build == filled and not await self.losses()

    async def losses(self) -> list[str]:
        """The collections that have lost documents, to eviction or to somebody's DEL."""
        keys = [*map(self.key_of, COLLECTIONS)]
        async with self.redis.pipeline(transaction=False) as pipeline:
            pipeline.hmget(self.mirror_key, keys)  # first, so that a write in between can only add to the lengths
            for key in keys:
                pipeline.hlen(key)
            counts, *lengths = await pipeline.execute()
        return [it for it, count, length in zip(COLLECTIONS, counts, lengths, strict=True) if length < int(count or 0)]

    async def put(self, documents: Sequence[Document]) -> None:
        await self.mirror(documents, "", "")

    async def mirror(self, documents: Sequence[Document], last_write: str, this_write: str) -> list[Document]:
        """Store documents, if nothing was lost or written since `last_write`. Gives those that were too old."""
        arguments = [last_write, this_write]
        for it in documents:
            arguments += it.key, f"{it.version[0]} {it.version[1]} {json.dumps(it.body, separators=(',', ':'))}"
        older = await self._put([self.mirror_key, *(self.key_of(it.collection) for it in documents)], arguments)
        if older is None:
            raise Wiped
        return [documents[number - 1] for number in older]

    async def save_place(self, place: Mapping[str, str], last_write: str, fresh_for: int) -> None:
        fields = (part for field in place.items() for part in field)
        if await self._save_place([self.mirror_key, self.fresh_key], [last_write, fresh_for, *fields]) is None:
            raise Wiped

    async def announce(self, updates: Sequence[Update] | None) -> None:
        """None, or more than a listener could take, tells them all to read afresh."""
        message = json.dumps(updates)
        await self.redis.publish(self.channel, message if len(message) < _MOST_ANNOUNCED_BYTES else "null")

    async def raw(self, collection: str, key: str) -> bytes | None:
        """A body's JSON, unparsed."""
        value: Any = await self.redis.hget(self.key_of(collection), key)
        return body if value and (body := value.split(b" ", 2)[2]) != b"null" else None

    async def document(self, collection: str, key: str) -> Document | None:
        value = await self.redis.hget(self.key_of(collection), key)
        return _document(collection, key, value) if value else None

    async def get(self, collection: str, key: str) -> dict[str, Any] | None:
        document = await self.document(collection, key)
        return document.body if document else None

    async def listing(self, collection: str) -> list[dict[str, Any]]:
        async with self.redis.pipeline(transaction=False) as pipeline:
            name = self.key_of(collection)
            pipeline.hget(self.mirror_key, name)
            pipeline.hgetall(name)
            count, values = await pipeline.execute()
        if len(values) < int(count or 0):
            raise Wiped(f"Redis has lost documents of {collection}; the gateway will copy them again")
        bodies = (_document(collection, "", values[key]).body for key in sorted(values))
        return [body for body in bodies if body is not None]


def _document(collection: str, key: str, value: Any) -> Document:
    turn, step, body = value.split(b" ", 2)
    return Document(collection, key, (int(turn), int(step)), json.loads(body))


def updates_in(message: bytes) -> list[Update | None]:
    return [None] if (listed := json.loads(message)) is None else [Update(*it) for it in listed]


@asynccontextmanager
async def redis_status(settings: Settings) -> AsyncIterator[RedisStatus]:
    async with redis_client(settings) as redis:
        yield RedisStatus(redis, settings.market)
