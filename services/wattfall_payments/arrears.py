"""The state behind late fees: which amounts were overdue on which days, as far as no fee has been charged on them."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import NamedTuple

from wattfall_core.events.billing import FUNDED_KINDS, Cycle, CycleKind
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.payments import Payment, PaymentsApplied
from wattfall_core.market import Market
from wattfall_core.model import CycleId, InvoiceId, ParticipantId
from wattfall_core.money import Cents, allocate, summed
from wattfall_core.state import FlatState, applies
from wattfall_core.times import DAY, Month, day_of, last_day
from wattfall_payments.events import LateFeesAssessed, PlanEnded, PlanStarted

Claims = Mapping[str, Cents]


class Span(NamedTuple):
    """An amount that was overdue from one day up to, but not on, another."""

    amount: Cents
    since: date
    until: date = date.max


class Arrear(NamedTuple):
    """The overdue days of one invoice."""

    cycle_id: CycleId
    kind: CycleKind
    due_date: date
    participant_id: ParticipantId
    spans: tuple[Span, ...] = ()
    plans: tuple[tuple[str, date, date], ...] = ()  # each that covered it, from when and until when
    stopped: date = date.max  # by the operator's decision


class Arrears(FlatState):
    """The invoices that bear late fees, and who is to be credited with those fees."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self.invoices: dict[InvoiceId, Arrear] = {}
        self.claimants: dict[CycleId, dict[str, Cents]] = {}  # as they were cut
        self.assessed: Month = ""  # the last month that was charged
        self.costs: tuple[DecisionCarriedOut, ...] = ()

    def start(self, cycle: Cycle, invoice_id: InvoiceId, party: ParticipantId, amount: Cents) -> None:
        """Count an amount as overdue from today."""
        self._add(cycle, invoice_id, party, Span(amount, self._market.today))

    def reopen(self, cycle: Cycle, payment: Payment) -> None:
        """Count a reversed payment as overdue again: from its due date, or if it was late, from when it was made.

        The days up to a late payment are counted already.
        """
        since = day_of(payment.good_at) if payment.good_at else cycle.due_date
        self._add(cycle, payment.invoice_id, payment.participant_id, Span(payment.amount, max(since, cycle.due_date)))

    def credit_to(self, cycle: Cycle, claims: Claims, reserved: Mapping[CycleId, tuple[Cents, Claims]]) -> None:
        """Note who is credited with the late fees on a cycle's debts: the payees who were cut.

        For an unpaid uplift those are the claimants of the cycles that it funds. Where no fees run on such a cycle any
        more, its first cuts are forgotten, and its claims stand in for them.
        """
        parts: list[Iterable[tuple[str, Cents]]] = [claims.items()]
        for cycle_id, (amount, standing) in reserved.items() if cycle.kind == "uplift" else ():
            if waiting := self.claimants.get(cycle_id) or standing:
                parts.append(allocate(amount, waiting).items())
        self.claimants[cycle.cycle_id] = summed(part for each in parts for part in each)

    def _add(self, cycle: Cycle, invoice_id: InvoiceId, party: ParticipantId, span: Span) -> None:
        if cycle.kind in FUNDED_KINDS:
            arrear = self.invoices.get(invoice_id) or Arrear(cycle.cycle_id, cycle.kind, cycle.due_date, party)
            self.invoices[invoice_id] = arrear._replace(spans=(*arrear.spans, span))

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments if self.invoices else ():
            if arrear := self.invoices.get(payment.invoice_id):
                day = day_of(payment.good_at) if payment.good_at else self._market.today
                spans, rest = list[Span](), payment.amount
                for span in arrear.spans:
                    ended = min(rest, span.amount) if span.until == date.max else 0
                    rest -= ended
                    if payment.means != "write_off":
                        spans.append(Span(ended, span.since, day))
                    spans.append(span._replace(amount=span.amount - ended))
                kept = tuple(it for it in spans if it.amount and it.since < it.until)
                self.invoices[payment.invoice_id] = arrear._replace(spans=kept)

    @applies
    def _plan_started(self, event: PlanStarted) -> None:
        for invoice_id in self.invoices.keys() & event.invoices:
            arrear = self.invoices[invoice_id]
            plans = (*arrear.plans, (event.plan_id, self._market.today, date.max))
            self.invoices[invoice_id] = arrear._replace(plans=plans)

    @applies
    def _plan_ended(self, event: PlanEnded) -> None:
        today = self._market.today
        for invoice_id, arrear in self.invoices.items():
            plans = (
                (it, since, min(until, today) if it == event.plan_id else until) for it, since, until in arrear.plans
            )
            self.invoices[invoice_id] = arrear._replace(plans=tuple(plans))

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        if event.decision.action == "late_fee_cost":
            self.costs += (event,)
        if event.decision.action == "stop_late_fees":
            for invoice_id, arrear in self.invoices.items():
                if event.decision.subject in (invoice_id, self._market.counter_party(arrear.participant_id)):
                    self.invoices[invoice_id] = arrear._replace(stopped=min(arrear.stopped, self._market.today))

    @applies
    def _assessed(self, event: LateFeesAssessed) -> None:
        start, self.costs, self.assessed = last_day(event.month) + DAY, (), event.month
        for invoice_id, arrear in list(self.invoices.items()):
            spans = tuple(it._replace(since=max(it.since, start)) for it in arrear.spans if it.until > start)
            self.invoices[invoice_id] = arrear._replace(spans=spans)
            if not spans:
                del self.invoices[invoice_id]
        cycles = {it.cycle_id for it in self.invoices.values()}
        self.claimants = {cycle_id: cuts for cycle_id, cuts in self.claimants.items() if cycle_id in cycles}
