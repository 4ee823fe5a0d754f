"""One side of a what-if: a copy of the books, and the inputs that it has still to take."""

from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import date

from wattfall_auctions.service import Auctions
from wattfall_core.events.inputs.base import Input, Source, without
from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_core.events.inputs.market import ScenarioSet
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.state import Fold, State
from wattfall_core.times import day_of, end_of
from wattfall_core.timetable import has_run
from wattfall_intake.service import Intake, effective_times
from wattfall_payments.forward import expect_no_bank_reports
from wattfall_runtime.embedded import Copy
from wattfall_studies.tally import Tally


class Run:
    def __init__(self, *onlookers: State) -> None:
        self.market = Market()
        self.tally = Tally(self.market)
        self.copy = Copy(Fold(self.market, *self.tally.states(), *onlookers))
        self.pending: list[Input] = []
        auctions = self.copy.workers[Auctions.name].service
        assert isinstance(auctions, Auctions)
        auctions.clears = False
        self.payments = self.copy.workers["payments"].service
        expect_no_bank_reports(self.payments)

    def waiting(self) -> list[Input]:
        """What upstream has sent ahead of its time. The copy takes it by itself."""
        assert isinstance(self.copy.intake, Intake)
        return self.copy.intake.waiting.ready()

    def screened(self, inputs: Sequence[Input]) -> list[Input]:
        """Those that the books do not hold yet. A day's prices may come twice, the second correcting the first."""
        screen, days, corrections = self.copy.intake.screen, set[str](), list[Input]()
        firsts: list[Input] = []
        for it in inputs:
            (corrections if isinstance(it, PricesPublished) and it.key in days else firsts).append(it)
            days.update([it.key] if isinstance(it, PricesPublished) else [])
        return screen(self.copy.intake.identified(firsts, [])) + corrections

    async def play_to(self, day: date, on_day: Callable[[date], None]) -> None:
        due = self.copy.intake.due_by(self.pending, end_of(day))
        self.pending = without(self.pending, due)
        await self.copy.play(due, end_of(day), on_day)

    def assume(self, scenario: ScenarioSet) -> None:
        self.pending += [scenario, *self._last_minute_wires(scenario)]

    def input_days(self) -> list[date]:
        return [day_of(time) for time, _ in effective_times(self.pending, self.market) if time]

    def invoicing_days(self) -> list[date]:
        return [self.market.calendar.business_days_after(it, 1) for it in self.tally.unsettled.auctions.values()]

    def payout_days(self, stopping: Collection[CounterPartyId] = ()) -> list[date]:
        """Of the open cycles. Long-term ones run for years, so only the next of each firm that stops paying counts."""
        unsettled, deferred = self.tally.unsettled, dict[CounterPartyId, date]()
        for cycle, invoice, left in unsettled.invoices() if stopping else ():
            firm = self.market.counter_party(invoice.participant_id)
            if cycle.long_term and left > 0 and firm in stopping:
                deferred[firm] = min(cycle.payout_date, deferred.get(firm, date.max))
        return [*(it.payout_date for it in unsettled.cycles.values() if not it.long_term), *deferred.values()]

    def _last_minute_wires(self, scenario: ScenarioSet) -> Iterator[ReceiptReported]:
        """A live market can be past the hour at which a scenario pays, with today's invoices not yet due."""
        market = self.market
        if (
            not scenario.pay_on_time
            or not has_run(market, market.today, "cut_off")
            or has_run(market, market.today, "due")
        ):
            return
        for cycle, invoice, left in self.tally.unsettled.invoices():
            stops = scenario.stops_paying.get(market.counter_party(invoice.participant_id), date.max)
            if (
                left > 0
                and cycle.due_date == market.today < stops
                and invoice.invoice_id not in scenario.named_invoices
            ):
                yield ReceiptReported(
                    source=Source(file="what-if"),
                    receipt_id=f"what-if {invoice.invoice_id}",
                    received=market.now,
                    participant_id=invoice.participant_id,
                    amount=left,
                    invoice_id=invoice.invoice_id,
                )
