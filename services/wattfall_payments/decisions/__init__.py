"""Operator decisions. Each needs a reason and a second person, and is carried out whole or refused."""

from collections.abc import Iterator

from wattfall_core.events.base import Event
from wattfall_core.events.decisions import DecisionCarriedOut, DecisionRefused
from wattfall_payments.decisions.actions import ACTIONS
from wattfall_payments.decisions.desk import Desk
from wattfall_payments.decisions.subjects import check_names
from wattfall_payments.refusal import Refusal


def carry_out(desk: Desk) -> Iterator[Event]:
    for decision, approval in desk.answered():
        try:
            if approval.rejected:
                raise Refusal("rejected", f"{approval.approved_by} rejected it")
            if decision.action == "return_security" and decision.decision_id not in desk.cover:
                yield desk.security_returns.ask_credit(decision)
                continue
            consequences = ACTIONS[decision.action](desk, decision)
        except Refusal as refusal:
            yield DecisionRefused(decision_id=decision.decision_id, cause=str(refusal), code=refusal.code)
            if not approval.rejected:
                text = f"{decision.action} {decision.subject} was approved, but nothing was done: {refusal}."
                yield from desk.alerts.sound("decision_refused", decision.decision_id, text)
        else:
            yield DecisionCarriedOut(decision=decision, approved_by=approval.approved_by)
            yield from consequences
    yield from _refuse_slips(desk)
    for part in (desk.master_data, desk.security_returns, desk.overpayments):
        yield from part.warn(desk.alerts)


def _refuse_slips(desk: Desk) -> Iterator[Event]:
    for decision in desk.just_entered():
        try:
            check_names(desk, decision)
        except Refusal as refusal:
            yield DecisionRefused(decision_id=decision.decision_id, cause=str(refusal), code=refusal.code)
            text = f"{decision.action} {decision.subject} was refused as it was entered: {refusal}"
            yield from desk.alerts.sound(
                "decision_refused", decision.decision_id, text if text.endswith("?") else f"{text}."
            )
