"""The gateway's copying of status documents from Kafka to Redis, run in the test's own process."""

import asyncio
from contextlib import asynccontextmanager, suppress

from wattfall_runtime.kafka.clients import producing
from wattfall_runtime.kafka.errors import TRANSIENT_ERRORS
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.mirror import mirror_status
from wattfall_runtime.kafka.parts import Sender
from wattfall_runtime.kafka.status import redis_status
from wattfall_runtime.kafka.topics import ensure_topics


@asynccontextmanager
async def mirroring(reach):
    """The gateway's mirror, started again after a fault as the service starts it. Gives its health and the reports."""
    health = Health("gateway")
    health.is_active = True

    async def keep_on():
        while True:
            with suppress(*TRANSIENT_ERRORS):
                await mirror_status(reach, health)
            await asyncio.sleep(0.1)

    await ensure_topics(reach)
    task = asyncio.create_task(keep_on())
    try:
        async with asyncio.timeout(90), redis_status(reach) as status:
            yield health, status
    finally:
        task.cancel()
        await asyncio.wait([task])


async def publish(reach, documents):
    async with producing(reach) as producer:
        for it in documents:
            await (await Sender(reach, producer).send_document("test", it, None))


async def until_shown(status, documents):
    while True:
        with suppress(*TRANSIENT_ERRORS):
            if await status.is_filled() and await status.listing("debts") == [it.body for it in documents]:
                return
        await asyncio.sleep(0.05)
