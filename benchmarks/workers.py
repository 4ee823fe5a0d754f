"""Peak memory of valuation workers on real Kafka, at ten times ERCOT's firms and positions: one worker, and four.

The journal is built the cheap way. It is written straight to Kafka, with three years of hourly prices at 1,000 points,
every award in one entry, and a further day with its prices. Only credit and its workers run. Credit answers every turn
and publishes every document, and its last entry must have the same hash each time. A third run has a tenth of the
positions, to show how credit's own memory grows with them. It reads /proc, and so needs Linux.
"""

import argparse
import asyncio
import logging
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import AsyncExitStack
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from clusters import Cluster, market_on, running_servers
from credit import invoiced
from faults import share_among
from instances import VALUERS
from invented import COMPLETED, INVOICED, SOURCE, Invented
from measuring import add_size, apart, compare
from wattfall_core.events.base import Event, encode
from wattfall_core.events.turns import TurnOpened
from wattfall_core.rulebooks import adopt
from wattfall_core.times import DAY, at, month_of
from wattfall_credit.events import CreditProfiled
from wattfall_runtime.chain import Chain
from wattfall_runtime.entry import Entry, Plan
from wattfall_runtime.kafka.clients import reading
from wattfall_runtime.kafka.journal import kafka_journal
from wattfall_runtime.kafka.publisher import published_by
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.topics import ensure_topics
from wattfall_runtime.ports import PROGRESS

FULL = Invented(firms=4000, participants=15_000, positions=6_000_000, days=1)
QUICK = Invented(firms=100, participants=150, positions=30_000, points=50, years=1, days=1)
_NOON = at(INVOICED) + timedelta(hours=12)


class Run(NamedTuple):
    workers: list[float]  # each one's peak, in MiB
    credit_peak: float
    credit_held: float  # at the end
    seconds: float
    head: str


class PackedOnce(Entry):
    packed = cache(Entry.packed)


def lead_lane(market: Invented, rulebook: str) -> Iterator[Entry]:
    chain = Chain(with_followers=False)

    def written(events: Iterable[Event], plan: Plan | None = None) -> Entry:
        """Each event is dropped as soon as it is encoded."""
        entry = PackedOnce(b"\n".join([Entry.write(chain.next_place, [], plan).data, *map(encode, events)]))
        chain.offer(entry)
        return entry

    def opened(now: datetime, events: Iterable[Event], *answerers: str) -> Entry:
        return written([TurnOpened(time=now), *events], Plan(answerers, ("credit",)))

    firms = sorted({it.counter_party for it in market.registered}) if rulebook == "ercot-2026" else ()
    profiles = (
        CreditProfiled(source=SOURCE, counter_party=it, represents="neither", commenced=COMPLETED) for it in firms
    )
    yield opened(_NOON, [adopt("invented", rulebook), *market.registered, *market.listed, *profiles])
    for _, days in groupby(market.priced_days[:-1], month_of):
        yield opened(_NOON, map(market.published, days))
    yield opened(_NOON, [], "auctions")
    yield written(invoiced(market.awards, "LT", COMPLETED))
    yield opened(_NOON + DAY, [market.published(market.last_day)])


def write_journals(market: Invented, rulebook: str, targets: list[Settings]) -> int:
    """Gives the last turn."""

    entries = list(lead_lane(market, rulebook))  # now, or Kafka's clients would fall silent meanwhile
    for entry in entries:
        entry.packed()
    logging.getLogger("aiokafka").setLevel(logging.ERROR)  # a new topic takes a moment to find its leader

    async def write() -> int:
        for settings in targets:
            await ensure_topics(settings)
        async with AsyncExitStack() as stack:
            journals = [await stack.enter_async_context(kafka_journal(it)) for it in targets]
            for entry in entries:
                for journal in journals:
                    await journal.append([entry])
        return entry.place.turn

    return asyncio.run(write())


def mebibytes(cluster: Cluster, name: str, field: str) -> float:
    lines = Path(f"/proc/{cluster.processes.find(name).pid}/status").read_text().splitlines()
    return next(int(it.split()[1]) for it in lines if it.startswith(field)) / 1024


async def finished(cluster: Cluster, last_turn: int, names: Iterable[str]) -> str:
    """Wait until credit has published its documents of the last turn. Gives the hash of its entry there."""
    async with reading(cluster.reach, [cluster.topics.status[PROGRESS]]) as progress:
        while (await published_by("credit", progress)).documents < (last_turn, 1):
            if not all(map(cluster.processes.find, names)):
                sys.exit(f"A process has ended; see its log in {cluster.processes.folder}")
            await asyncio.sleep(0.5)
    if stale := [it for it in cluster.log("credit") if it["level"] == "error"]:
        sys.exit(f"Credit failed: {stale[0]}")
    async with reading(cluster.reach, [topic := cluster.topics.journal]) as journal:
        journal.seek({topic: (await journal.ends())[topic] - 1})
        return dict((await journal.poll(10))[-1].headers)["hash"].decode()


def run(cluster: Cluster, count: int, last_turn: int) -> Run:
    workers = VALUERS[:count]
    cluster.settings |= {"WATTFALL_VALUATION_WORKERS": "true", "WATTFALL_TAKEOVER_SECONDS": "30"}
    cluster.settings["WATTFALL_ANSWER_SECONDS"] = "900"  # five processes share the machine
    share_among(cluster, *workers)
    start = time.monotonic()
    cluster.start("credit", wait=False)
    head = asyncio.run(finished(cluster, last_turn, ("credit", *workers)))
    peaks = [mebibytes(cluster, it, "VmHWM") for it in workers]
    credit = mebibytes(cluster, "credit", "VmHWM"), mebibytes(cluster, "credit", "VmRSS")
    result = Run(peaks, *credit, time.monotonic() - start, head)
    cluster.processes.stop("credit", *workers)
    return result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_size(parser)
    arguments = parser.parse_args()
    market = QUICK if arguments.quick else FULL
    tenth = replace(market, positions=market.positions // 10)
    with (
        tempfile.TemporaryDirectory() as scratch,
        running_servers(Path(scratch, "servers")) as servers,
        market_on(servers, Path(scratch, "one")) as with_one,
        market_on(servers, Path(scratch, "four")) as with_four,
        market_on(servers, Path(scratch, "tenth")) as with_tenth,
    ):
        last_turn = apart(write_journals, market, arguments.rulebook, [with_one.reach, with_four.reach])
        one, four = run(with_one, 1, last_turn), run(with_four, 4, last_turn)
        small = run(with_tenth, 1, apart(write_journals, tenth, arguments.rulebook, [with_tenth.reach]))
    print(market)
    for name, it in (("One worker", one), ("Four workers", four), ("One worker, a tenth of the positions", small)):
        print(
            f"{name}: {', '.join(f'{peak:,.0f}' for peak in it.workers)} MiB at the peak. Credit holds"
            f" {it.credit_held:,.0f} MiB, and peaks at {it.credit_peak:,.0f}. It took {it.seconds:.0f} s"
        )
    what = f"Each of four workers' memory, {market.positions / 10**6:g} million positions, over one worker's"
    compare(what, max(four.workers), one.workers[0], "MiB", at_most=None if arguments.quick else 0.35)
    compare("What credit holds, over that with a tenth of the positions", one.credit_held, small.credit_held, "MiB")
    if one.head != four.head:
        sys.exit("Credit's entries with one worker and with four differ")


if __name__ == "__main__":
    main()
