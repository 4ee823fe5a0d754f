"""A service's process on a cluster: its Faust app, its health endpoints, and the loop that rebuilds it after a fault.

Faust keeps the instance in its consumer group. Of a service's instances, whoever is assigned the lease topic is active.
Workers are all active, each on the partitions that it is assigned: see `agent`.
"""

import asyncio
import logging
import signal
import sys
import tempfile
import time
from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import faust
import faust.auth

from wattfall_core.catalogue import WORKERS
from wattfall_core.problems import Fenced
from wattfall_runtime.chain import OPENER
from wattfall_runtime.environment import collect_seldom
from wattfall_runtime.failures import keep_watchdog
from wattfall_runtime.kafka.agent import Agent
from wattfall_runtime.kafka.delegation import workers_of
from wattfall_runtime.kafka.errors import TRANSIENT_ERRORS, describe_error
from wattfall_runtime.kafka.health import Health, serving_health
from wattfall_runtime.kafka.names import GATEWAY, Topics
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.status import StatusLost
from wattfall_runtime.kafka.topics import ensure_topics, watch_replicas

log = logging.getLogger(__name__)
_SECONDS_TO_ANSWER = 15
_SWITCH_SECONDS = 0.0002
_REBUILD_AFTER = (*TRANSIENT_ERRORS, Fenced, StatusLost)


async def serve(
    name: str, settings: Settings, http_server: Callable[[Health], AbstractContextManager[int]] | None = None
) -> None:
    """Run a service until SIGTERM or SIGINT. A fault that a rebuild cannot mend is raised, and so ends the process.

    `http_server` takes the place of the plain health server, for the gateway.
    """
    collect_seldom()
    keep_watchdog()
    if name == "credit":  # it reprices in a thread, for which its event loop would wait 5 ms after every system call
        sys.setswitchinterval(_SWITCH_SECONDS)
    health, stopping = Health(name), asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stopping.set)
    with http_server(health) if http_server else serving_health(health, settings.http_host, settings.http_port) as port:
        log.info("starting", extra={"http_port": port, "clock": settings.clock})
        work, stop = asyncio.create_task(_run(name, settings, health)), asyncio.create_task(stopping.wait())
        await asyncio.wait([work, stop], return_when=asyncio.FIRST_COMPLETED)
        stop.cancel()
        work.cancel()
        await asyncio.wait([work])
        if not work.cancelled():
            work.result()
        if not stopping.is_set():
            raise OSError("a library cancelled the service's work")
    log.info("stopped")


async def _run(name: str, settings: Settings, health: Health) -> None:
    while True:
        try:
            await asyncio.wait_for(ensure_topics(settings, name if name in WORKERS else workers_of(name, settings)), 60)
            break
        except _REBUILD_AFTER as error:
            log.warning("waiting for Kafka", extra={"reason": describe_error(error)})
            health.heartbeat()
            await asyncio.sleep(2)
    with tempfile.TemporaryDirectory() as scratch:
        app = _faust_app(name, settings, health, scratch)
        if name in WORKERS:
            agent = Agent(name, settings, health)
            agent.join(app)
            working = _again_after_faults(agent.work, health)
        else:
            _contend_for_lease(app, settings, health)
            working = _keep_working(name, settings, health)
        tasks = [asyncio.create_task(working), asyncio.create_task(_stay_in_group(app))]
        tasks.append(asyncio.create_task(watch_replicas(settings, health)))
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.wait(tasks, timeout=10)
            # Leaving the group lets a standby take over at once.
            await asyncio.wait([asyncio.create_task(app.stop())], timeout=10)


async def _stay_in_group(app: faust.App) -> None:
    await app.start()
    while not app.crashed and not app.should_stop:
        await asyncio.sleep(0.5)
    raise OSError(f"the instance has lost its place in its group: {app.crash_reason!r}")


async def _keep_working(name: str, settings: Settings, health: Health) -> None:
    await _again_after_faults(partial(_work, name, settings, health), health)


async def _again_after_faults(work: Callable[[], Awaitable[None]], health: Health) -> None:
    """Work, and start again after any transient error. That is safe, since all state comes from the journal."""
    while True:
        try:
            await work()
        except _REBUILD_AFTER as error:
            log.warning("rebuilding", extra={"reason": describe_error(error)})
            health.has_caught_up = False
            health.rebuilds.inc()
            health.heartbeat()
            await asyncio.sleep(0.5)


async def _work(name: str, settings: Settings, health: Health) -> None:
    if name == GATEWAY:
        from wattfall_runtime.kafka.mirror import mirror_status

        await mirror_status(settings, health)
        return
    from wattfall_runtime.kafka.replica import replica_of
    from wattfall_runtime.kafka.timeouts import FollowerTimeouts

    async with replica_of(name, settings, health) as replica:
        log.info("caught up", extra={"turn": replica.worker.position[0]})
        replica.timeouts = FollowerTimeouts(replica.worker.service, replica.chain, settings)
        if name == OPENER:
            from wattfall_runtime.kafka.intake import open_turns

            await open_turns(replica, settings, health)
        else:
            await replica.answer_turns()


def _faust_app(name: str, settings: Settings, health: Health, scratch: str) -> faust.App:
    topics = Topics(settings.market)
    app = faust.App(
        topics.group(name),
        broker=[f"kafka://{address}" for address in settings.kafka.split(",")],
        broker_credentials=_credentials(settings),
        # With no standby tables, the lease goes to the lowest client id: the oldest instance stays active.
        broker_client_id=f"{time.time_ns():020d}-{name}",
        table_standby_replicas=0,
        broker_session_timeout=settings.takeover_seconds,
        broker_heartbeat_interval=min(1.0, settings.takeover_seconds / 4),
        broker_rebalance_timeout=settings.takeover_seconds,
        broker_commit_livelock_soft_timeout=float("inf"),  # the lease carries no records to commit
        stream_recovery_delay=0,
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,  # it would listen on every interface
        store="memory://",
        datadir=scratch,
        loop=asyncio.get_running_loop(),
    )

    async def measure() -> None:
        """An idle reader waits in silence for a broker that is gone, so only asking shows that it is."""
        if not health.measure:
            return
        asking = asyncio.ensure_future(health.measure())
        await asyncio.wait([asking], timeout=_SECONDS_TO_ANSWER)
        health.reaches_kafka = asking.done() and not asking.cancelled() and not asking.exception()
        asking.cancel()

    app.timer(2.0)(measure)
    return app


def _contend_for_lease(app: faust.App, settings: Settings, health: Health) -> None:
    @app.agent(app.topic(Topics(settings.market).lease, value_serializer="raw", key_serializer="raw"))
    async def hold_lease(stream: faust.StreamT[bytes]) -> None:
        async for _ in stream:
            pass

    async def assigned(_: faust.App, partitions: set[Any], **__: Any) -> None:
        if not health.has_joined or health.is_active != bool(partitions):
            log.info("active" if partitions else "standby")
        health.has_joined, health.is_active = True, bool(partitions)

    app.on_partitions_assigned.connect(assigned, weak=False)  # type: ignore[arg-type]


def _credentials(settings: Settings) -> faust.auth.Credentials | None:
    if settings.kafka_tokens:
        return faust.auth.OAuthCredentials(oauth_cb=settings.kafka_tokens, ssl_context=settings.tls)
    if settings.kafka_sasl_mechanism:
        return faust.SASLCredentials(
            username=settings.kafka_username,
            password=settings.kafka_password.get_secret_value(),
            ssl_context=settings.tls,
            mechanism=settings.kafka_sasl_mechanism,
        )
    return faust.SSLCredentials(settings.tls) if settings.tls else None
