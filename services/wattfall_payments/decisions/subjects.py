"""Whether what a decision names exists. A slip is then refused when it is entered, and wastes nobody's approval.

Whether the action can be done is judged at the approval, since the books move meanwhile.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from wattfall_core.events.billing import is_operator
from wattfall_core.events.inputs.decisions import DecisionEntered
from wattfall_core.wording import did_you_mean
from wattfall_payments.decisions.actions import ACTIONS
from wattfall_payments.decisions.desk import Desk
from wattfall_payments.refusal import Refusal


class _Name(NamedTuple):
    given: str
    noun: str
    among: Collection[str]  # these are few enough to search for a near spelling
    is_known: bool = False  # by another way


def check_names(desk: Desk, decision: DecisionEntered) -> None:
    """Raises Refusal if the subject or the target is nothing that the books know."""
    if decision.action in ("approve_release", "confirm_restore", "waive_bank_report"):
        ACTIONS[decision.action](desk, decision)  # these check only their subjects, and change nothing
    for name in _names(desk, decision):
        if not (name.is_known or name.given in name.among):
            code = "unknown_subject" if name.given == decision.subject else "unknown_target"
            raise Refusal(code, f"{name.given} is not {name.noun}{did_you_mean(name.given, name.among)}")


def _names(desk: Desk, decision: DecisionEntered) -> Iterator[_Name]:
    books, market, subject, target = desk.books, desk.books.market, decision.subject, decision.target
    is_receipt = subject in desk.trails.receipts or subject in books.unapplied.suspense
    match decision.action, target:
        case "freeze" | "unfreeze" | "release_holdback", _:
            yield _Name(subject, "a counter-party", market.members)
        case "exempt" | "end_exemption", _:
            yield _Name(subject, "a participant", market.participants)
        case ("write_off" | "late_fee_cost", _) | ("correct", "invoices"):
            yield _Name(subject, "an invoice", (), subject in books.recipients)
        case "stop_late_fees", _:
            yield _Name(subject, "an invoice or a counter-party", market.members, subject in books.recipients)
        case "finance", _:
            yield _Name(subject, "an open cycle", books.cycles)
            yield _Name(
                target, "a participant, or a lender like operator:NAME", market.participants, is_operator(target)
            )
        case "match", _ if not desk.bank.has_entry(subject):
            yield _Name(subject, "a receipt or a bank entry", books.unapplied.suspense, is_receipt)
            yield _Name(target, "a participant or an invoice", market.participants, target in books.recipients)
        case "dismiss", _ if not desk.bank.has_entry(subject):
            waiting = [*books.unapplied.suspense, *desk.master_data.waiting, *desk.security_returns.waiting]
            yield _Name(subject, "a receipt, a bank entry, or a change or return that waits", waiting, is_receipt)
        case "correct", "receipts":
            yield _Name(subject, "a recent receipt", (), is_receipt)
        case "correct", "security":
            yield _Name(subject, "a row that posted security", (), subject in desk.security_returns.posted)
        case "resend", _:
            yield _Name(subject, "an instruction", (), desk.bank.has_instruction(subject))
        case "acknowledge", _:
            subjects = [it for kind, it in desk.open_alerts if kind == target]
            yield _Name(subject, f"the subject of an open {target} alert", subjects)
        case "confirm_change", _:
            yield _Name(subject, "a change that waits", desk.master_data.waiting)
        case "return_security", _:
            yield _Name(subject, "a return of security that waits", desk.security_returns.waiting)
        case "refund" | "book_security", _:
            yield _Name(subject, "a receipt", (), is_receipt or bool(books.unapplied.owner_of(subject)))
    if target and decision.action in ("return_security", "refund", "book_security"):
        yield _Name(target, "a participant", market.participants)
