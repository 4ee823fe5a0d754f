"""Status documents in Redis, a hash for each collection, and the connection to it. Keep it light for reports."""

import json
import logging
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from typing import Any

from redis.asyncio import BlockingConnectionPool, Redis, Sentinel, SentinelConnectionPool
from redis.asyncio.connection import parse_url
from redis.exceptions import ClusterCrossSlotError, ClusterDownError, MovedError, RedisError, ResponseError

from wattfall_core.catalogue import COLLECTIONS
from wattfall_core.problems import BadInput, Problem
from wattfall_runtime.kafka.settings import SENTINEL_URL, Settings
from wattfall_runtime.ports import Document
from wattfall_runtime.reports.updates import Update

log = logging.getLogger(__name__)
_OPTIONS: dict[str, Any] = {"socket_timeout": 30, "socket_connect_timeout": 5, "max_connections": 50}
_SENTINEL_SECONDS = 2  # before the next sentinel is asked


def redis_client(settings: Settings) -> "Redis":
    """A client for the server or its sentinels. A burst of requests waits for connections, and is not refused."""
    options = _OPTIONS | {"password": settings.redis_password.get_secret_value() or None}
    if not (url := SENTINEL_URL.fullmatch(settings.redis)):
        return Redis.from_pool(BlockingConnectionPool.from_url(settings.redis, **options))
    # The login, the database and the query mean what they do in a plain URL.
    options |= parse_url(f"redis://{url['login'] or ''}{url['database'] or ''}{url['query'] or ''}")
    options["ssl"] = url["scheme"] == "rediss"
    sentinels = Sentinel(
        [(host.strip("[]"), int(port)) for host, _, port in (it.rpartition(":") for it in url["hosts"].split(","))],
        sentinel_kwargs={
            **{name: value for name, value in options.items() if name.startswith("ssl")},
            **dict.fromkeys(("socket_timeout", "socket_connect_timeout"), _SENTINEL_SECONDS),
            "password": settings.redis_sentinel_password.get_secret_value() or None,
        },
    )
    pool = _SentinelPool(url["master"], sentinels, **options)  # type: ignore[no-untyped-call]
    return _ThroughSentinel.from_pool(pool)


class _SentinelPool(SentinelConnectionPool, BlockingConnectionPool):  # type: ignore[misc]
    """Asks the sentinels for the master whenever it connects, and waits for a free connection."""


class _ThroughSentinel(Redis):
    async def aclose(self, close_connection_pool: bool | None = None) -> None:
        """The library leaves the sentinels' own connections open."""
        await super().aclose(close_connection_pool)
        assert isinstance(self.connection_pool, _SentinelPool)
        for sentinel in self.connection_pool.sentinel_manager.sentinels:
            await sentinel.aclose()


async def check_server(redis: "Redis", market: str) -> None:
    """Refuses Redis Cluster, and a sentinel that is given as if it were the server."""
    if (await _info(redis, "server")).get("redis_mode") == "sentinel":
        raise _refusal("names a sentinel; write it as redis+sentinel://HOST:PORT/MASTER")
    try:
        # Tried, since a proxy can hide a cluster from INFO. The braces put these keys in two slots.
        await redis.exists(f"{market}:{{a}}", f"{market}:{{b}}")
    except (ClusterCrossSlotError, ClusterDownError, MovedError):
        raise _refusal(
            "names a Redis Cluster, which Wattfall cannot use, because it writes several keys at once. "
            "Use a Redis with cluster mode off, and Sentinel if it must fail over"
        ) from None


async def check_eviction(redis: "Redis") -> None:
    """Refuses a Redis that drops reports when it is full. INFO tells the policy even where CONFIG is forbidden."""
    memory = await _info(redis, "memory")
    policy, advice = str(memory.get("maxmemory_policy", "")), "set maxmemory-policy to noeviction"
    if not policy:
        log.warning("Redis does not tell its eviction policy, so it cannot be checked; %s", advice)
    elif policy.startswith("allkeys") and memory.get("maxmemory") != 0:
        raise _refusal(f"has maxmemory-policy {policy}, and would drop reports when it is full; {advice}")
    elif policy != "noeviction":
        lost = "reports" if policy.startswith("allkeys") else "sessions and idempotency keys"
        log.warning("Redis has maxmemory-policy %s, and would drop %s at a memory limit; %s", policy, lost, advice)


async def _info(redis: "Redis", section: str) -> dict[str, Any]:
    """Empty where the command is forbidden or renamed."""
    try:
        return dict(await redis.info(section))
    except ResponseError:
        return {}


def _refusal(cause: str) -> BadInput:
    return BadInput([Problem("WATTFALL_REDIS", cause, code="bad_setting")])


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


class StatusLost(RedisError):
    """Redis has lost some or all of what was written to it, or another gateway has written since."""


class RedisStatus:
    """A `StatusStore` in Redis, which also notices when it has lost documents."""

    def __init__(self, redis: "Redis", market: str) -> None:
        self.redis, self._market = redis, market
        self.mirror_key = f"{market}:mirror"  # where the gateway keeps its place
        self.fresh_key = f"{market}:fresh"  # expires unless a gateway is up to date
        self.channel = f"{market}:updates"  # tells every gateway what has been stored
        self._put, self._save_place = redis.register_script(_PUT), redis.register_script(_SAVE_PLACE)

    def key_of(self, collection: str) -> str:
        return f"{self._market}:status:{collection}"

    async def is_filled(self) -> bool:
        """Whether Redis has every document. Half a report is worse than none."""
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
            raise StatusLost
        return [documents[number - 1] for number in older]

    async def save_place(self, place: Mapping[str, str], last_write: str, fresh_for: int) -> None:
        """Save the mirror's offsets, and mark the reports as fresh. Raises StatusLost if another has written since."""
        fields = (part for field in place.items() for part in field)
        if await self._save_place([self.mirror_key, self.fresh_key], [last_write, fresh_for, *fields]) is None:
            raise StatusLost

    async def announce(self, updates: Sequence[Update] | None) -> None:
        """Tell every gateway of changed documents. None, or too many, tells them to read afresh."""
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
            raise StatusLost(f"Redis has lost documents of {collection}; the gateway will copy them again")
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
