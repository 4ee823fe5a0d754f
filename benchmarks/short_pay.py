"""From the due time of a short-pay to its credit status and its forecast on Kafka, beside a bare relay.

The due time reaches the credit status in five hops: the clock's topic, the entries of intake, payments and credit,
and the status topic. The relay has five too, and its samples alternate with ours. On every other day, the day's price
file is sent just ahead of the clock's record, as `wattfall run` sends it, and the relay carries those bytes too.
"""

import argparse
import asyncio
import json
import sys
import tempfile
import time
from collections import defaultdict
from datetime import time as clock
from itertools import pairwise
from math import ceil
from pathlib import Path

from aiokafka.admin import NewTopic

from clusters import market_on, running_servers
from invented import Invented
from measuring import add_scale, compare
from short_payer import ShortPayer
from wattfall_core.events.inputs.base import without
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.times import at
from wattfall_runtime.kafka import parts
from wattfall_runtime.kafka.clients import administering, producing, reading
from wattfall_runtime.kafka.feeding import feeding
from wattfall_runtime.kafka.records import feed_data, feed_headers
from wattfall_runtime.requests import Request

HOPS = [f"relay.{n}" for n in range(5)]
WARM_UP = 1  # of each kind of day, left out on both sides
SETTLE_SECONDS = 0.6
LOADING, QUIET = "while a price file loads", "when all is quiet"
Samples = dict[tuple[str, str], list[float]]  # milliseconds, by the kind of day and what arrived


async def arrival(reader, wanted, start: float) -> float:
    async with asyncio.timeout(600):
        while not any(map(wanted, await reader.poll(5))):
            pass
    return (time.perf_counter() - start) * 1000


async def skip_to_end(*readers) -> None:
    for reader in readers:
        async for _ in reader.drain():
            pass
        await reader.poll(0)


async def start_relay(cluster) -> None:
    async with administering(cluster.reach) as admin:
        await admin.create_topics([NewTopic(it, 1, 1) for it in HOPS])
    for source, target in pairwise(HOPS):
        script = str(Path(__file__).with_name("relay.py"))
        cluster.processes.start(source, [sys.executable, script, cluster.reach.kafka, source, target])


async def send(producer, prices: Request, prices_topic: str, record: bytes, topic: str) -> float:
    """After a lull. Gives the time at which the record was sent."""
    data = feed_data(prices)
    await asyncio.sleep(SETTLE_SECONDS)
    if prices.inputs:
        await (await parts.send(producer, prices_topic, data, feed_headers(prices)))
    start = time.perf_counter()
    await producer.send(topic, record)
    return start


async def measure(cluster, market: ShortPayer, inputs) -> Samples:
    reach, topics, samples, (_, firm) = cluster.reach, cluster.topics, defaultdict(list), market.debtor

    def shows_short_pay(record) -> bool:
        return record.key == firm.encode() and json.loads(record.value)["data"]["past_due"] != "0.00"

    await start_relay(cluster)
    async with (
        feeding(reach) as feeder,
        producing(reach) as producer,
        reading(reach, HOPS[-1:]) as relayed,
        reading(reach, [topics.status["exposure"]]) as exposure,
        reading(reach, [topics.status["forecast-totals"]]) as totals,  # the last of a forecast's documents
    ):
        for number, due in enumerate(market.invoice_dates):
            kind, until = (LOADING, QUIET)[number % 2], at(due, clock(16, 59))
            now = feeder.intake.due_by(inputs, until)
            late = [it for it in now if kind == LOADING and isinstance(it, PricesPublished) and it.day == due]
            await feeder.play(feeder.intake.screen(without(now, late)), until, lambda _: None)
            inputs, prices = without(inputs, now), Request(late, until=until)
            await skip_to_end(exposure, totals)
            record = json.dumps({"until": f"{due}T17:00:00"}).encode()

            start = await send(producer, prices, HOPS[0], record, HOPS[0])
            took = {"relay": await arrival(relayed, lambda it, record=record: it.value == record, start)}
            start = await send(producer, prices, topics.feed, record, topics.inputs["clock"])
            took["credit"] = await arrival(exposure, shows_short_pay, start)
            took["forecast"] = await arrival(totals, lambda it: json.loads(it.value)["data"]["rows"], start)
            for name, milliseconds in took.items():
                samples[kind, name].append(milliseconds)
            print(due, kind, *(f"{name} {it:.1f}" for name, it in took.items()), file=sys.stderr)
    return {key: sorted(values[WARM_UP:]) for key, values in samples.items()}


def state(samples: Samples) -> None:
    def ranked(kind: str, name: str, rank: float) -> float:
        return samples[kind, name][ceil(rank * len(samples[kind, name])) - 1]

    for kind in (LOADING, QUIET):
        for percentile, target in ((99, 3), (50, None)):
            ours, relay = (ranked(kind, it, percentile / 100) for it in ("credit", "relay"))
            compare(f"Short-pay to credit status {kind}, p{percentile}", ours, relay, "ms", at_most=target)
    compare(f"Short-pay to forecast {QUIET}, p99, over a second", ranked(QUIET, "forecast", 0.99), 1000, "ms", 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_scale(parser, "ERCOT's 1,500 participants in 400 firms, or ten times both")
    parser.add_argument("--samples", type=int, help="of each kind of day; by default 10, or 3 at scale 10")
    parser.add_argument("--positions", type=int, default=Invented.positions)
    parser.add_argument("--years", type=int, default=Invented.years, help="of prices at 1,000 points")
    arguments = parser.parse_args()
    count = arguments.samples or {1: 10, 10: 3}[arguments.scale]
    crrs = Invented(400 * arguments.scale, 1500 * arguments.scale, arguments.positions, years=arguments.years)
    market = ShortPayer(crrs, 2 * (count + WARM_UP))
    with (
        tempfile.TemporaryDirectory() as scratch,
        running_servers(Path(scratch, "servers")) as servers,
        market_on(servers, Path(scratch, "services")) as cluster,
    ):
        inputs = market.inputs(Path(scratch, "market"))
        cluster.settings["WATTFALL_TAKEOVER_SECONDS"] = "30"  # the first days keep both cores busy
        cluster.start_all()
        samples = asyncio.run(measure(cluster, market, inputs))
    print(f"{count} samples each, {crrs.participants:,} participants, {crrs.positions:,} positions")
    state(samples)


if __name__ == "__main__":
    main()
