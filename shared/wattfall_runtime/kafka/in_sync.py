"""Notices topics with too few in-sync replicas.

Kafka answers each write to one with NotEnoughReplicas, and aiokafka's idempotent producer tries again without end or
error. That is right for a service, which must write its entry, so long as somebody is told.
"""

import asyncio
import logging
from collections.abc import Collection
from contextlib import suppress
from typing import Any, TypeVar

from aiokafka.errors import NotEnoughReplicasError

from wattfall_core.problems import BadInput
from wattfall_runtime.kafka.clients import administering
from wattfall_runtime.kafka.faults import PASSING, described
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.topics import market_topics, topic_configs
from wattfall_runtime.kafka.vitals import Vitals

log = logging.getLogger(__name__)
_T = TypeVar("_T")
LOOK_SECONDS = 5.0
_LEAST = "min.insync.replicas"


async def shortages(admin: Any, topics: Collection[str]) -> list[str]:
    """A sentence for each of these topics that refuses writes, in their order."""
    configs = await topic_configs(admin, topics, [_LEAST])
    partitions = {it["topic"]: it["partitions"] for it in await admin.describe_topics(list(topics))}
    counts = ((it, len(own["isr"]), int(configs[it].get(_LEAST, 1))) for it in topics for own in partitions[it])
    return [f"{topic} has {has} in-sync replicas, and needs {needs}" for topic, has, needs in counts if has < needs]


async def watch_replicas(settings: Settings, vitals: Vitals) -> None:
    """Until it is cancelled. It looks even while nothing is written, so that people know before a deadline."""
    topics = market_topics(settings)
    while True:
        try:
            async with administering(settings) as admin:
                while True:
                    _report(await shortages(admin, topics), vitals)
                    await asyncio.sleep(LOOK_SECONDS)
        except (*PASSING, BadInput) as error:
            log.warning("cannot count the in-sync replicas", extra={"reason": described(error)})
            await asyncio.sleep(LOOK_SECONDS)


def _report(found: list[str], vitals: Vitals) -> None:
    if found and not vitals.shortages:
        log.error("NotEnoughReplicas: Kafka refuses writes", extra={"reason": found[0], "topics": len(found)})
    elif vitals.shortages and not found:
        log.info("Kafka has enough in-sync replicas again")
    if found:
        vitals.beat()  # an instance that waits for its write is not stuck, and a restart would not help
    vitals.shortages = found


async def confirmed(settings: Settings, topic: str, sent: "asyncio.Future[_T]") -> _T:
    """Wait for a write on behalf of a command or an HTTP request, which is told if Kafka refuses it."""
    try:
        while not (await asyncio.wait([sent], timeout=LOOK_SECONDS))[0]:
            found = []
            with suppress(*PASSING):  # a broker that is restarting is waited for
                async with administering(settings) as admin:
                    found = await shortages(admin, [topic])
            if found and not sent.done():
                raise NotEnoughReplicasError(found[0])
        return sent.result()
    finally:
        sent.cancel()
        sent.add_done_callback(lambda it: it.cancelled() or it.exception())  # or asyncio prints a traceback for it
