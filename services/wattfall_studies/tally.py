"""The figures that a study reads off the services. They are what was recorded, and no rule is run."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping
from datetime import date
from typing import TypeVar

from wattfall_core import accounts
from wattfall_core.events.alerts import AlertCleared, AlertRaised
from wattfall_core.events.billing import Cycle, Invoice
from wattfall_core.events.credit import Exposure, ExposureAssessed, Status
from wattfall_core.events.forecast import ForecastRevised
from wattfall_core.events.payments import (
    AnyPayout,
    CreditRefunded,
    FinancingReceived,
    PaymentsApplied,
    PaymentsReversed,
    WriteOffRecovered,
)
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents
from wattfall_core.service import Service
from wattfall_core.state import State, applies
from wattfall_credit.service import Credit
from wattfall_forecast.service import Forecast
from wattfall_payments.service import Payments
from wattfall_runtime.worker import Worker

_S = TypeVar("_S", bound=Service)
_OWN_MONEY = ("receipt", "credit", "scenario", "withheld")
TALLIED = Payments.name, Credit.name, Forecast.name  # the services that a tally needs


def service_of(workers: Mapping[str, Worker], kind: type[_S]) -> _S:
    service = workers[kind.name].service
    assert isinstance(service, kind)
    return service


class Cash(State):
    """What each participant has paid, received and had drawn. What is withheld from a payout counts as neither.

    It counts from where the study starts, since a what-if shows only the difference between two runs.
    """

    def __init__(self) -> None:
        self.applied, self.received, self.drawn = Counter[str](), Counter[str](), Counter[str]()

    @applies
    def _applied(self, event: PaymentsApplied | PaymentsReversed) -> None:
        sign = 1 if isinstance(event, PaymentsApplied) else -1
        for payment in event.payments:
            if payment.means in _OWN_MONEY:
                self.applied[payment.participant_id] += sign * payment.amount
            elif payment.is_draw or payment.escrow:
                self.drawn[payment.participant_id] += sign * payment.amount

    @applies
    def _recovered(self, event: WriteOffRecovered) -> None:
        self.applied[event.payment.participant_id] += event.payment.amount

    @applies
    def _lent(self, event: FinancingReceived) -> None:
        self.applied[event.financier] += event.amount

    @applies
    def _paid_out(self, event: AnyPayout) -> None:
        self.received.update(event.amounts)
        self.received.subtract(event.withheld)
        self.applied.subtract(event.withheld)

    @applies
    def _released(self, event: CreditRefunded) -> None:
        if event.source == "held_payout":
            self.received[event.payee] += event.amount
            self.applied[event.payee] += event.amount


class Tally(State):
    """Balances, cash and open cycles, with each firm's latest exposure, the latest forecast and the open alerts.

    It starts from the services as they are, so from a snapshot too. Show it every event that they apply after that.
    """

    def __init__(self, workers: Mapping[str, Worker]) -> None:
        self._books = service_of(workers, Payments).books
        self.market, self.resales, self.cash = self._books.market, self._books.resales, Cash()
        self.exposures = defaultdict(Exposure, service_of(workers, Credit).view.exposures)
        self.statuses: dict[CounterPartyId, dict[date, Status]] = defaultdict(dict)  # on the days when it changed
        self.statuses.update((firm, {date.min: it.status}) for firm, it in self.exposures.items())
        self.forecast = service_of(workers, Forecast).triggers.latest
        self.alerts = {
            (name, kind, subject): text
            for name, worker in workers.items()
            for kind, subject, text in worker.service.alerts.each_standing()
        }

    def parts(self) -> tuple[State, ...]:
        return (self.cash,)

    def owed_to(self, account: Callable[[str], str], party: str) -> Cents:
        """What the operator owes a party in one kind of account: its credit balance."""
        return -self._books.ledger[account(party)]

    def open_cycles(self) -> list[Cycle]:
        """The cycles that have not been paid out."""
        return [it.cycle for it in self._books.cycles.values() if not it.cut_off]

    def open_invoices(self) -> Iterator[tuple[Cycle, Invoice, Cents]]:
        """Each open invoice with its cycle, and what is left to pay on it, which is negative for a credit."""
        for cycle in self.open_cycles():
            for invoice in cycle.invoices:
                if left := min(invoice.amount, 0) or self._books.left(invoice.invoice_id):
                    yield cycle, invoice, left

    def members(self) -> dict[CounterPartyId, list[ParticipantId]]:
        """Each counter-party's participants."""
        members = defaultdict(list)
        for participant_id, participant in self.market.participants.items():
            members[participant.counter_party].append(participant_id)
        return dict(members)

    def credit_of(self, firm: CounterPartyId) -> Cents:
        """A firm's own money that the operator holds, and that no invoice has taken."""
        return self.owed_to(accounts.credit, firm)

    @applies
    def _assessed(self, event: ExposureAssessed) -> None:
        for firm, exposure in event.exposures.items():
            if exposure.status != self.exposures[firm].status:
                self.statuses[firm][self.market.today] = exposure.status
            self.exposures[firm] = exposure

    @applies
    def _revised(self, event: ForecastRevised) -> None:
        self.forecast = event

    @applies
    def _raised(self, event: AlertRaised) -> None:
        self.alerts[event.service, event.kind, event.subject] = event.text

    @applies
    def _cleared(self, event: AlertCleared) -> None:
        self.alerts.pop((event.service, event.kind, event.subject), None)
