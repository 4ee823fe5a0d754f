"""One side of a what-if: an in-memory copy of all the services, and the inputs that it has still to take."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from copy import deepcopy
from datetime import date

from wattfall_auctions.service import Auctions
from wattfall_balancing.service import Balancing
from wattfall_core.events.controls import SecurityReturnHeld
from wattfall_core.events.inputs.base import Input, Source, without
from wattfall_core.events.inputs.cash import ReceiptReported, SecurityPosted
from wattfall_core.events.inputs.market import ScenarioSet
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.events.securitization import EscrowPosted
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents
from wattfall_core.prices import Prices
from wattfall_core.state import Fold, State, applies
from wattfall_core.times import day_of, end_of
from wattfall_core.timetable import has_run
from wattfall_forecast.service import Forecast
from wattfall_intake.service import Intake, effective_times
from wattfall_payments.forward import expect_no_bank_reports
from wattfall_payments.service import Payments
from wattfall_runtime.chain import Chain
from wattfall_runtime.embedded import Copy
from wattfall_runtime.past import Replay
from wattfall_runtime.worker import Worker
from wattfall_statements.service import Statements
from wattfall_statements.versions import scheduled_day
from wattfall_studies.gains import gains
from wattfall_studies.tally import Tally, service_of


class Run:
    """A copy of the books that is played on. It clears no auction and waits for no bank report."""

    def __init__(self, *observers: State, start: Replay | None = None) -> None:
        """It goes on from `start`, whose services it takes for its own, or else begins with empty books."""
        chain, workers = start or (Chain(), Worker.of_each_service())
        self.tally = Tally(workers)
        self.market, self.copy = self.tally.market, Copy(Fold(self.tally, *observers), workers, chain)
        self.pending: list[Input] = []
        self._auctions, self.payments = service_of(workers, Auctions), service_of(workers, Payments)
        self._auctions.clears = False
        expect_no_bank_reports(self.payments)

    def prices(self) -> Prices:
        """A copy of all the DAM prices in the books."""
        return deepcopy(service_of(self.copy.workers, Balancing).prices)

    def waiting(self) -> list[Input]:
        """The inputs that upstream has sent ahead of their time. The copy takes them by itself."""
        assert isinstance(self.copy.intake, Intake)
        return self.copy.intake.waiting.ready()

    def screened(self, inputs: Sequence[Input]) -> list[Input]:
        """The inputs that the books do not hold yet. A day's prices may come twice, the second as a correction."""
        screen, days, corrections = self.copy.intake.screen, set[str](), list[Input]()
        firsts: list[Input] = []
        for it in inputs:
            (corrections if isinstance(it, PricesPublished) and it.key in days else firsts).append(it)
            days.update([it.key] if isinstance(it, PricesPublished) else [])
        return screen(self.copy.intake.identified(firsts, [])) + corrections

    async def play_to(self, day: date, on_day: Callable[[date], None]) -> None:
        """Play through the end of a day, taking the pending inputs that are due by then."""
        due = self.copy.intake.due_by(self.pending, end_of(day))
        self.pending = without(self.pending, due)
        await self.copy.play(due, end_of(day), on_day)

    def assume(self, scenario: ScenarioSet) -> None:
        """Have invoices paid from now on as the scenario says."""
        self.pending += [scenario, *self._last_minute_wires(scenario)]

    def input_days(self) -> list[date]:
        """The days on which the pending inputs take effect."""
        return [day_of(time) for time, _ in effective_times(self.pending, self.market) if time]

    def invoicing_days(self) -> list[date]:
        """The days on which completed auctions will be invoiced."""
        return [self.market.calendar.business_days_after(it, 1) for it in self._auctions.uninvoiced.completion_days()]

    def billing_days(self) -> list[date]:
        """The days by which each operating day in the books has had its first statements, and those are invoiced."""
        days, calendar = service_of(self.copy.workers, Statements).days.open, self.market.calendar
        posted = (
            scheduled_day(self.market, day, it, "initial") for day, known in days.items() for it in known.accounts
        )
        return [calendar.business_days_after(it, 1) for it in posted]

    def gains(self) -> dict[CounterPartyId, Cents]:
        return gains(self.tally, self.payments.books, service_of(self.copy.workers, Forecast))

    def payout_days(self, stopping: Collection[CounterPartyId] = ()) -> list[date]:
        """The open cycles' payout days. Long-term ones run for years, so only each stopping firm's next counts."""
        tally, deferred = self.tally, dict[CounterPartyId, date]()
        for cycle, invoice, left in tally.open_invoices() if stopping else ():
            firm = self.market.counter_party(invoice.participant_id)
            if cycle.long_term and left > 0 and firm in stopping:
                deferred[firm] = min(cycle.payout_date, deferred.get(firm, date.max))
        return [*(it.payout_date for it in tally.open_cycles() if not it.long_term), *deferred.values()]

    def _last_minute_wires(self, scenario: ScenarioSet) -> Iterator[ReceiptReported]:
        """Receipts for today's invoices, where a live market is past the scenario's hour but not yet the due time."""
        market = self.market
        if (
            not scenario.pay_on_time
            or not has_run(market, market.today, "cut_off")
            or has_run(market, market.today, "due")
        ):
            return
        for cycle, invoice, left in self.tally.open_invoices():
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


class HeldReturns(State):
    """The returns of security that the real books held for a decision.

    A replay from the start has the controls on throughout and would hold every return, so it takes the others as made.
    """

    def __init__(self) -> None:
        self.ids: set[str] = set()

    @applies
    def _held(self, event: SecurityReturnHeld) -> None:
        self.ids.add(event.request.security_id)


def returns_in(inputs: Iterable[Input]) -> set[str]:
    """The ids of the rows that return security or escrow."""
    rows = (it for it in inputs if isinstance(it, SecurityPosted | EscrowPosted) and it.amount < 0)
    return {it.return_id if isinstance(it, EscrowPosted) else it.security_id for it in rows}
