"""When the forecast must be played again."""

from collections.abc import Iterable
from datetime import date

from wattfall_core.events.auctions import RevenueInvoiced
from wattfall_core.events.balancing import CongestionSettled, MonthClosed, MonthDeferred
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.forecast import ForecastRevised
from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.events.inputs.metering import ActivityReported, LoadMetered, VolumesMetered
from wattfall_core.events.payments import (
    ClaimsPaid,
    CycleFellDue,
    CycleOpened,
    DefaultsChanged,
    FundingDelivered,
    PaymentsApplied,
    PaymentsReversed,
    ReceiptUndone,
    SecurityChanged,
    WriteOffRecovered,
)
from wattfall_core.events.turns import JobDue
from wattfall_core.model import CounterPartyId
from wattfall_core.state import State, applies
from wattfall_forecast.present import Present
from wattfall_payments.events import PlanStarted
from wattfall_uplift.sets import parts_on


class Triggers(State):
    """A firm that pays on time changes nothing, since the forecast assumed that it would."""

    def __init__(self, present: Present) -> None:
        self._present, self._books = present, present.books
        self._latest = ForecastRevised()
        self.outdated = False
        self.revised_on = date.min

    def _change_if_debtor(self, firms: Iterable[CounterPartyId]) -> None:
        if not self.outdated and (debtors := self._books.debtors()) and not debtors.isdisjoint(firms):
            self.outdated = True

    @applies
    def _claims_or_funds_changed(
        self,
        event: DefaultsChanged
        | ClaimsPaid
        | FundingDelivered
        | RevenueInvoiced
        | CongestionSettled
        | MonthClosed
        | MonthDeferred
        | LoadMetered
        | ActivityReported
        | VolumesMetered
        | DecisionCarriedOut
        | PlanStarted
        | PaymentsReversed
        | ReceiptUndone
        | WriteOffRecovered
        | RulesAdopted,
    ) -> None:
        if not self.outdated:
            in_default = any(
                book.fell_due and (book.unpaid or book.held or book.claims) for book in self._books.cycles.values()
            )
            self.outdated = in_default or self._latest != ForecastRevised()

    @applies
    def _fell_due(self, event: CycleFellDue) -> None:
        self.outdated |= bool(event.short_pays)

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        self.outdated |= any(payment.counts_as != "paid" for payment in event.payments)
        self._change_if_debtor(self._books.payer(payment.invoice_id) for payment in event.payments)

    @applies
    def _opened(self, event: CycleOpened) -> None:
        self._change_if_debtor(self._books.payer(invoice.invoice_id) for invoice in event.cycle.invoices)

    @applies
    def _security_changed(self, event: SecurityChanged) -> None:
        self._change_if_debtor([event.counter_party])

    @applies
    def _receipt_reported(self, event: ReceiptReported) -> None:
        self._change_if_debtor([self._books.market.counter_party(event.participant_id)])

    @applies
    def _job_due(self, event: JobDue) -> None:
        """The forecast never waits for load or activity, but the market does, and each try then moves the dates."""
        present, next_date = self._present, self._latest.next_date
        match event.job:
            case "uplift":
                self.outdated |= bool(parts_on(present.market, event.day, self._books.needs, present.last_set.day))
            case "month_close":
                self.outdated |= bool(next_date and present.funds.deferred)
            case "day_start":
                self.outdated |= bool(next_date and next_date < event.day)

    @applies
    def _revised(self, event: ForecastRevised) -> None:
        self.outdated, self._latest, self.revised_on = False, event, self._books.market.today
