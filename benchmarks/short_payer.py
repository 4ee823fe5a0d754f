"""The market of short_pay.py: an invented one, in which one firm short-pays every day-ahead invoice.

It wires the money the next morning, before the cut-off, so each short-pay meets the same books and can be a sample.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, time
from functools import cached_property
from pathlib import Path
from random import Random

from invented import INVOICED, SOURCE, Invented
from trading import Trading
from wattfall_core.calendars import Calendar
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.cash import InvoiceSubmitted, ReceiptReported
from wattfall_core.events.inputs.market import ScenarioSet
from wattfall_core.money import allocate
from wattfall_core.times import DAY, at, days
from wattfall_intake.folder.reading import read_market

_SHORT_CENTS = 60_000_000_00  # enough to fill the forecast's 24 months
_CALENDAR = Calendar()


@dataclass(frozen=True)
class ShortPayer:
    crrs: Invented
    short_pays: int

    @cached_property
    def invoice_dates(self) -> dict[date, date]:
        """By due date. They start once the auction's own invoices are paid."""
        found: dict[date, date] = {}
        for day in filter(
            _CALENDAR.is_joint_day, days(INVOICED + 7 * DAY, INVOICED + (3 * self.short_pays + 20) * DAY)
        ):
            if len(found) < self.short_pays:
                found.setdefault(_CALENDAR.bank_days_after(day, 3), day)
        return found

    @cached_property
    def trading(self) -> Trading:
        return Trading(replace(self.crrs, days=(max(self.invoice_dates) - INVOICED).days), trading_days=1)

    @property
    def debtor(self) -> tuple[str, str]:
        """Its QSE and its firm."""
        return next(iter(self.trading.buyers.items()))

    def inputs(self, folder: Path) -> list[Input]:
        """The scenario pays every invoice that no receipt names."""
        self.trading.write(folder)
        cycles = list(self._cycles())
        named = {"named_invoices": tuple(it.invoice_id for it in cycles if isinstance(it, ReceiptReported))}
        return [
            it.model_copy(update=named) if isinstance(it, ScenarioSet) else it for it in read_market(folder)
        ] + cycles

    def _cycles(self) -> Iterator[Input]:
        random, buyers, (debtor, _) = Random(1), self.trading.buyers, self.debtor
        sellers = [it.participant_id for it in self.crrs.registered if it.role == "qse" and it.key not in buyers]
        for due, day in self.invoice_dates.items():
            debits = {it: random.randint(10**5, 10**7) for it in buyers} | {debtor: _SHORT_CENTS}
            credits = allocate(-sum(debits.values()), {it: random.randint(1, 1000) for it in sellers})
            for qse, amount in (debits | credits).items():
                named = {"source": SOURCE, "invoice_id": f"D-{day}-{qse}", "participant_id": qse, "amount": amount}
                yield InvoiceSubmitted(kind="dam", invoice_date=day, **named)
                if qse == debtor:
                    wired = at(_CALENDAR.next_joint_day(due), time(10))
                    yield ReceiptReported(receipt_id=f"W-{day}", received=wired, **named)
