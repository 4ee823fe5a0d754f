"""A sorted, filtered first page of a million rows beside one of 10,000, and the room that a year's status takes.

A page is timed from opening the back end's status to its JSON, with its total, cursor and privacy rules, as the report
route does it. HTTP is left out, since its fixed cost would flatter the ratio. A document is written before each page.
The invoices and positions are shaped as the services' are, but are written directly, since playing them takes long.

Indexes are built on demand, so a report's first query and the first of each kind are stated too. So is a search that
never repeats, which reads all the indexed rows.
"""

import argparse
import asyncio
import json
import signal
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack, ExitStack
from datetime import date, timedelta
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import aged
from measuring import add_size, compare
from processes import Processes, free_port
from servers import start_redis
from wattfall_core.catalogue import COLLECTIONS
from wattfall_core.money import plain
from wattfall_gateway.access.privacy import OwnBooks
from wattfall_gateway.backends.cluster import ClusterBackend
from wattfall_gateway.backends.embedded import EmbeddedBackend
from wattfall_gateway.routes.reports import Selection
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.kafka.status import redis_status
from wattfall_runtime.ports import Document
from wattfall_runtime.reports.indexes import Indexes
from wattfall_runtime.sqlite.database import reading, writing
from wattfall_runtime.sqlite.status import SqliteStatus

FEW, FIRMS, PARTICIPANTS = 10_000, 400, 1500
FIRST_DAY = date(2025, 10, 1)
SAMPLES = 100
_BATCH = 2000
_OPERATOR = {"name": "Market Operator", "bank_name": "First Bank", "routing_number": "111000025", "city": "Austin"}
_TERMS = {"operator": _OPERATOR, "due_time": "17:00:00", "cut_off_time": "13:00:00", "ach_accepted": True}


def firm(number: int) -> str:
    return f"F{number % FIRMS:03d}"


def day_of(number: int) -> date:
    """A day on or after that on which the first invoices are due."""
    return FIRST_DAY + timedelta(3 + number)


def invoice(number: int, count: int, turn: int = 1) -> Document:
    """Each participant has a DAM and an RTM invoice a day. The last two days' debits are not yet paid."""
    cycle, party = divmod(number, PARTICIPANTS)
    kind, cents = ("dam", "rtm")[cycle % 2], (number * 2_654_435_761 + turn) % 20_000_000 - 10_000_000
    day, due, payout = (str(FIRST_DAY + timedelta(cycle // 2 + it)) for it in (0, 3, 4))
    key, amount = f"{kind}-{day}-P{party:04d}", plain(cents)
    body = {
        **{"invoice_id": key, "cycle_id": f"{kind}-{day}", "kind": kind, "period": day, "final": False},
        **{"invoice_date": day, "due_date": due, "payout_date": payout},
        **{"participant_id": f"P{party:04d}", "counter_party": firm(party), "amount": amount},
        "outstanding": amount if cents > 0 and number >= count - 4 * PARTICIPANTS else "0.00",
        "items": [{"description": f"{kind.upper()} statement", "period": day, "amount": amount}],
        "issued": {"name": f"P{party:04d} Trading", **_TERMS},
    }
    return Document("invoices", key, (turn, 0), body)


def holding(number: int, count: int, turn: int = 1) -> Document:
    """A holder's month, which is one document of 25 positions."""
    month, holder = f"{2025 + number // FIRMS // 12}-{number // FIRMS % 12 + 1:02d}", number % FIRMS
    drawn = [(number * 25 + it + turn) * 2_654_435_761 for it in range(25)]
    columns = {
        "hedge": [("OBL", "OPT", "OPT")[it % 3] for it in drawn],
        "source": [f"N{it % 997:04d}" for it in drawn],
        "sink": [f"N{it % 991:04d}" for it in drawn],
        "block": [("PeakWD", "PeakWE", "Off-peak")[it // 7 % 3] for it in drawn],
        "mw": [f"{it % 4999 / 10}" for it in drawn],
        "oversold_mw": ["0"] * 25,
    }
    body = {"month": month, "participant_id": f"P{holder:04d}", "counter_party": firm(holder), "columns": columns}
    return Document("positions", f"{month} P{holder:04d}", (turn, 0), body)


DOCUMENTS = {"invoices": (invoice, 1), "positions": (holding, 25)}  # with the rows in each


class Kind(NamedTuple):
    """`where`, `texts` and `firm` take the number of the sample."""

    about: str
    report: str
    sort: str
    where: Callable[[int], list[str]] = lambda _: []
    texts: Callable[[int], list[str]] = lambda _: []
    firm: Callable[[int], str] = lambda _: ""
    limit: int = 25  # as the dashboard asks
    repeats: bool = True


KINDS = [
    Kind("a kind of invoice, largest first", "invoices", "-amount", lambda n: [f"kind={('dam', 'rtm')[n % 2]}"]),
    Kind("the same, 1,000 to a page", "invoices", "-amount", lambda _: ["kind=dam"], limit=1000),
    Kind("each firm's own invoices, latest first", "invoices", "-invoice_date", firm=firm),
    Kind("each firm's own unpaid invoices", "invoices", "due_date", lambda _: ["outstanding>0"], firm=firm),
    Kind(
        "a range of dates and !=", "invoices", "participant_id,-amount", lambda _: ["due_date>=2025-10-05", "kind!=dam"]
    ),
    Kind("a search for text", "invoices", "-due_date", texts=lambda _: ["p012"]),
    Kind("positions, 25 to a document", "positions", "-mw", lambda _: ["hedge=OPT"]),
    Kind("a new threshold each time", "invoices", "-amount", lambda n: [f"amount>{90_000 + n}"]),
    Kind("a new threshold on another column", "invoices", "-due_date", lambda n: [f"amount>{50_000 + 37 * n}.50"]),
    Kind("a new date each time", "invoices", "-due_date", lambda n: [f"due_date<={day_of(n)}"]),
    Kind("a new date on another column", "invoices", "-amount", lambda n: [f"due_date>={day_of(n % 2)}"]),
    Kind("a new threshold and date", "invoices", "-amount", lambda n: [f"amount>{n}", f"due_date>={day_of(n % 2)}"]),
    Kind("a new search each time", "invoices", "-due_date", texts=lambda n: [f"p{n + 100:04d}"], repeats=False),
]


class Site:
    """A back end with so many rows in each report, and the gateway's indexes over it."""

    def __init__(self, backend, writer, rows: int) -> None:
        self._backend, self._writer, self._rows, self._indexes, self._turn = backend, writer, rows, Indexes(), 1

    async def fill(self) -> None:
        for make, each in DOCUMENTS.values():
            count = self._rows // each
            for batch in batched(make(it, count) for it in range(count)):
                await self._writer.put(batch)

    async def seconds(self, kind: Kind, sample: int) -> float:
        make, each = DOCUMENTS[kind.report]
        self._turn, count = self._turn + 1, self._rows // each
        await self._writer.put([make(self._turn * 7919 % count, count, self._turn)])
        start = time.perf_counter()
        selection = Selection(kind.report, kind.where(sample), kind.texts(sample), kind.sort, "")
        async with self._backend.status() as status:
            books = self._indexes.over(status)
            page = await selection.page(OwnBooks(books, own) if (own := kind.firm(sample)) else books, kind.limit)
        json.dumps(page)
        seconds = time.perf_counter() - start
        assert page[0], kind.about
        return seconds


def batched(documents: Iterator[Document]) -> Iterator[list[Document]]:
    while batch := list(islice(documents, _BATCH)):
        yield batch


async def on_sqlite(stack: AsyncExitStack, folder: Path, rows: int) -> Site:
    (store := folder / str(rows)).mkdir()
    writer = SqliteStatus(stack.enter_context(writing(store)))
    return Site(EmbeddedBackend(store, False, Health("gateway")), writer, rows)


async def on_redis(stack: AsyncExitStack, url: str, rows: int) -> Site:
    settings = Settings(redis=url, market=f"rows{rows}")
    writer = await stack.enter_async_context(redis_status(settings))
    await writer.redis.hset(writer.mirror_key, mapping=dict.fromkeys(("build", "complete", "spell"), "benchmark"))
    return Site(ClusterBackend(settings, Health("gateway")), writer, rows)


async def compare_pages(name: str, opened, place, many: int, samples: int) -> None:
    async with AsyncExitStack() as stack:
        sites = [await opened(stack, place, rows) for rows in (many, FEW)]
        for site in sites:
            await site.fill()

        async def timed(kind: Kind, numbers: range) -> list[float]:
            pairs = [[await site.seconds(kind, it) for site in sites] for it in numbers]
            return [1000 * statistics.median(it) for it in zip(*pairs, strict=True)]

        what, loaded = f"A sorted, filtered first page of {many:,} rows over {FEW:,}, on {name}", set()
        for kind in KINDS:
            first = await timed(kind, range(1))
            cause = "the first of its kind" if kind.report in loaded else "the report's first query"
            loaded.add(kind.report)
            later = await timed(kind, range(1, 1 + (samples if kind.repeats else 3)))
            compare(f"{what}: {kind.about}", *later, "ms", at_most=2)
            compare(f"  {cause}", *first, "ms")


def sizes_of(store: Path) -> tuple[int, int]:
    """The bytes of the journal's pages, and of all the other pages in use."""
    with reading(store) as connection:
        query = "SELECT tbl_name = 'journal', sum(pgsize) FROM dbstat JOIN sqlite_master USING (name) GROUP BY 1"
        sizes = dict(connection.execute(query).fetchall())
    return sizes[True], sizes[False]


async def redis_bytes(store: Path, url: str) -> int:
    """What Redis holds once it has been given a store's documents."""
    async with redis_status(Settings(redis=url, market="aged")) as status:
        await status.redis.flushall()
        with reading(store) as connection:
            for collection in COLLECTIONS:
                async for documents in SqliteStatus(connection).documents(collection):
                    await status.put(documents)
        return sum([await status.redis.memory_usage(it, samples=0) async for it in status.redis.scan_iter()])


def compare_room(arguments: argparse.Namespace, url: str) -> None:
    with aged.of(arguments) as books:
        years = (books.old_day - books.young_day).days / 365.25
        young, old = ((*sizes_of(it), asyncio.run(redis_bytes(it, url))) for it in (books.young, books.old))
    journal, on_disk, in_redis = (
        (after - before) / years / (1 << 20) for before, after in zip(young, old, strict=True)
    )
    compare("Status kept for each year over the journal's size, on SQLite", on_disk, journal, "MiB", at_most=5)
    compare("Status kept for each year over the journal's size, in Redis's memory", in_redis, journal, "MiB", at_most=5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_size(parser)
    aged.add_age(parser)
    parser.add_argument("--only", choices=("sqlite", "redis", "room"), action="append")
    arguments = parser.parse_args()
    many, samples = (40_000, 20) if arguments.quick else (1_000_000, SAMPLES)
    parts = arguments.only or ("sqlite", "redis", "room")
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        processes = Processes(Path(scratch, "redis"))
        stack.callback(processes.stop, "redis", by=signal.SIGKILL)
        url = start_redis(processes, free_port())
        if "sqlite" in parts:
            asyncio.run(compare_pages("SQLite", on_sqlite, Path(scratch), many, samples))
        if "redis" in parts:
            asyncio.run(compare_pages("Redis", on_redis, url, many, samples))
        if "room" in parts:
            compare_room(arguments, url)


if __name__ == "__main__":
    main()
