"""Counts each firm's Late Payments over a rolling year (Protocols 16.11.6).

The count is credit's because only credit sees all three causes: unpaid invoices, missed calls, and draws that are
larger than a firm's cash in excess of its exposure.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from typing import Literal

from wattfall_core.events.base import Event
from wattfall_core.events.credit import CallsChanged, LatePayment, LatePaymentsChanged
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.payments import CycleFellDue, CycleOpened, Payment, PaymentsApplied, PaymentsReversed
from wattfall_core.events.standing import Standings
from wattfall_core.events.turns import JobDue, TurnOpened
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, CycleId, InvoiceId, ParticipantId
from wattfall_core.money import Cents, plain
from wattfall_core.service import explains
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import day_of, local, months_later
from wattfall_core.trace import Trace, figure, sum_of


class LatePayments(State):
    """The Late Payments of the last year. Events note what changes, and `record` then puts that in the journal."""

    def __init__(
        self, market: Market, standings: Standings, changes: Changes, excess_cash: Callable[[CounterPartyId], Cents]
    ) -> None:
        """`excess_cash` gives a firm's cash security in excess of its exposure, as they were before this turn."""
        self._market, self._standings, self._changes, self._excess_cash = market, standings, changes, excess_cash
        self._firms: dict[CounterPartyId, dict[str, LatePayment]] = {}
        self._unrecorded: dict[str, LatePayment] = {}
        self._billed: dict[CycleId, dict[InvoiceId, ParticipantId]] = {}  # until the cycle falls due
        self._drawn = Counter[CounterPartyId]()  # in this turn
        self._missed: set[str] = set()  # the calls that stand missed

    def counted(self, firm: CounterPartyId) -> list[LatePayment]:
        """Those that count now, oldest first."""
        return sorted((it for it in self._of(firm) if it.state == "counted"), key=lambda it: it.time)

    def is_excused(self, firm: CounterPartyId, reference: str) -> bool:
        """Whether the Late Payment of this invoice or call was excused."""
        return any(it.state == "excused" and reference in it.unpaid for it in self._of(firm))

    def record(self) -> Iterator[Event]:
        if self._unrecorded:
            yield LatePaymentsChanged(late_payments=tuple(self._unrecorded.values()))

    def _of(self, firm: CounterPartyId) -> list[LatePayment]:
        return list(self._firms.get(firm, {}).values())

    def _count(
        self,
        cause: Literal["invoice", "call", "draw"],
        firm: CounterPartyId,
        party: ParticipantId,
        reference: str,
        amount: Cents,
    ) -> None:
        """Count an amount as late. It joins today's Late Payment of the same cause and party, if that counts."""
        standing = self._standings[firm]
        if not self._market.parameters.enforcement or standing.revoked or standing.standing == "closed_out":
            return
        stem = f"late_{cause}-{self._market.today}.{party or firm}"
        of_today = [it for it in self._of(firm) if it.late_payment_id.rpartition(".")[0] == stem]
        late = next((it for it in of_today if it.state == "counted"), None) or LatePayment(
            late_payment_id=f"{stem}.{len(of_today) + 1}",
            counter_party=firm,
            participant_id=party,
            time=self._market.now,
            cause=cause,
            unpaid={},
        )
        self._note(late, unpaid=late.unpaid | {reference: late.unpaid.get(reference, 0) + amount})

    def _note(self, late: LatePayment, **changes: object) -> None:
        late = self._unrecorded[late.late_payment_id] = late.model_copy(update=changes)
        self._keep(late)

    def _keep(self, late: LatePayment) -> None:
        own = self._firms.setdefault(late.counter_party, {})
        own[late.late_payment_id] = late
        if late.state == "lapsed":
            del own[late.late_payment_id]

    def _counting(self, firm: CounterPartyId, invoice_id: InvoiceId) -> LatePayment | None:
        """The Late Payment that already counts for an invoice."""
        own = (it for it in self._of(firm) if it.state == "counted" and it.cause == "invoice")
        return next((it for it in own if invoice_id in it.unpaid), None)

    @applies
    def _turn_opened(self, event: TurnOpened) -> None:
        self._drawn.clear()

    @applies
    def _opened(self, event: CycleOpened) -> None:
        if self._market.parameters.enforcement and not event.cycle.carried_over:
            debits = (it for it in event.cycle.invoices if it.amount > 0)
            self._billed[event.cycle.cycle_id] = {it.invoice_id: it.participant_id for it in debits}

    @applies
    def _fell_due(self, event: CycleFellDue) -> None:
        billed = self._billed.pop(event.cycle_id, {})
        for invoice_id, unpaid in event.short_pays.items():
            if party := billed.get(invoice_id):
                self._count("invoice", self._market.counter_party(party), party, invoice_id, unpaid)

    @applies
    def _reversed(self, event: PaymentsReversed) -> None:
        for payment in (it for it in event.payments if it.counts_as != "paid"):
            firm = self._market.counter_party(payment.participant_id)
            if not self._counting(firm, payment.invoice_id):
                self._count("invoice", firm, payment.participant_id, payment.invoice_id, payment.amount)

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments if self._market.parameters.enforcement else ():
            if payment.is_draw:
                self._drew(payment)
            elif payment.good_at:
                late = self._counting(self._market.counter_party(payment.participant_id), payment.invoice_id)
                if late and payment.good_at <= late.time:
                    in_time = late.in_time + payment.amount
                    state = "on_time" if in_time >= sum(late.unpaid.values()) else "counted"
                    self._note(late, in_time=in_time, state=state)

    def _drew(self, payment: Payment) -> None:
        """A large draw is late too. One missed payment counts once, so it joins its invoice's Late Payment."""
        firm = self._market.counter_party(payment.participant_id)
        self._drawn[firm] += payment.amount
        if self._drawn[firm] <= self._excess_cash(firm):
            return
        if late := self._counting(firm, payment.invoice_id):
            self._note(late, drawn=late.drawn + payment.amount)
        else:
            self._count("draw", firm, payment.participant_id, payment.invoice_id, payment.amount)

    @applies
    def _calls_changed(self, event: CallsChanged) -> None:
        """A missed call comes again each time that its amount changes, and counts only the first time."""
        for call in event.calls:
            if call.state == "missed" and call.call_id not in self._missed:
                self._count("call", call.counter_party, "", call.call_id, call.outstanding)
            (self._missed.add if call.state == "missed" else self._missed.discard)(call.call_id)

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        if event.decision.action == "excuse":
            for late in self.counted(event.decision.subject):
                if str(day_of(late.time)) == event.decision.target:
                    self._note(late, state="excused")

    @applies
    def _job_due(self, event: JobDue) -> None:
        for firm in self._firms if event.job == "day_start" else ():
            start = self._start()
            for late in (it for it in self._of(firm) if day_of(it.time) <= start):
                if late.state == "counted":
                    self._note(late, state="lapsed")
                else:
                    del self._firms[firm][late.late_payment_id]

    def _start(self) -> date:
        """The last day whose Late Payments no longer count."""
        return months_later(self._market.today, -self._market.parameters.late_payment_months)

    @applies
    def _recorded(self, event: LatePaymentsChanged) -> None:
        self._unrecorded = {}
        for late in event.late_payments:
            self._keep(late)
            self._changes.show("late-payments", late.late_payment_id, partial(_row, late))
            explains("enforcement", self._changes, late.late_payment_id, partial(_explanation, late))


def trace_of(late: LatePayment) -> Trace:
    """What was late, by invoice or call."""
    noun = {"invoice": "Unpaid on invoice", "call": "Missing from call", "draw": "Drawn for invoice"}[late.cause]
    parts = (figure(f"{noun} {key}", it) for key, it in late.unpaid.items())
    return sum_of(f"Late Payment of {day_of(late.time)}", *parts, note=late.state.replace("_", " "), section="16.11.6")


def _explanation(late: LatePayment) -> Body:
    return trace_of(late).told_to()


def _row(late: LatePayment) -> Body:
    return late.model_dump(include={"late_payment_id", "counter_party", "participant_id", "cause", "state"}) | {
        "date": str(day_of(late.time)),
        "time": local(late.time),
        "amount": plain(sum(late.unpaid.values())),
        "drawn": plain(late.drawn),
        "unpaid": " ".join(late.unpaid),
    }
