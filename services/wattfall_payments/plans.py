"""Payment plans (Protocols 9.7.3(e), (f)). Whatever pays a plan's invoices counts towards its instalments."""

from collections.abc import Iterator
from datetime import date

from wattfall_core.agenda import Work
from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.defaults import PlanAgreed
from wattfall_core.model import CycleId
from wattfall_core.money import Cents, dollars, in_order, summed
from wattfall_payments.books import Books
from wattfall_payments.events import PlanEnded, PlanStarted


def start(books: Books, alerts: Alerts, agreed: PlanAgreed) -> Iterator[Event]:
    """Put a plan in force, or raise an alert. It replaces an earlier plan with its id, or for any of its invoices."""
    firm, overdue = agreed.counter_party, books.overdue(agreed.counter_party)
    named = set(map(books.billed_as, agreed.invoices))
    covered = [it for it in overdue if it in named or not named]
    not_its_own = [it for it in named if books.market.counter_party(books.recipients.get(it, "")) != firm]
    if not_its_own or not covered:
        cause = (
            f"{', '.join(sorted(not_its_own))} is no invoice of {firm}" if not_its_own else "nothing in it is overdue"
        )
        text = f"The plan in {agreed.source} is not in force: {cause}. Agree it again under a later date."
        yield from alerts.sound("plan_refused", agreed.plan_id, text)
        return
    for plan in list(books.plans.kept.values()):
        if plan.plan_id == agreed.plan_id or not set(covered).isdisjoint(plan.invoices):
            yield PlanEnded(plan_id=plan.plan_id, outcome="replaced", paid=paid_on(books, plan))
    yield PlanStarted(
        plan_id=agreed.plan_id,
        counter_party=firm,
        invoices=tuple(covered),
        owed=sum(map(books.left, covered)),
        instalments=agreed.instalments,
    )
    for kind in ("plan_refused", "plan_broken"):
        yield from alerts.clear(kind, agreed.plan_id)


def agenda(books: Books) -> Iterator[Work]:
    """Each day's due time checks the plans' instalments."""
    if books.plans.kept:
        yield Work("due")


def review(books: Books, alerts: Alerts, due_by: date = date.min) -> Iterator[Event]:
    """End the plans that are paid, and those that have missed an instalment that was due by `due_by`."""
    for plan in list(books.plans.kept.values()):
        paid, due = paid_on(books, plan), sum(it.amount for it in plan.instalments if it.due_date <= due_by)
        if paid >= _promised(plan):
            yield PlanEnded(plan_id=plan.plan_id, outcome="completed", paid=paid)
        elif due and paid < due:  # `paid` is negative if an earlier payment has been taken back
            yield PlanEnded(plan_id=plan.plan_id, outcome="broken", paid=paid)
            text = (
                f"{plan.counter_party} has paid {dollars(paid)} of the {dollars(due)} due by {due_by}. "
                "Refunds and uplift may fund its debt again, from the original dates."
            )
            yield from alerts.sound("plan_broken", plan.plan_id, text)


def expected(books: Books) -> dict[CycleId, Cents]:
    """The instalments still to come, by the cycle that they will reach."""
    return summed(
        (books.cycle_of[invoice_id], amount)
        for plan in books.plans.kept.values()
        for invoice_id, amount in in_order(
            _promised(plan) - paid_on(books, plan), ((it, books.left(it)) for it in plan.invoices)
        ).items()
    )


def paid_on(books: Books, plan: PlanStarted) -> Cents:
    """What has been paid on a plan's invoices since it started."""
    return plan.owed - sum(map(books.left, plan.invoices))


def _promised(plan: PlanStarted) -> Cents:
    return min(plan.owed, sum(it.amount for it in plan.instalments))
