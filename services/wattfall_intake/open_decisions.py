"""The decisions that wait for their second person, so that nobody enters the same one again."""

from collections.abc import Iterator, Sequence

from wattfall_core.events.decisions import DecisionCarriedOut, DecisionRefused
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.decisions import DecisionApproved, DecisionEntered
from wattfall_core.problems import Problem
from wattfall_core.state import State, applies
from wattfall_intake.screening import Register


class OpenDecisions(State):
    """The decisions that have been entered, and have no outcome yet."""

    def __init__(self, register: Register) -> None:
        self._register = register
        self._entered: dict[str, DecisionEntered] = {}

    def like(self, decision: DecisionEntered, sent_with: Sequence[Input] = ()) -> DecisionEntered | None:
        """The first unanswered decision with the same action, subject and target. Its amount and reason may differ."""
        answered = {it.key for it in sent_with if isinstance(it, DecisionApproved)}
        for other in (*self._entered.values(), *(it for it in sent_with if isinstance(it, DecisionEntered))):
            if other is decision:
                break
            is_alike = all(getattr(other, it) == getattr(decision, it) for it in ("action", "subject", "target"))
            if is_alike and other.key not in answered and not self._register.has(DecisionApproved, other.key):
                return other
        return None

    def faults(self, fresh: Sequence[Input]) -> Iterator[Problem]:
        """A record or a request may not repeat a decision that waits.

        A folder may. It is a history that is read whole, and must give the books that it always has.
        """
        of_decisions = [it for it in fresh if isinstance(it, DecisionEntered | DecisionApproved)]
        for decision in (it for it in of_decisions if isinstance(it, DecisionEntered) and it.source.is_record):
            if first := self.like(decision, of_decisions):
                cause = f"the same decision already waits for approval as {first.key}, which {first.entered_by} entered"
                yield decision.source.problem(cause, "subject", code="already_waiting")

    @applies
    def _decision_entered(self, event: DecisionEntered) -> None:
        self._entered[event.key] = event

    @applies
    def _decided(self, event: DecisionCarriedOut | DecisionRefused) -> None:
        self._entered.pop(event.decision_id if isinstance(event, DecisionRefused) else event.decision.key, None)
