"""The security, holdbacks, restrictions and plans reports."""

from dataclasses import dataclass
from datetime import date
from functools import partial

from wattfall_core import accounts
from wattfall_core.events.collateral import InstrumentRecorded
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.payments import PaymentsApplied, PaymentsReversed, SecurityChanged
from wattfall_core.instruments import NEVER
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents, in_order, plain
from wattfall_core.state import Body, Changes, applies
from wattfall_payments.books import Books
from wattfall_payments.events import HeldBack, HoldbackEnded, PlanEnded, PlanStarted
from wattfall_payments.status.view import View


class SecurityView(View):
    """Shows the security that is held, by form, and what is held back from draws."""

    def __init__(self, books: Books, changes: Changes) -> None:
        super().__init__(books, changes)
        self._gone: dict[tuple[CounterPartyId, str], dict[str, Cents]] = {}
        self._holdbacks: dict[CounterPartyId, Body] = {}

    @applies
    def _applied(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            if payment.is_draw:
                self._changed(self.market.counter_party(payment.participant_id), payment.means, drawn=payment.amount)

    @applies
    def _posted(self, event: SecurityChanged) -> None:
        self._changed(event.counter_party, event.form, expired=-event.amount if event.expired else 0)

    @applies
    def _amended(self, event: InstrumentRecorded) -> None:
        if (event.counter_party, event.form) in self._gone:  # a new one is shown when its amount is posted
            self._changed(event.counter_party, event.form)

    @applies
    def _held_back(self, event: HeldBack | HoldbackEnded) -> None:
        firm, today = event.counter_party, self.market.today.isoformat()
        if isinstance(event, HeldBack):
            terms = {"security": plain(event.security), "credits": "held" if event.credits else "offset"}
            row = self._holdbacks[firm] = {"counter_party": firm, "since": today, "until": str(event.until), **terms}
        else:
            row = self._holdbacks.pop(firm) | {"ended": today}
        self.show("holdbacks", f"{firm} {row['since']}", lambda: {"ended": ""} | row)

    def _changed(self, firm: CounterPartyId, form: str, drawn: Cents = 0, expired: Cents = 0) -> None:
        gone = self._gone.setdefault((firm, form), {"drawn": 0, "expired": 0})
        gone["drawn"] += drawn
        gone["expired"] += expired
        self.show("security", f"{firm} {form}", partial(self._security, firm, form))

    def _security(self, firm: CounterPartyId, form: str) -> Body:
        held, gone = -self.books.ledger[accounts.security(firm, form)], self._gone[firm, form]
        amounts = {"posted": held + sum(gone.values()), **gone, "held": held}
        first = min((day for day, of, _ in self.books.instruments.expiring(firm, NEVER) if of == form), default=NEVER)
        return {
            "counter_party": firm,
            "form": form,
            **{name: plain(amount) for name, amount in amounts.items()},
            "next_expiry": "" if first == NEVER else first.isoformat(),
        }


class RestrictionsView(View):
    """Shows each freeze and exemption while it is in force."""

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        action, subject = event.decision.action, event.decision.subject
        if action in ("freeze", "unfreeze"):
            restriction, party = "frozen", {"counter_party": subject, "participant_id": ""}
        elif action in ("exempt", "end_exemption"):
            restriction, party = "exempt", self.party(subject)
        else:
            return
        terms = {"restriction": restriction, "since": str(self.market.today), "decision_id": event.decision.decision_id}
        row = party | terms if action in ("freeze", "exempt") else None
        self.show("restrictions", f"{restriction} {subject}", lambda: row)


@dataclass
class _Plan:
    started: PlanStarted
    since: date
    number: int
    paid: Cents = 0
    state: str = "kept"


class PlansView(View):
    """Shows each payment plan, with a row for each instalment."""

    def __init__(self, books: Books, changes: Changes) -> None:
        super().__init__(books, changes)
        self._kept: dict[str, _Plan] = {}
        self._count = 0

    @applies
    def _started(self, event: PlanStarted) -> None:
        self._count += 1
        self._kept[event.plan_id] = _Plan(event, self.market.today, self._count)
        self._changed(self._kept[event.plan_id])

    @applies
    def _paid(self, event: PaymentsApplied | PaymentsReversed) -> None:
        for plan in self._kept.values():
            paid = (it for it in event.payments if it.invoice_id in plan.started.invoices and it.means != "write_off")
            if amount := sum(it.amount for it in paid):
                plan.paid += amount if isinstance(event, PaymentsApplied) else -amount
                self._changed(plan)

    @applies
    def _ended(self, event: PlanEnded) -> None:
        plan = self._kept.pop(event.plan_id)
        plan.state = event.outcome
        self._changed(plan)

    def _changed(self, plan: _Plan) -> None:
        self.show("plans", f"{plan.number:06d}", partial(_plan_document, plan))


def _plan_document(plan: _Plan) -> Body:
    started = plan.started
    paid = in_order(plan.paid, enumerate(it.amount for it in started.instalments))
    rows = [
        {"due_date": it.due_date.isoformat(), "amount": plain(it.amount), "paid": plain(paid.get(number, 0))}
        for number, it in enumerate(started.instalments)
    ]
    names = {"plan_id": started.plan_id, "counter_party": started.counter_party, "invoices": " ".join(started.invoices)}
    return names | {"since": plan.since.isoformat(), "state": plan.state, "rows": rows}
