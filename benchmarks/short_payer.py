"""The market of short_pay.py: an invented one, in which one firm short-pays every day-ahead invoice.

It wires the money the next morning, before the cut-off, so each short-pay meets the same books and can be a sample.
The CRRs and prices are made as events, since reading them from files would take longer than all the samples.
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
from wattfall_core.events.inputs.cash import InvoiceSubmitted, ReceiptReported, SecurityPosted
from wattfall_core.events.inputs.crrs import AuctionCompleted
from wattfall_core.events.inputs.market import PointListed, ScenarioSet
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.money import allocate
from wattfall_core.rulebooks import adopt
from wattfall_core.times import DAY, at, days
from wattfall_credit.events import CreditProfiled
from wattfall_intake.folder.reading import read_market

_SHORT_CENTS = 60_000_000_00  # enough to fill the forecast's 24 months
_CALENDAR = Calendar()


@dataclass(frozen=True)
class ShortPayer:
    crrs: Invented
    short_pays: int
    rulebook: str

    @cached_property
    def invoice_dates(self) -> dict[date, date]:
        """By due date. They start once the auction's own invoices are paid."""
        found: dict[date, date] = {}
        bank_days = adopt("invented", self.rulebook).parameters_on(INVOICED).energy_due_bank_days
        for day in filter(
            _CALENDAR.is_joint_day, days(INVOICED + 7 * DAY, INVOICED + (3 * self.short_pays + 20) * DAY)
        ):
            if len(found) < self.short_pays:
                found.setdefault(_CALENDAR.bank_days_after(day, bank_days), day)
        return found

    @cached_property
    def trading(self) -> Trading:
        """The energy market, around a token CRR market that `opening` leaves out."""
        length = (max(self.invoice_dates) - INVOICED).days
        token = replace(self.crrs, positions=1000, points=4, years=1, days=length)
        return Trading(token, trading_days=1, rulebook=self.rulebook)

    @property
    def debtor(self) -> tuple[str, str]:
        """Its QSE and its firm."""
        return next(iter(self.trading.buyers.items()))

    def opening(self, folder: Path) -> list[Input]:
        """All inputs but the prices and the daily cycles. The scenario pays every invoice that no receipt names.

        The debtor has a credit profile, so under `ercot-2026` its exposure is the full Total Potential Exposure.
        """
        self.trading.write(folder)
        named = {"named_invoices": tuple(self._invoice_id(it, self.debtor[0]) for it in self.invoice_dates.values())}
        of_crrs = PointListed | SecurityPosted | AuctionCompleted | PricesPublished
        energy = (it for it in read_market(folder) if not isinstance(it, of_crrs))
        return [
            *(it.model_copy(update=named) if isinstance(it, ScenarioSet) else it for it in energy),
            *self.crrs.listed,
            *self.crrs.security(),
            self.crrs.auction(),
            CreditProfiled(source=SOURCE, counter_party=self.debtor[1], represents="load", commenced=date(2020, 1, 1)),
        ]

    def inputs_of(self, first: date, last: date) -> Iterator[Input]:
        """Those days' prices and cycles, with the wires that will pay the debtor's invoices."""
        yield from map(self.crrs.published, days(first, last))
        for due, day in self.invoice_dates.items():
            if first <= day <= last:
                yield from self._cycle(day, due)

    def _cycle(self, day: date, due: date) -> Iterator[Input]:
        random, buyers, (debtor, _) = Random(day.toordinal()), self.trading.buyers, self.debtor
        sellers = [it.participant_id for it in self.crrs.registered if it.role == "qse" and it.key not in buyers]
        debits = {it: random.randint(10**5, 10**7) for it in buyers} | {debtor: _SHORT_CENTS}
        credits = allocate(-sum(debits.values()), {it: random.randint(1, 1000) for it in sellers})
        for qse, amount in (debits | credits).items():
            named = {"source": SOURCE, "invoice_id": self._invoice_id(day, qse), "participant_id": qse}
            yield InvoiceSubmitted(kind="dam", invoice_date=day, amount=amount, **named)
            if qse == debtor:
                wired = at(_CALENDAR.next_joint_day(due), time(10))
                yield ReceiptReported(receipt_id=f"W-{day}", received=wired, amount=amount, **named)

    def _invoice_id(self, day: date, qse: str) -> str:
        return f"D-{day}-{qse}"
