"""Wires made durable and applied per second in a store, beside transfers with the eventsourcing library.

Each wire is screened, booked, applied to an open invoice and assessed by credit. A transfer is two events on two
accounts. Both sides use SQLite with WAL and full sync, on the same disk, and take turns. The baseline has no reports,
so our time ends at the commit, except in the last row.
"""

import argparse
import asyncio
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import count, cycle, islice
from pathlib import Path

from invented import INVOICED, SOURCE, Invented
from measuring import add_scale, compare
from trading import Trading
from transfers import Bank
from wattfall_core.events.inputs.cash import InvoiceSubmitted, ReceiptReported
from wattfall_core.times import end_of
from wattfall_intake.folder.reading import read_market
from wattfall_runtime.embedded import Embedded
from wattfall_runtime.environment import collect_seldom
from wattfall_runtime.sqlite.playing import running

ROUNDS, BATCH, SINGLES = 5, 1000, 200
_CENTS = 100  # a part of any invoice, so that there are always enough to pay
_SECOND = timedelta(seconds=1)


class Wires:
    def __init__(self, services: Embedded, invoices: Sequence[InvoiceSubmitted]) -> None:
        self._services, self._invoices, self._numbers = services, cycle(invoices), count()

    async def rates(self, size: int, commits: int = 1, apart: timedelta = timedelta(0)) -> tuple[float, float]:
        """Until they are durable, and until they are in the reports too."""
        services, intake, start = self._services, self._services.intake, time.perf_counter()
        for _ in range(commits):
            wires = list(self._made(size, apart))
            for events in intake.turns(intake.screen(wires), wires[-1].received):
                await services.take_turn(events)
            await services.commit()
        durable = time.perf_counter()
        await services.settle()
        return size * commits / (durable - start), size * commits / (time.perf_counter() - start)

    def _made(self, size: int, apart: timedelta) -> Iterator[ReceiptReported]:
        start = self._services.intake.market.now + _SECOND
        for number, invoice in enumerate(islice(self._invoices, size)):
            yield ReceiptReported(
                source=SOURCE,
                receipt_id=f"W{next(self._numbers)}",
                received=start + number * apart,
                participant_id=invoice.participant_id,
                invoice_id=invoice.invoice_id,
                amount=_CENTS,
            )


def transfer_rate(bank: Bank, size: int, commits: int = 1) -> float:
    start, payers = time.perf_counter(), cycle(range(1, len(bank.accounts)))
    for _ in range(commits):
        bank.transfer((payer, 0, _CENTS) for payer in islice(payers, size))
    return size * commits / (time.perf_counter() - start)


async def measure(home: Path, scale: int) -> dict[str, float]:
    """The median of the rounds."""
    crrs = Invented(400 * scale, 1500 * scale, positions=5_000, points=20, years=1, days=0)
    Trading(crrs, trading_days=1).write(home / "market")
    inputs, bank = read_market(home / "market"), Bank(home / "baseline.sqlite", crrs.participants)
    rates = defaultdict(list)
    async with running(home / "store") as services:
        await services.play(services.intake.screen(inputs), end_of(INVOICED))
        wires = Wires(services, [it for it in inputs if isinstance(it, InvoiceSubmitted) and it.amount > 0])
        for _ in range(ROUNDS):
            for name, rate in zip(("together", "shown"), await wires.rates(BATCH), strict=True):
                rates[name].append(rate)
            rates["baseline together"].append(transfer_rate(bank, BATCH))
            rates["apart"].append((await wires.rates(BATCH, apart=_SECOND))[0])
            rates["baseline singly"].append(transfer_rate(bank, 1, BATCH))
            rates["singly"].append((await wires.rates(1, SINGLES))[0])
        assert len(await services.status.listing("receipts")) == ROUNDS * (2 * BATCH + SINGLES)
    return {name: statistics.median(values) for name, values in rates.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_scale(parser, "ERCOT's 1,500 participants, or ten times that")
    scale = parser.parse_args().scale
    collect_seldom()
    with tempfile.TemporaryDirectory() as scratch:
        rates = asyncio.run(measure(Path(scratch), scale))
    for what, ours, baseline, target in (
        (f"{BATCH:,} wires of one instant to a commit, over one transfer to a commit", "together", "singly", 2),
        ("The same, with each wire at its own instant", "apart", "singly", 2),
        (f"{BATCH:,} to a commit on both sides", "together", "together", 2),
        ("One to a commit on both sides", "singly", "singly", 2),
        ("As the first, until the wires are in the reports", "shown", "singly", None),
    ):
        compare(what, rates[ours], rates[f"baseline {baseline}"], "a second", at_least=target)


if __name__ == "__main__":
    main()
