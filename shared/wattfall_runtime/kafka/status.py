"""Status documents in Redis, and the connection to it. Keep it light for reports."""

import logging
from collections import Counter
from collections.abc import AsyncIterator, Collection, Iterable, Mapping, Sequence
from contextlib import asynccontextmanager
from typing import Any

from redis.asyncio import BlockingConnectionPool, Redis, Sentinel, SentinelConnectionPool
from redis.asyncio.connection import parse_url
from redis.exceptions import ClusterCrossSlotError, ClusterDownError, MovedError, RedisError, ResponseError

from wattfall_core.catalogue import COLLECTIONS
from wattfall_core.problems import BadInput, Problem
from wattfall_runtime.kafka import status_scripts as scripts
from wattfall_runtime.kafka.settings import SENTINEL_URL, Settings
from wattfall_runtime.ports import Bookmark, Document
from wattfall_runtime.quick_json import dumped, loaded
from wattfall_runtime.reports.updates import Update
from wattfall_runtime.status_blocks import REMOVED, Block, BlockStatus, Stored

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


_CHANGES_KEPT = 20_000  # keys of each collection. An index that is further behind is built again
_MOST_ANNOUNCED_BYTES = 8 << 20


class StatusLost(RedisError):
    """Redis has lost some or all of what was written to it, or another gateway has written since."""


class RedisStatus(BlockStatus):
    """A `VersionedStatus` in Redis, which also notices when it has lost documents. `status_scripts` has its layout."""

    def __init__(self, redis: "Redis", market: str) -> None:
        super().__init__()
        self.redis, self._market = redis, market
        self.mirror_key = f"{market}:mirror"  # where the gateway keeps its place
        self.fresh_key = f"{market}:fresh"  # expires unless a gateway is up to date
        self.channel = f"{market}:updates"  # tells every gateway what has been stored
        self._unmeasured = Counter[str]()  # bytes written to each collection since `compact`

    def key_of(self, collection: str) -> str:
        """The hash of the collection's recent documents."""
        return f"{self._market}:status:{collection}"

    def keys_of(self, collection: str) -> list[str]:
        """That hash, the collection's blocks, and its list of changes."""
        return [self.key_of(collection), f"{self._market}:blocks:{collection}", f"{self._market}:changes:{collection}"]

    async def _run(self, script: str, keys: Iterable[str], *arguments: str | bytes | int) -> Any:
        return await self.redis.register_script(script)([self.mirror_key, *keys], arguments)

    async def is_filled(self) -> bool:
        """Whether Redis has every document. Half a report is worse than none."""
        # Layout 2 said "filled". Its readers know no blocks, so they must not take a later layout for whole.
        build, *finished = await self.redis.hmget(self.mirror_key, ["build", "complete", "filled"])
        return bool(build) and build in finished and not await self.losses()

    async def losses(self) -> list[str]:
        """The collections that have lost documents, to eviction or to somebody's DEL."""
        lost = await self._run(scripts.LOSSES, (key for it in COLLECTIONS for key in self.keys_of(it)[:2]))
        return [COLLECTIONS[it] for it in lost]

    async def put(self, documents: Sequence[Document]) -> None:
        await self.mirror(documents, "", "")
        await self.compact()

    async def mirror(self, documents: Sequence[Document], last_write: str, this_write: str) -> list[Document]:
        """Store documents, if nothing was lost or written since `last_write`. Gives those that were too old."""
        places = {name: 2 + 3 * n for n, name in enumerate(dict.fromkeys(it.collection for it in documents))}
        keys = [key for it in places for key in self.keys_of(it)]
        waiting = [(it, b"%d %d %b" % (*it.version, dumped(it.body))) for it in documents]
        older, checked_at = list[Document](), b""
        while True:
            arguments: list[Any] = [part for it, value in waiting for part in (places[it.collection], it.key, value)]
            answer = await self._run(scripts.PUT, keys, last_write, this_write, checked_at, _CHANGES_KEPT, *arguments)
            if answer is None:
                raise StatusLost
            checked_at, named = answer[0], [waiting[number][0] for number in answer[1]]
            if not checked_at:
                for it, value in waiting:
                    self._unmeasured[it.collection] += len(it.key) + len(value)
                return older + named
            older += await self._older_than_packed(named)
            refused = set(map(id, older))
            waiting = [pair for pair in waiting if id(pair[0]) not in refused]

    async def _older_than_packed(self, documents: Sequence[Document]) -> list[Document]:
        older: list[Document] = []
        for collection in {it.collection for it in documents}:
            own = [it for it in documents if it.collection == collection]
            packed = await self._packed(collection, {it.key for it in own})
            older += (it for it in own if it.key in packed and it.version < packed[it.key][1:3])
        return older

    async def compact(self) -> None:
        """Pack the collections that have filled up since the last call. This changes no document."""
        written, self._unmeasured = self._unmeasured, Counter()
        for collection, size in written.items():
            if await self._is_full(collection, size):
                await self._pack(collection)

    async def _pack(self, collection: str) -> None:
        keys = self.keys_of(collection)
        seen: list[Any] = await self.redis.hmget(self.mirror_key, ["write", "packs", keys[2], f"newest {keys[1]}"])
        *guards, packed = (it or b"" for it in seen)
        if recent := {it[0]: it for it in await self._recent(collection, None)}:
            turn, step = max(tuple(map(int, packed.split())), *(it[1:3] for it in recent.values()))
            blocks = await self._repacked(collection, recent)
            parts: list[Any] = [part for it in blocks for part in (_hex(it.first_key), it.data)]
            await self._run(scripts.PACK, keys, *guards, len(recent), f"{turn} {step}", *parts)

    async def save_place(self, place: Mapping[str, str], last_write: str, fresh_for: int) -> None:
        """Save the mirror's offsets, and mark the reports as fresh. Raises StatusLost if another has written since."""
        fields = (part for field in place.items() for part in field)
        if await self._run(scripts.SAVE_PLACE, [self.fresh_key], last_write, fresh_for, *fields) is None:
            raise StatusLost

    async def announce(self, updates: Sequence[Update] | None) -> None:
        """Tell every gateway of changed documents. None, or too many, tells them to read afresh."""
        message = dumped(updates)
        await self.redis.publish(self.channel, message if len(message) < _MOST_ANNOUNCED_BYTES else "null")

    async def raw(self, collection: str, key: str) -> bytes | None:
        value: Any = await self.redis.hget(self.key_of(collection), key)
        body = value.split(b" ", 2)[2] if value else await self._packed_body(collection, key)
        return None if body == REMOVED else body

    async def changes(self, report: str, since: Bookmark | None) -> tuple[Bookmark, Collection[str] | None]:
        if (answer := await self._run(scripts.CHANGES, self.keys_of(report), *(since or ("", 0)))) is None:
            raise _lost(report)
        history, number, *keys = answer
        return Bookmark(history.decode(), number), {it.decode() for it in keys[0]} if keys else None

    async def _all(self, collection: str) -> AsyncIterator[list[Stored]]:
        build = await self.redis.hget(self.mirror_key, "build")
        async for batch in super()._all(collection):
            yield batch
        if build != await self.redis.hget(self.mirror_key, "build"):
            raise _lost(collection)

    async def _recent(self, collection: str, keys: Sequence[str] | None) -> Iterable[Stored]:
        """A loss is noticed when the blocks are read, which follows unless every key was found."""
        if keys is None:
            whole: dict[Any, Any] = await self.redis.hgetall(self.key_of(collection))
            values = {key.decode(): it for key, it in whole.items()}
        else:
            values = dict(zip(keys, await self.redis.hmget(self.key_of(collection), list(keys)), strict=True))
        split = ((key, *it.split(b" ", 2)) for key, it in values.items() if it)
        return sorted((key, int(turn), int(step), body) for key, turn, step, body in split)

    async def _recent_bytes(self, collection: str) -> int:
        return int(await self._run(scripts.RECENT_BYTES, [self.key_of(collection)]))

    async def _blocks_from(self, collection: str, key: str, count: int) -> list[Block]:
        if (members := await self._run(scripts.BLOCKS_FROM, self.keys_of(collection), _hex(key), count)) is None:
            raise _lost(collection)
        return [
            Block(bytes.fromhex(key.decode()).decode(), data) for key, data in (it.split(b" ", 1) for it in members)
        ]


def _hex(key: str) -> str:
    """Keeps the order of keys, and has no space."""
    return key.encode().hex()


def _lost(collection: str) -> StatusLost:
    return StatusLost(f"Redis has lost documents of {collection}; the gateway will copy them again")


def updates_in(message: bytes) -> list[Update | None]:
    return [None] if (listed := loaded(message)) is None else [Update(*it) for it in listed]


@asynccontextmanager
async def redis_status(settings: Settings) -> AsyncIterator[RedisStatus]:
    async with redis_client(settings) as redis:
        yield RedisStatus(redis, settings.market)
