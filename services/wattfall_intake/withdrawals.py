"""The decisions `withdraw` and `retry`. Intake carries them out, since it alone knows all that waits or is held."""

from collections.abc import Iterator, Sequence

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event, encode
from wattfall_core.events.controls import CoverCheckDue
from wattfall_core.events.decisions import DecisionCarriedOut, DecisionRefused
from wattfall_core.events.inputs.base import Input, without
from wattfall_core.events.inputs.decisions import DecisionApproved, DecisionEntered
from wattfall_core.events.turns import InputsWithdrawn
from wattfall_core.state import State, applies
from wattfall_intake.held import Held
from wattfall_intake.waiting import Waiting


class Withdrawals(State):
    """The `withdraw` decisions and approvals that are still open, and the rule that decides them."""

    def __init__(self, waiting: Waiting, held: Held, alerts: Alerts) -> None:
        self._waiting, self._held, self._alerts = waiting, held, alerts
        self._entered: dict[str, DecisionEntered] = {}  # those that wait for a second person
        self._approvals: dict[str, DecisionApproved] = {}  # of any decision that is still open, or yet to come

    def carry_out(self, opening: Sequence[Event]) -> Iterator[Event]:
        """The outcome of each `withdraw` or `retry` that a turn's opening events enter, approve or reject.

        A withdrawal needs a second person, unless all its inputs say that one is enough. The events go into the same
        entry as `opening`, so none of either has been applied yet.
        """
        approvals = {it.key: it for it in opening if isinstance(it, DecisionApproved)}
        decisions = [self._entered[it] for it in approvals if it in self._entered]
        decisions += (it for it in opening if isinstance(it, DecisionEntered) and it.action in ("withdraw", "retry"))
        gone: list[Input] = []
        for decision in decisions:
            approval = approvals.get(decision.key) or self._approvals.get(decision.key)
            named = without(self._waiting.named(decision.subject), [*opening, *gone])
            if approval and approval.rejected:
                yield DecisionRefused(decision_id=decision.key, cause=approval.cause, code=approval.refusal)
            elif decision.action == "retry":
                yield from self._retry(decision, approval)
            elif self._held.has_job(decision.subject):
                if approval:
                    yield DecisionCarriedOut(decision=decision, approved_by=approval.approved_by)
            elif refused := _refusal(decision, named):
                yield refused
                yield from self._alerts.sound(
                    "decision_refused", decision.key, f"Nothing was withdrawn: {refused.cause}."
                )
            elif approval or all(it.one_person_withdraws for it in named):
                gone += named
                yield DecisionCarriedOut(decision=decision, approved_by=approval.approved_by if approval else "")
                yield InputsWithdrawn(decision_id=decision.key, inputs=tuple(encode(it).decode() for it in named))
                # Or its decision would wait for ever.
                for check in (it for it in named if isinstance(it, CoverCheckDue) and not it.routine):
                    cause = f"{decision.key} withdrew its check of cover"
                    yield DecisionRefused(decision_id=check.key, cause=cause, code="cover_check_withdrawn")
        if gone:
            yield from self._alerts.exactly("cycle_incomplete", self._waiting.shortfalls(less=gone))

    def asked_for(self) -> dict[tuple[type[Input], str], str]:
        """By an input's kind and key, the id of a `withdraw` that names it and waits for its second person."""
        named = ((key, self._waiting.named(it.subject)) for key, it in self._entered.items())
        return {(type(it), it.key): decision_id for decision_id, inputs in named for it in inputs}

    def _retry(self, decision: DecisionEntered, approval: DecisionApproved | None) -> Iterator[Event]:
        """A retry needs no second person, since it only does what was already to be done."""
        if self._held.can_retry(decision.subject):
            yield DecisionCarriedOut(decision=decision, approved_by=approval.approved_by if approval else "")
        else:
            cause = f"no input, job or service {decision.subject} has failed; see the turn_failed alerts"
            yield DecisionRefused(decision_id=decision.key, cause=cause, code="nothing_failed")
            yield from self._alerts.sound("decision_refused", decision.key, f"Nothing was retried: {cause}.")

    @applies
    def _decision_entered(self, event: DecisionEntered) -> None:
        if event.action == "withdraw":
            self._entered[event.key] = event

    @applies
    def _decision_approved(self, event: DecisionApproved) -> None:
        self._approvals[event.key] = event

    @applies
    def _decided(self, event: DecisionCarriedOut | DecisionRefused) -> None:
        decision_id = event.decision_id if isinstance(event, DecisionRefused) else event.decision.key
        self._entered.pop(decision_id, None)
        self._approvals.pop(decision_id, None)


def _refusal(decision: DecisionEntered, named: Sequence[Input]) -> DecisionRefused | None:
    """A withdrawal is refused if its subject names no waiting input, or inputs of several kinds that share an id."""
    subject = decision.subject
    if not named:
        cause = f"no input {subject} is waiting; see the waiting report."
        cause += " A row that is still in its folder can be edited"
        return DecisionRefused(decision_id=decision.key, cause=cause, code="not_waiting")
    kinds = {type(it) for it in named if it.key == subject}
    if len(kinds) > 1 and kinds != {DecisionEntered, DecisionApproved}:
        cause = f"it could mean {' or '.join(sorted(f'{it.__name__} {subject}' for it in kinds))}; name one of those"
        return DecisionRefused(decision_id=decision.key, cause=cause, code="ambiguous_subject")
    return None
