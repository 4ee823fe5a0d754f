"""A market's public topics, as an upstream system and a dashboard use them."""

import asyncio
import json
import re
from datetime import datetime
from pathlib import Path

from aiokafka import AIOKafkaProducer

from clusters import eventually
from support import COLUMNS, table
from wattfall_core.catalogue import SERVICES
from wattfall_runtime.kafka.clients import administering, reading
from wattfall_runtime.kafka.dead_letters import open_letters
from wattfall_runtime.kafka.status import redis_status
from wattfall_runtime.reports.listing import rows_of

DOCS = Path(__file__).parents[1] / "docs"


def blocks(language, page):
    """The fenced blocks of a page of the manual, each with the words that follow its language."""
    return re.findall(rf"^```{language} ?(.*)\n((?:.*\n)+?)```$", (DOCS / page).read_text(), re.MULTILINE)


def examples():
    """The topic and JSON text of each record that the manual shows. The inputs are in an order that can be sent."""
    listed = json.loads((DOCS / "examples" / "records.json").read_text())
    return [(it["topic"], json.dumps(it["value"])) for it in listed] + blocks("json", "topics.md")


def rows(name, text):
    """A table in the notation of `support`, as JSON rows."""
    columns = COLUMNS[name].split()
    return [{k: v for k, v in zip(columns, line.split(), strict=False) if v != "-"} for line in table(text)]


def encoded(body):
    return body if body is None or isinstance(body, bytes) else json.dumps(body).encode()


def producer(cluster, **options):
    return AIOKafkaProducer(
        bootstrap_servers=cluster.reach.kafka, max_request_size=cluster.reach.kafka_record_bytes, **options
    )


def send(cluster, name, *bodies, wait=True, **options):
    """Gives the last record's place, once intake has dealt with it."""
    topic = f"{cluster.market}.in.{name}"

    async def sent():
        async with producer(cluster, **options) as sender:
            sending = [await sender.send(topic, encoded(body), key=b"any") for body in bodies]
            return (await asyncio.gather(*sending))[-1].offset

    offset = asyncio.run(sent())
    if wait:
        eventually(lambda: committed(cluster).get(topic, 0) > offset)
    return f"in.{name}@{offset}"


def committed(cluster):
    async def offsets():
        async with administering(cluster.reach) as admin:
            return await admin.list_consumer_group_offsets(cluster.topics.inputs_group)

    return {partition.topic: it.offset for partition, it in asyncio.run(offsets()).items()}


def records(cluster, *topics):
    async def read():
        async with reading(cluster.reach, topics) as reader:
            return [record async for batch in reader.drain() for record in batch]

    return asyncio.run(read())


def letters(cluster):
    return asyncio.run(open_letters(cluster.reach))


def report(cluster, name, **where):
    """As `wattfall report` gives it, without the cost of a process."""

    async def listed():
        async with redis_status(cluster.reach) as status:
            return await rows_of(status, name, where)

    return asyncio.run(listed())


def wait_for(cluster, midnight):
    """Until every report has reached that time."""

    def reached():
        times = [datetime.fromisoformat(it["market_time"]) for it in report(cluster, "progress")]
        return len(times) >= len(SERVICES) and min(times) >= datetime.fromisoformat(midnight)

    eventually(reached, 240)


def advance(cluster, midnight):
    send(cluster, "clock", {"until": midnight}, wait=False)
    wait_for(cluster, midnight)
