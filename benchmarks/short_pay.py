"""From the due time of a short-pay to its credit status and its forecast on Kafka, beside a bare relay.

The due time reaches the credit status in five hops: the clock's topic, the entries of intake, payments and credit,
and the status topic. The relay has five too, and its samples alternate with ours.
"""

import argparse
import asyncio
import json
import sys
import tempfile
import time
from datetime import time as clock
from itertools import pairwise
from math import ceil
from pathlib import Path

from aiokafka.admin import NewTopic

import large_market
from clusters import market_on, running_servers
from wattfall.cluster.clients import administering, producing, reading
from wattfall.cluster.feeding import feeding
from wattfall.files import read_market
from wattfall.times import at

HOPS = 5
WARM_UP = 3  # samples that are left out, on both sides
SETTLE_SECONDS = 0.5
SHORT_CENTS = 60_000_000_00  # enough to fill the forecast's 24 months


async def arrival(reader, wanted) -> float:
    while not any(map(wanted, await reader.poll(5))):
        pass
    return time.perf_counter()


def shows_short_pay(record) -> bool:
    return record.key == large_market.DEBTOR.encode() and json.loads(record.value)["data"]["past_due"] != "0.00"


async def skip_to_end(*readers) -> None:
    for reader in readers:
        async for _ in reader.drain():
            pass
        await reader.poll(0)


async def measure(cluster, folder: Path, samples: int) -> dict[str, list[float]]:
    due_dates = large_market.write(folder, samples + WARM_UP, SHORT_CENTS)
    reach, topics, hops = cluster.reach, cluster.topics, [f"relay.{n}" for n in range(HOPS)]
    async with administering(reach) as admin:
        await admin.create_topics([NewTopic(it, 1, 1) for it in hops])
    for source, target in pairwise(hops):
        cluster.processes.start(
            source, [sys.executable, str(Path(__file__).with_name("relay.py")), reach.kafka, source, target]
        )
    seconds: dict[str, list[float]] = {"relay": [], "credit": [], "forecast": []}
    async with (
        feeding(reach) as feeder,
        producing(reach) as producer,
        reading(reach, hops[-1:]) as relayed,
        reading(reach, [topics.status["exposure"]]) as exposure,
        reading(reach, [topics.status["forecast-totals"]]) as totals,  # the last of a forecast's documents
    ):
        inputs = read_market(folder)
        for due in due_dates:
            until = at(due, clock(16, 59))
            await feeder.play(feeder.intake.screen(now := feeder.intake.due_by(inputs, until)), until, lambda _: None)
            inputs = _without(inputs, now)
            await asyncio.sleep(SETTLE_SECONDS)
            await skip_to_end(exposure, totals)
            record = json.dumps({"until": f"{due}T17:00:00"}).encode()

            await asyncio.sleep(SETTLE_SECONDS)
            start = time.perf_counter()
            await producer.send(hops[0], record)
            seconds["relay"].append(await arrival(relayed, bool) - start)

            await asyncio.sleep(SETTLE_SECONDS)
            start = time.perf_counter()
            await producer.send(topics.inputs["clock"], record)
            seconds["credit"].append(await arrival(exposure, shows_short_pay) - start)
            seconds["forecast"].append(await arrival(totals, lambda it: json.loads(it.value)["data"]["rows"]) - start)
            print(due, *(f"{name} {it[-1] * 1000:.1f}" for name, it in seconds.items()), file=sys.stderr)
    return {name: sorted(values[WARM_UP:]) for name, values in seconds.items()}


def _without(inputs, taken):
    ids = set(map(id, taken))
    return [it for it in inputs if id(it) not in ids]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100)
    samples = parser.parse_args().samples
    with (
        tempfile.TemporaryDirectory() as scratch,
        running_servers(Path(scratch, "servers")) as servers,
        market_on(servers, Path(scratch, "services")) as cluster,
    ):
        cluster.start_all()
        seconds = asyncio.run(measure(cluster, Path(scratch, "market"), samples))
    print(f"{samples} samples, {large_market.QSES + large_market.HOLDERS:,} participants")
    ranked = {name: [values[ceil(rank * samples) - 1] for rank in (0.5, 0.99)] for name, values in seconds.items()}
    for name, (p50, p99) in ranked.items():
        ratio = p99 / ranked["relay"][1]
        print(f"{name:<9} p50 {p50 * 1000:7.1f} ms   p99 {p99 * 1000:7.1f} ms   {ratio:5.1f} × the relay's p99")


if __name__ == "__main__":
    main()
