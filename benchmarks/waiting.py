"""What a write costs while thousands of inputs wait, over what it costs while none do. All the services on a store."""

import argparse
import asyncio
import json
import shutil
import statistics
import tempfile
import time
from collections.abc import Callable
from datetime import date, datetime, timedelta
from pathlib import Path

from measuring import WATTFALL, compare, cost_of
from wattfall_runtime.embedded import Embedded
from wattfall_runtime.environment import collect_seldom
from wattfall_runtime.kafka.records import upstream_request
from wattfall_runtime.requests import fresh_in, turns_for
from wattfall_runtime.sqlite.playing import running

TODAY = date(2025, 2, 28)
ROUNDS, WRITES = 10, 30
_WIRE = {"participant_id": "DUNLIN_Q", "amount": "1.00"}
_PCRR = {"auction_id": "LATER", "participant_id": "DUNLIN_Q", "resource": "coal", "hedge": "OBL", "source": "WEST"} | {
    "sink": "NORTH", "block": "PeakWD", "first_month": "2025-09", "last_month": "2025-09", "mw": "1", "price": "1"
}  # fmt: skip
_INVOICE = {"kind": "dam", "invoice_date": str(TODAY), **_WIRE}

# What waits: its table, and its row of each number.
KINDS: dict[str, tuple[str, Callable[[int], dict[str, str]]]] = {
    "receipts of 2052, a minute apart": (
        "receipts",
        lambda n: {"receipt_id": f"F{n}", "time": f"{datetime(2052, 4, 1) + timedelta(minutes=n)}", **_WIRE},
    ),
    "receipts of this evening": ("receipts", lambda n: {"receipt_id": f"F{n}", "time": f"{TODAY}T23:00", **_WIRE}),
    "invoices of an incomplete cycle": ("invoices", lambda n: {"invoice_id": f"I{n}", **_INVOICE}),
    "PCRRs of an auction to come": ("pcrrs", lambda n: {"crr_id": f"P{n}", **_PCRR}),
    "returns of receipts to come": ("returns", lambda n: {"returned_receipt_id": f"R{n}", "time": f"{TODAY}T09:00"}),
}


async def send(services: Embedded, table: str, body: object, offset: int) -> float:
    """The seconds that a record takes, from its bytes to the reports and the time of the next turn."""
    start = time.perf_counter()
    request = upstream_request(table, json.dumps(body).encode(), f"in.{table}@{offset}")
    for events in turns_for(services.intake, request, fresh_in(services.intake, request), None):
        await services.take_turn(events)
    await services.settle()
    services.intake.next_time()
    return time.perf_counter() - start


async def measure(played: Path, what: str, count: int) -> None:
    """The two stores take turns, so that a busy machine slows both."""
    table, row = KINDS[what]
    with tempfile.TemporaryDirectory() as scratch:
        stores = [shutil.copytree(played, Path(scratch, name)) for name in ("crowded", "empty")]
        async with running(stores[0]) as crowded, running(stores[1]) as empty:
            rows = list(map(row, range(count)))
            await send(
                crowded, table, {"rows": rows, "count": count + 1, "total": "0"} if table == "invoices" else rows, 0
            )
            assert len(await crowded.status.listing("waiting")) == count
            times: dict[Embedded, list[float]] = {crowded: [], empty: []}
            for _ in range(ROUNDS):
                for services, own in times.items():
                    for n in range(len(own), len(own) + WRITES):
                        wire = {"receipt_id": f"W{n}", "time": f"{TODAY}T09:00", **_WIRE}
                        own.append(await send(services, "receipts", wire, n + 1))
    ours, baseline = (statistics.median(it) * 1000 for it in times.values())
    compare(f"A wire while {count:,} {what} wait", ours, baseline, "ms", at_most=1.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=20_000, help="how many inputs wait")
    count = parser.parse_args().count
    collect_seldom()
    with tempfile.TemporaryDirectory() as scratch:
        folder, store = Path(scratch, "market"), Path(scratch, "store")
        cost_of(WATTFALL, "init", folder)
        cost_of(WATTFALL, "run", folder, "--until", TODAY, "--store", store)
        for what in KINDS:
            asyncio.run(measure(store, what, count))


if __name__ == "__main__":
    main()
