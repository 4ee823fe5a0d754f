"""The decisions report: each operator decision, and what became of it."""

from wattfall_core.events.decisions import DecisionCarriedOut, DecisionRefused
from wattfall_core.events.inputs.decisions import DecisionApproved, DecisionEntered
from wattfall_core.money import plain
from wattfall_core.state import Body, Changes, applies
from wattfall_core.times import local
from wattfall_payments.books import Books
from wattfall_payments.status.view import View

_LATER = ("approved_by", "approved", "cause", "code")  # blank until a decision is answered


class DecisionsView(View):
    def __init__(self, books: Books, changes: Changes) -> None:
        super().__init__(books, changes)
        self._rows: dict[str, Body] = {}

    @applies
    def _entered(self, event: DecisionEntered) -> None:
        fields = event.model_dump(include={"action", "subject", "target", "reason", "entered_by"})
        amount = "" if event.amount is None else plain(event.amount)
        self._update(event.decision_id, time=local(event.entered), amount=amount, **fields)

    @applies
    def _approved(self, event: DecisionApproved) -> None:
        if self._rows.get(event.decision_id, {}).get("state", "waiting") != "waiting":
            return  # it was decided without a second person
        answer = {"approved_by": event.approved_by, "approved": local(event.approved)}
        self._update(event.decision_id, **answer, state=event.refusal if event.rejected else "waiting")

    @applies
    def _carried_out(self, event: DecisionCarriedOut) -> None:
        self._update(event.decision.decision_id, state="carried_out")

    @applies
    def _refused(self, event: DecisionRefused) -> None:
        if self._rows[event.decision_id]["state"] in ("rejected", "withdrawn"):
            self._update(event.decision_id, code=event.code)
        else:
            self._update(event.decision_id, state="refused", cause=event.cause, code=event.code)

    def _update(self, decision_id: str, **fields: str) -> None:
        blank = {"decision_id": decision_id, "state": "waiting", **dict.fromkeys(_LATER, "")}
        row = self._rows[decision_id] = self._rows.get(decision_id, blank) | fields
        if "action" in row:
            self.show("decisions", decision_id, lambda: row)
