"""A payout that comes back is still owed, and goes again only on the operator's decision."""

from collections.abc import Iterator

from wattfall_core.alerts import Alerts
from wattfall_core.events.bank import PayoutBounced, PayoutResent
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.bank import BounceReported
from wattfall_core.times import local
from wattfall_payments import accounts
from wattfall_payments.bank.instructions import Instruction, Instructions
from wattfall_payments.books import Books
from wattfall_payments.ledger import Draft
from wattfall_payments.refusal import Refusal


def take(books: Books, alerts: Alerts, instructions: Instructions, report: BounceReported) -> Iterator[Event]:
    """News of a bounce that is already known must not make the payee owed twice."""
    if (it := instructions.by_id.get(report.instruction_id)) is None:
        cause = "which is no instruction's id; see the instructions report"
    elif it.stage == "bounced":
        return
    elif it.resent and report.bounced <= it.resent:
        cause = f"which was resent since, at {local(it.resent)}; if it has bounced again, give the later time"
    else:
        yield bounce(books, it)
        yield from alerts.clear("bounce_ignored", it.instruction_id)
        return
    text = f"{report.source} reports a bounce of {report.instruction_id}, {cause}."
    yield from alerts.sound("bounce_ignored", report.instruction_id, text)


def bounce(books: Books, it: Instruction) -> PayoutBounced:
    draft = Draft(books.ledger)
    draft.move(it.amount, accounts.BOUNCED_CASH, accounts.bounced(it.payee))
    return PayoutBounced(instruction_id=it.instruction_id, payee=it.payee, amount=it.amount, postings=draft.done())


def resend(books: Books, instructions: Instructions, instruction_id: str) -> list[Event]:
    if instruction_id not in instructions.bounced:
        cause = "has not bounced" if instruction_id in instructions.by_id else "is no instruction"
        raise Refusal(f"{instruction_id} {cause}")
    it = instructions.by_id[instruction_id]
    draft = Draft(books.ledger)
    draft.move(it.amount, accounts.bounced(it.payee), accounts.BOUNCED_CASH)
    return [PayoutResent(instruction_id=instruction_id, payee=it.payee, amount=it.amount, postings=draft.done())]
