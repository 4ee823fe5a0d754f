"""Payment plans, with a row for each instalment."""

from dataclasses import dataclass
from datetime import date
from functools import partial

from wattfall_core.events.payments import PaymentsApplied, PaymentsReversed
from wattfall_core.money import Cents, in_order, plain
from wattfall_core.state import Body, Changes, applies
from wattfall_payments.books import Books
from wattfall_payments.events import PlanEnded, PlanStarted
from wattfall_payments.status.view import View


@dataclass
class _Plan:
    started: PlanStarted
    since: date
    number: int
    paid: Cents = 0
    state: str = "kept"


class PlansView(View):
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
        self.show("plans", f"{plan.number:06d}", partial(_document, plan))


def _document(plan: _Plan) -> Body:
    started = plan.started
    paid = in_order(plan.paid, enumerate(it.amount for it in started.instalments))
    rows = [
        {"due_date": it.due_date.isoformat(), "amount": plain(it.amount), "paid": plain(paid.get(number, 0))}
        for number, it in enumerate(started.instalments)
    ]
    names = {"plan_id": started.plan_id, "counter_party": started.counter_party, "invoices": " ".join(started.invoices)}
    return names | {"since": plan.since.isoformat(), "state": plan.state, "rows": rows}
