"""Connects to Redis, directly or through Sentinel, and checks that the server can hold the reports."""

import logging
from typing import Any

from redis.asyncio import BlockingConnectionPool, Redis, Sentinel, SentinelConnectionPool
from redis.asyncio.connection import parse_url
from redis.exceptions import ClusterCrossSlotError, ClusterDownError, MovedError, ResponseError

from wattfall_core.problems import BadInput, Problem
from wattfall_runtime.kafka.settings import SENTINEL_URL, Settings

log = logging.getLogger(__name__)
_OPTIONS: dict[str, Any] = {"socket_timeout": 30, "socket_connect_timeout": 5, "max_connections": 50}
_SENTINEL_SECONDS = 2  # before the next sentinel is asked


def redis_client(settings: Settings) -> "Redis":
    """A burst of requests waits for connections, and is not refused."""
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
    return BadInput([Problem("WATTFALL_REDIS", cause)])
