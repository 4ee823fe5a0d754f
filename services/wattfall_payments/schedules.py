"""The payment plans that are being kept."""

from wattfall_core.events.payments import PaymentsApplied
from wattfall_core.state import FlatState, applies
from wattfall_payments.events import PlanEnded, PlanStarted


class Schedules(FlatState):
    def __init__(self) -> None:
        self.kept: dict[str, PlanStarted] = {}

    @applies
    def _started(self, event: PlanStarted) -> None:
        self.kept[event.plan_id] = event

    @applies
    def _written_off(self, event: PaymentsApplied) -> None:
        """A write-off leaves less owed, and meets no instalment."""
        for plan_id, plan in self.kept.items():
            lost = (it.amount for it in event.payments if it.means == "write_off" and it.invoice_id in plan.invoices)
            if amount := sum(lost):
                self.kept[plan_id] = plan.model_copy(update={"owed": plan.owed - amount})

    @applies
    def _ended(self, event: PlanEnded) -> None:
        del self.kept[event.plan_id]
