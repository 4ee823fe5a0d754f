"""The figures that a study reads off the journal. They are sums of recorded events, and no rule is run."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from datetime import date

from wattfall_core import accounts
from wattfall_core.events.alerts import AlertCleared, AlertRaised
from wattfall_core.events.auctions import AuctionInvoiced
from wattfall_core.events.bidding import AuctionCleared
from wattfall_core.events.billing import Cycle, Invoice
from wattfall_core.events.credit import Exposure, ExposureAssessed, Status
from wattfall_core.events.forecast import ForecastRevised
from wattfall_core.events.inputs.crrs import AuctionCompleted
from wattfall_core.events.payments import (
    AnyPayout,
    BalancesBroughtForward,
    CreditRefunded,
    CycleCutOff,
    CycleOpened,
    FinancingReceived,
    MoneyMoved,
    PaymentsApplied,
    PaymentsReversed,
    WriteOffRecovered,
)
from wattfall_core.events.resale import Resales
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, CycleId, InvoiceId, ParticipantId
from wattfall_core.money import Cents
from wattfall_core.state import State, applies

_OWN_MONEY = ("receipt", "credit", "scenario", "withheld")


class Balances(State):
    """The balance of each ledger account."""

    def __init__(self) -> None:
        self._debits = Counter[str]()

    def owed_to(self, account: Callable[[str], str], party: str) -> Cents:
        """What the operator owes a party in one kind of account: its credit balance."""
        return -self._debits[account(party)]

    @applies
    def _moved(self, event: MoneyMoved) -> None:
        self._debits.update(event.postings)


class Cash(State):
    """What each participant has paid, received and had drawn. What is withheld from a payout counts as neither."""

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


class Unsettled(State):
    """The cycles that have not been paid out, and the auctions that have not been invoiced."""

    def __init__(self) -> None:
        self.cycles: dict[CycleId, Cycle] = {}
        self.auctions: dict[str, date] = {}
        self._left: dict[CycleId, dict[InvoiceId, Cents]] = {}

    def invoices(self) -> Iterator[tuple[Cycle, Invoice, Cents]]:
        """Each open invoice with its cycle, and what is left to pay on it, which is negative for a credit."""
        for cycle_id, cycle in self.cycles.items():
            for invoice in cycle.invoices:
                if left := self._left[cycle_id].get(invoice.invoice_id, invoice.amount):
                    yield cycle, invoice, left

    @applies
    def _opened(self, event: CycleOpened) -> None:
        self.cycles[event.cycle.cycle_id], self._left[event.cycle.cycle_id] = event.cycle, {}

    @applies
    def _applied(self, event: PaymentsApplied | PaymentsReversed) -> None:
        for payment in event.payments:
            if payment.cycle_id in self._left:
                self._left[payment.cycle_id][payment.invoice_id] = payment.left

    @applies
    def _cut_off(self, event: CycleCutOff | BalancesBroughtForward) -> None:
        self.cycles.pop(event.cycle_id, None)
        self._left.pop(event.cycle_id, None)

    @applies
    def _completed(self, event: AuctionCompleted | AuctionCleared) -> None:
        self.auctions[event.auction_id] = event.completed

    @applies
    def _invoiced(self, event: AuctionInvoiced) -> None:
        self.auctions.pop(event.auction_id, None)


class Tally(State):
    """Balances, cash and open cycles, with each firm's latest exposure, the latest forecast and the open alerts."""

    def __init__(self, market: Market) -> None:
        self.market = market
        self.balances, self.cash, self.unsettled = Balances(), Cash(), Unsettled()
        self.exposures: dict[CounterPartyId, Exposure] = defaultdict(Exposure)
        self.statuses: dict[CounterPartyId, dict[date, Status]] = defaultdict(dict)  # on the days when it changed
        self.forecast, self.resales = ForecastRevised(), Resales()
        self.alerts: dict[tuple[str, str, str], str] = {}

    def states(self) -> tuple[State, ...]:
        return self.balances, self.cash, self.unsettled, self.resales, self

    def members(self) -> dict[CounterPartyId, list[ParticipantId]]:
        """Each counter-party's participants."""
        members = defaultdict(list)
        for participant_id, participant in self.market.participants.items():
            members[participant.counter_party].append(participant_id)
        return dict(members)

    def credit_of(self, firm: CounterPartyId) -> Cents:
        """A firm's own money that the operator holds, and that no invoice has taken."""
        return self.balances.owed_to(accounts.credit, firm)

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
