"""From the due time of a short-pay to its credit status and its forecast on Kafka, beside a bare relay.

A sample runs from the clock's record for 17:00 until a consumer has the firm's new exposure, which is provisional. The
final one, and the forecast's first and last documents, are timed too. The relay has five hops, as the way to the final
document has: the clock's topic, the entries of intake, payments and credit, and the status topic. Its samples alternate
with ours. On every other day, the day's price file is sent just ahead of the clock's record, as `wattfall run` sends
it, and the relay carries those bytes too.

Invoices fall due once a day, so each sample needs a market day, with a whole day-ahead cycle. At ERCOT's scale a
day costs all the processes about seven processor-seconds, so use --samples for a shorter run.
"""

import argparse
import asyncio
import json
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from datetime import time as clock
from itertools import pairwise
from math import ceil
from pathlib import Path

from aiokafka.admin import NewTopic

from clusters import market_on, running_servers
from invented import Invented
from measuring import add_size, compare
from short_payer import ShortPayer
from wattfall_core.catalogue import collections_of
from wattfall_core.events.inputs.base import without
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.times import DAY, at
from wattfall_runtime.kafka import parts
from wattfall_runtime.kafka.clients import Reader, Record, administering, producing, reading
from wattfall_runtime.kafka.cloud_events import document_in
from wattfall_runtime.kafka.feeding import feeding
from wattfall_runtime.kafka.records import feed_data, feed_headers
from wattfall_runtime.ports import PROGRESS
from wattfall_runtime.requests import Request

HOPS = [f"relay.{n}" for n in range(5)]
WARM_UP = 1  # of each kind of day, left out on both sides
SETTLE_SECONDS = 0.1  # before each sample, of ours and of the relay's
LOADING, QUIET = "behind a price file", "quiet"
Samples = dict[tuple[str, str], list[float]]  # milliseconds, by the kind of day and what arrived


class Watcher:
    """Notes when each record of some topics arrives. It parses nothing meanwhile, to leave the processor alone."""

    def __init__(self) -> None:
        self.seen, self._has_more = list[tuple[float, Record]](), asyncio.Event()

    async def follow(self, reader: Reader) -> None:
        while True:
            if records := await reader.poll(5):
                now = time.perf_counter()
                self.seen += ((now, it) for it in records)
                self._has_more.set()

    async def first(self, wanted: Callable[[Record], object]) -> tuple[float, Record]:
        """The first such record since `seen` was cleared, and when it came."""
        async with asyncio.timeout(120):
            while not (found := next((it for it in self.seen if wanted(it[1])), None)):
                self._has_more.clear()
                await self._has_more.wait()
        return found


@asynccontextmanager
async def watching(reach, *topics: str) -> AsyncIterator[Watcher]:
    """Each topic has its own consumer, or a record of one could wait behind a fetch of the others."""
    async with AsyncExitStack() as stack:
        watcher = Watcher()
        for topic in topics:
            reader = await stack.enter_async_context(reading(reach, [topic]))
            stack.callback(asyncio.create_task(watcher.follow(reader)).cancel)
        yield watcher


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


def turn_of(record: Record) -> int:
    return document_in("", record.value).version[0]


async def arrivals(exposure: Watcher, forecast: Watcher, progress: Watcher, firm: str) -> dict[str, float]:
    """When the short-pay first showed, when it was final, and when the forecast's first and last documents came."""

    def short_pay_in(record: Record) -> dict[str, str]:
        is_own = record.key == firm.encode()
        return row if is_own and (row := json.loads(record.value)["data"])["past_due"] != "0.00" else {}

    shown, record = await exposure.first(short_pay_in)
    final, _ = await exposure.first(lambda it: (row := short_pay_in(it)) and not row["provisional"])
    turn, _ = version = document_in("", record.value).version
    # The forecast may report that it has read the turn's opening, before it has answered.
    await progress.first(lambda it: it.key == b"forecast" and document_in("", it.value).version > version)
    await asyncio.sleep(0.01)  # for a consumer that is still reading what that progress vouches for
    forecasts = [when for when, it in forecast.seen if turn_of(it) >= turn]
    return {"credit": shown, "final": final, "first": forecasts[0], "forecast": forecasts[-1]}


async def measure(cluster, market: ShortPayer, inputs) -> Samples:
    reach, topics, samples, (_, firm) = cluster.reach, cluster.topics, defaultdict(list), market.debtor
    await start_relay(cluster)
    async with (
        feeding(reach) as feeder,
        producing(reach) as producer,
        watching(reach, HOPS[-1]) as relayed,
        watching(reach, topics.status["exposure"]) as exposure,
        watching(reach, *map(topics.status.get, collections_of("forecast"))) as forecast,
        watching(reach, topics.status[PROGRESS]) as progress,
    ):
        first = market.crrs.priced_days[0]
        for number, due in enumerate(market.invoice_dates):
            kind, until = (LOADING, QUIET)[number % 2], at(due, clock(16, 59))
            inputs, first = [*inputs, *market.inputs_of(first, due)], due + DAY
            now = feeder.intake.due_by(inputs, until)
            late = [it for it in now if kind == LOADING and isinstance(it, PricesPublished) and it.day == due]
            await feeder.play(without(now, late), until, lambda _: None)
            inputs, prices = without(inputs, now), Request(late, until=until)
            for watcher in (relayed, exposure, forecast, progress):
                watcher.seen.clear()
            record = json.dumps({"until": f"{due}T17:00:00"}).encode()

            start = await send(producer, prices, HOPS[0], record, HOPS[0])
            took = {"relay": (await relayed.first(lambda it, record=record: it.value == record))[0] - start}
            start = await send(producer, prices, topics.feed, record, topics.inputs["clock"])
            took |= {name: when - start for name, when in (await arrivals(exposure, forecast, progress, firm)).items()}
            for name, seconds in took.items():
                samples[kind, name].append(seconds * 1000)
            print(due, kind, *(f"{name} {it * 1000:.1f}" for name, it in took.items()), file=sys.stderr)
    return {key: sorted(values[WARM_UP:]) for key, values in samples.items()}


def state(samples: Samples, scale: int) -> None:
    def row(what: str, kind: str, name: str, percentile: int, target: int | None = None) -> None:
        ours, relay = (it[ceil(percentile * len(it) / 100) - 1] for it in (samples[kind, name], samples[kind, "relay"]))
        compare(f"Short-pay to {what}, {'median' if percentile == 50 else 'p99'}, {kind}", ours, relay, "ms", target)

    row("credit status", QUIET, "credit", 50, 2)
    row("credit status", QUIET, "credit", 99)
    row("credit status", LOADING, "credit", 50, 3)
    row("credit status", LOADING, "credit", 99, 5)
    for kind in (QUIET, LOADING):
        row("final credit status", kind, "final", 50)
    row("the forecast's first document", QUIET, "first", 50)
    row("forecast", QUIET, "forecast", 50, {1: 30, 10: 200}[scale])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_size(parser, "ERCOT's 1,500 participants in 400 firms, or ten times both")
    parser.add_argument("--samples", type=int, help="of each kind of day; by default 100, or 5 at scale 10")
    parser.add_argument("--workers", type=int, default=1, help="for the valuation; with 0, credit does it itself")
    parser.add_argument("--positions", type=int, default=Invented.positions)
    parser.add_argument("--years", type=int, default=Invented.years, help="of prices at 1,000 points")
    arguments = parser.parse_args()
    count = arguments.samples or (3 if arguments.quick else {1: 100, 10: 5}[arguments.scale])
    crrs = Invented(400 * arguments.scale, 1500 * arguments.scale, arguments.positions, years=arguments.years)
    crrs = Invented(40, 150, 5000, points=50, years=1) if arguments.quick else crrs
    market = ShortPayer(crrs, 2 * (count + WARM_UP), arguments.rulebook)
    with (
        tempfile.TemporaryDirectory() as scratch,
        running_servers(Path(scratch, "servers")) as servers,
        market_on(servers, Path(scratch, "services")) as cluster,
    ):
        inputs = market.opening(Path(scratch, "market"))
        cluster.settings["WATTFALL_TAKEOVER_SECONDS"] = "30"  # the first days keep both cores busy
        cluster.settings["WATTFALL_VALUATION_WORKERS"] = str(bool(arguments.workers)).lower()
        cluster.start_all()
        cluster.start(*(f"valuation-{it}" for it in range(arguments.workers)))
        samples = asyncio.run(measure(cluster, market, inputs))
    size = f"{crrs.participants:,} participants, {crrs.positions:,} positions"
    print(f"{count} samples each, {size}, {arguments.workers} valuation workers")
    state(samples, arguments.scale)


if __name__ == "__main__":
    main()
