"""Wires made durable and applied per second in a store, beside transfers with the eventsourcing library.

Each wire has its own instant, and so its own turn. It is screened, booked, applied to an open invoice and assessed by
credit. A transfer is two events on two accounts, with a commit of its own. Both sides use SQLite with WAL and full
sync, on the same disk, and take turns. The baseline has no reports, so our time ends at the commit. The market has few
CRRs, since a wire revalues none.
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
from measuring import add_size, compare
from trading import Trading
from transfers import Bank
from wattfall_core.events.inputs.cash import InvoiceSubmitted, ReceiptReported
from wattfall_core.times import end_of
from wattfall_intake.folder.reading import read_market
from wattfall_runtime.embedded import Embedded
from wattfall_runtime.environment import collect_seldom
from wattfall_runtime.sqlite.playing import running

ROUNDS, WAITING, SINGLES = 5, 1000, 200
_CENTS = 100  # a part of any invoice, so that there are always enough to pay
_SECOND = timedelta(seconds=1)


class Wires:
    def __init__(self, services: Embedded, invoices: Sequence[InvoiceSubmitted]) -> None:
        self._services, self._invoices, self._numbers = services, cycle(invoices), count()

    async def rate(self, size: int, commits: int = 1) -> float:
        """Until they are durable. The reports are brought up to date afterwards."""
        services, intake, start = self._services, self._services.intake, time.perf_counter()
        for _ in range(commits):
            wires = list(self._made(size))
            for events in intake.turns(intake.screen(wires), wires[-1].received):
                await services.take_turn(events)
            await services.commit()
        seconds = time.perf_counter() - start
        await services.settle()
        return size * commits / seconds

    def _made(self, size: int) -> Iterator[ReceiptReported]:
        now = self._services.intake.market.now
        for number, invoice in enumerate(islice(self._invoices, size), 1):
            yield ReceiptReported(
                source=SOURCE,
                receipt_id=f"W{next(self._numbers)}",
                received=now + number * _SECOND,
                participant_id=invoice.participant_id,
                invoice_id=invoice.invoice_id,
                amount=_CENTS,
            )


def transfer_rate(bank: Bank, commits: int) -> float:
    start = time.perf_counter()
    for payer in islice(cycle(range(1, len(bank.accounts))), commits):
        bank.transfer([(payer, 0, _CENTS)])
    return commits / (time.perf_counter() - start)


async def measure(home: Path, market: Trading, rounds: int) -> dict[str, float]:
    """The median of the rounds."""
    market.write(home / "market")
    inputs, bank = read_market(home / "market"), Bank(home / "baseline.sqlite", market.crrs.participants)
    rates = defaultdict(list)
    async with running(home / "store") as services:
        await services.play(services.intake.screen(inputs), end_of(INVOICED))
        wires = Wires(services, [it for it in inputs if isinstance(it, InvoiceSubmitted) and it.amount > 0])
        for _ in range(rounds):
            rates["waiting"].append(await wires.rate(WAITING))
            rates["baseline"].append(transfer_rate(bank, WAITING))
            rates["singly"].append(await wires.rate(1, SINGLES))
        assert len(await services.status.listing("receipts")) == rounds * (WAITING + SINGLES)
    return {name: statistics.median(values) for name, values in rates.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_size(parser, scale="ERCOT's 1,500 participants, or ten times that")
    size = parser.parse_args()
    firms, participants = (40, 150) if size.quick else (400 * size.scale, 1500 * size.scale)
    crrs = Invented(firms, participants, positions=5_000, points=20, years=1, days=0)
    market = Trading(crrs, trading_days=1, rulebook=size.rulebook)
    collect_seldom()
    with tempfile.TemporaryDirectory() as scratch:
        rates = asyncio.run(measure(Path(scratch), market, 1 if size.quick else ROUNDS))
    for what, ours, target in (
        ("Waiting wires a second, each at its own instant", "waiting", 2),
        ("Wires a second, one to a commit", "singly", 0.6),
    ):
        compare(what, rates[ours], rates["baseline"], "a second", at_least=target)


if __name__ == "__main__":
    main()
