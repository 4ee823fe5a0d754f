"""Operator decisions. Each needs a reason and a second person, and is carried out whole or refused.

A decision is checked twice. When it is entered, what it names must exist, so that a typing error wastes nobody's
approval. Whether it can be done is judged at the approval, by its function in `actions`, since the books move
meanwhile.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from wattfall_core.events.base import Event
from wattfall_core.events.billing import is_operator
from wattfall_core.events.controls import CoverRequested
from wattfall_core.events.decisions import DecisionCarriedOut, DecisionRefused
from wattfall_core.events.disputes import BY_DATA
from wattfall_core.events.inputs.decisions import DecisionEntered
from wattfall_core.wording import did_you_mean
from wattfall_payments.decisions.actions import ACTIONS
from wattfall_payments.decisions.queue import DecisionQueue
from wattfall_payments.enforcement import actions as enforcement
from wattfall_payments.refusal import Refusal


def carry_out(queue: DecisionQueue) -> Iterator[Event]:
    """Carry out or refuse each decision that has its second person's answer, and check those just entered."""
    for decision, approval in queue.answered():
        try:
            if approval.rejected:
                raise Refusal(approval.refusal, approval.cause)
            if decision.action == "return_security" and decision.decision_id not in queue.cover:
                yield queue.security_returns.ask_credit(decision)
                continue
            if enforcement.needs_credit(queue, decision) and decision.decision_id not in queue.cover:
                yield CoverRequested(decision_id=decision.decision_id, counter_party=decision.subject)
                continue
            consequences = ACTIONS[decision.action](queue, decision)
        except Refusal as refusal:
            yield DecisionRefused(decision_id=decision.decision_id, cause=str(refusal), code=refusal.code)
            if not approval.rejected:
                text = f"{decision.action} {decision.subject} was approved, but nothing was done: {refusal}."
                yield from queue.alerts.sound("decision_refused", decision.decision_id, text)
        else:
            yield DecisionCarriedOut(decision=decision, approved_by=approval.approved_by)
            yield from consequences
    yield from _refuse_unknown_names(queue)
    for part in (queue.master_data, queue.security_returns, queue.overpayments):
        yield from part.warn(queue.alerts)


def _refuse_unknown_names(queue: DecisionQueue) -> Iterator[Event]:
    for decision in queue.just_entered():
        try:
            _check_names(queue, decision)
        except Refusal as refusal:
            yield DecisionRefused(decision_id=decision.decision_id, cause=str(refusal), code=refusal.code)
            text = f"{decision.action} {decision.subject} was refused as it was entered: {refusal}"
            yield from queue.alerts.sound(
                "decision_refused", decision.decision_id, text if text.endswith("?") else f"{text}."
            )


class _Name(NamedTuple):
    """A subject or a target, and where it must be found."""

    given: str
    noun: str
    among: Collection[str]  # these are few enough to search for a near spelling
    is_known: bool = False  # by another way


def _check_names(queue: DecisionQueue, decision: DecisionEntered) -> None:
    """Raises Refusal if the subject or the target is nothing that the books know."""
    if decision.action in ("approve_release", "confirm_restore", "waive_bank_report"):
        ACTIONS[decision.action](queue, decision)  # these check only their subjects, and change nothing
    for name in _names(queue, decision):
        if not (name.is_known or name.given in name.among):
            code = "unknown_subject" if name.given == decision.subject else "unknown_target"
            raise Refusal(code, f"{name.given} is not {name.noun}{did_you_mean(name.given, name.among)}")


def _names(queue: DecisionQueue, decision: DecisionEntered) -> Iterator[_Name]:
    """What the subject and the target must be, by action."""
    books, market, subject, target = queue.books, queue.books.market, decision.subject, decision.target
    is_receipt = subject in queue.recent.receipts or subject in books.unapplied.suspense
    match decision.action, target:
        case "freeze" | "unfreeze" | "release_holdback", _:
            yield _Name(subject, "a counter-party", market.members)
        case action, _ if action in enforcement.ACTIONS:
            yield _Name(subject, "a counter-party", market.members)
        case "exempt" | "end_exemption", _:
            yield _Name(subject, "a participant", market.participants)
        case ("write_off" | "late_fee_cost", _) | ("correct", "invoices"):
            yield _Name(subject, "an invoice", (), subject in books.recipients)
        case "stop_late_fees", _:
            yield _Name(subject, "an invoice or a counter-party", market.members, subject in books.recipients)
        case "repossess", _:
            yield _Name(subject, "a counter-party", market.members)
        case "forfeit", _:
            yield _Name(subject, "an invoice", (), subject in books.recipients)
        case "offer_lot" | "sell_lot" | "void_lot" | "apply_proceeds", _:
            yield _Name(subject, "a lot", books.resales.lots)
        case "grant_dispute", _:
            yield _Name(subject, "a dispute that can be decided", queue.disputes.by_id)
            yield _Name(target, f"a participant, or {BY_DATA}", market.participants, target in ("", BY_DATA))
        case "finance", _:
            yield _Name(subject, "an open cycle", books.cycles)
            yield _Name(
                target, "a participant, or a lender like operator:NAME", market.participants, is_operator(target)
            )
        case "match", _ if not queue.bank.has_entry(subject):
            yield _Name(subject, "a receipt or a bank entry", books.unapplied.suspense, is_receipt)
            yield _Name(target, "a participant or an invoice", market.participants, target in books.recipients)
        case "dismiss", _ if not queue.bank.has_entry(subject):
            waiting = [*books.unapplied.suspense, *queue.master_data.waiting, *queue.security_returns.waiting]
            yield _Name(subject, "a receipt, a bank entry, or a change or return that waits", waiting, is_receipt)
        case "correct", "receipts":
            yield _Name(subject, "a recent receipt", (), is_receipt)
        case "correct", "security":
            yield _Name(subject, "a row that posted security", (), subject in queue.security_returns.posted)
        case "resend", _:
            yield _Name(subject, "an instruction", (), queue.bank.has_instruction(subject))
        case "acknowledge", _:
            subjects = [it for kind, it in queue.open_alerts if kind == target]
            yield _Name(subject, f"the subject of an open {target} alert", subjects)
        case "confirm_change", _:
            yield _Name(subject, "a change that waits", queue.master_data.waiting)
        case "return_security", _:
            yield _Name(subject, "a return of security that waits", queue.security_returns.waiting)
        case "refund" | "book_security", _:
            yield _Name(subject, "a receipt", (), is_receipt or bool(books.unapplied.owner_of(subject)))
    if target and decision.action in ("return_security", "refund", "book_security"):
        yield _Name(target, "a participant", market.participants)
