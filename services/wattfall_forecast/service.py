"""The forecast service: when the forecast is out of date, it makes a new one."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any, get_args

from wattfall_balancing.forward import RoutineBalancingEvent
from wattfall_core.events.alerts import AlertCleared, AlertRaised
from wattfall_core.events.auctions import AwardsInvoiced, OwnershipChanged, RevenueInvoiced
from wattfall_core.events.balancing import (
    AccountShared,
    CongestionBilled,
    CongestionSettled,
    MonthClosed,
    MonthDeferred,
)
from wattfall_core.events.base import Event
from wattfall_core.events.collateral import InstrumentRecorded
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.forecast import ForecastRevised
from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.events.inputs.metering import ActivityReported, LoadMetered, VolumesMetered
from wattfall_core.events.payments import CycleFellDue, CycleOpened, PaymentsApplied, SecurityChanged
from wattfall_core.events.resale import ResaleEvent
from wattfall_core.events.statements import StatementsIssued
from wattfall_core.events.turns import JobDue, TurnOpened
from wattfall_core.model import CounterPartyId
from wattfall_core.service import Service
from wattfall_core.state import State, applies
from wattfall_forecast.current import CurrentState
from wattfall_forecast.outlook import Outlook
from wattfall_forecast.projection import Play, project, project_again
from wattfall_forecast.status import ForecastView
from wattfall_payments.forward import DefaultEvent, RoutinePaymentsEvent
from wattfall_uplift.forward import BearersEvent

_FundsEvent = RevenueInvoiced | CongestionSettled | CongestionBilled | AccountShared | MonthClosed | MonthDeferred
_SharesEvent = LoadMetered | ActivityReported | VolumesMetered | StatementsIssued | BearersEvent
# Either checkpoints show all that these change, or no copy reads it. After any other, all days are played again.
ROUTINE = frozenset[type[Event]](
    get_args(RoutinePaymentsEvent | RoutineBalancingEvent)
    + get_args(TurnOpened | JobDue | AwardsInvoiced | OwnershipChanged | ForecastRevised | AlertRaised | AlertCleared)
)


class Forecast(Service):
    """Answers a turn with a new forecast, if anything has happened that the last one did not assume."""

    name = "forecast"
    not_in_snapshots = "decide", "_detail"

    def __init__(self) -> None:
        super().__init__()
        self.current = CurrentState(self.market)
        self.triggers = Triggers(self.current)
        self._outlook: tuple[ForecastRevised, Outlook] | None = None
        self._play: Play | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A snapshot leaves out what only saves work."""
        return vars(self) | {"_outlook": None, "_play": None}

    def states(self) -> Sequence[State]:
        return *self.current.states(), self.triggers, ForecastView(self.current, self.changes, self._detail)

    def apply(self, event: Event) -> None:
        if type(event) not in ROUTINE:
            self._play = None
        super().apply(event)

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        if self.triggers.outdated:
            last, self._play = self._play, None
            outlook, self._play = project_again(self.current, self.market.today, last)
            self._outlook = outlook.totals(), outlook
            yield self._outlook[0]

    def _detail(self, revised: ForecastRevised) -> Outlook:
        """The payments behind a forecast's totals. The journal holds only those, so a restart plays it again."""
        if self._outlook is None or self._outlook[0] is not revised:
            self._outlook = revised, project(self.current, self.triggers.revised_on)
        return self._outlook[1]


class Triggers(State):
    """Sets `outdated` when an event may change the forecast. A payment on time does not, since it was assumed."""

    def __init__(self, current: CurrentState) -> None:
        self._current, self._payments = current, current.payments
        self._latest = ForecastRevised()
        self.outdated = False
        self.revised_on = date.min

    @property
    def latest(self) -> ForecastRevised:
        """The last forecast that was recorded."""
        return self._latest

    def _outdate_if_debtor(self, firms: Iterable[CounterPartyId]) -> None:
        if not self.outdated and (debtors := self._payments.debtors()) and not debtors.isdisjoint(firms):
            self.outdated = True

    @applies
    def _basis_changed(
        self, event: DefaultEvent | _FundsEvent | _SharesEvent | DecisionCarriedOut | RulesAdopted
    ) -> None:
        """These matter only during a default, or while the last forecast still shows something."""
        if not self.outdated:
            self.outdated = self._payments.has_default() or self._latest != ForecastRevised()

    @applies
    def _crrs_changed(self, event: OwnershipChanged | AwardsInvoiced | ResaleEvent) -> None:
        """Who owns what, and the clearing prices, matter only where a sale is or may be counted on."""
        auctions = self._current.auctions
        if self._current.market.parameters.repossession_expected or auctions.resales.lots:
            firms = auctions.firms_in(event) if isinstance(event, OwnershipChanged) else self._current.market.members
            self._outdate_if_debtor(firms)

    @applies
    def _fell_due(self, event: CycleFellDue) -> None:
        self.outdated |= bool(event.short_pays)

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        self.outdated |= any(payment.counts_as != "paid" for payment in event.payments)
        self._outdate_if_debtor(self._payments.payer(payment.invoice_id) for payment in event.payments)

    @applies
    def _opened(self, event: CycleOpened) -> None:
        self._outdate_if_debtor(self._payments.payer(invoice.invoice_id) for invoice in event.cycle.invoices)

    @applies
    def _security_changed(self, event: SecurityChanged | InstrumentRecorded) -> None:
        self._outdate_if_debtor([event.counter_party])

    @applies
    def _receipt_reported(self, event: ReceiptReported) -> None:
        self._outdate_if_debtor([self._current.market.counter_party(event.participant_id)])

    @applies
    def _job_due(self, event: JobDue) -> None:
        """The forecast never waits for load or activity, but the market does, and each day's wait moves the dates."""
        current, next_date = self._current, self._latest.next_date
        # Nor does it wait for the operator, who may sell a lot or apply its proceeds later than was expected.
        expected = min((it.sale_date or it.payout_date for it in self._latest.sales), default=date.max)
        match event.job:
            case "cut_off":
                self.outdated |= any(it.payout_date <= event.day for it in self._latest.sales)
            case "uplift":
                self.outdated |= current.uplift.is_set_due(event.day, current.defaults.needs)
            case "month_close":
                self.outdated |= bool(next_date and current.balancing.waits_for_load())
            case "day_start":
                self.outdated |= min(next_date or date.max, expected) < event.day

    @applies
    def _revised(self, event: ForecastRevised) -> None:
        self.outdated, self._latest, self.revised_on = False, event, self._current.market.today
