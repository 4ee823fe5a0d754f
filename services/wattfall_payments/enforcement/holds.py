"""The end of a hold on a firm's payouts (Protocols 16.11.5). While it lasts, they are kept as the firm's credit."""

from collections.abc import Iterator
from typing import Literal

from wattfall_core import accounts
from wattfall_core.events.base import Event
from wattfall_core.events.payments import CreditRefunded
from wattfall_core.model import CounterPartyId
from wattfall_payments.books import Books
from wattfall_payments.decisions.refunds import payee_of
from wattfall_payments.enforcement.records import Enforcement
from wattfall_payments.ledger import Draft


def review(records: Enforcement) -> Iterator[Event]:
    """Release the payouts of each firm that has met its calls, as credit has just reported, and has nothing overdue."""
    for firm, report in records.reported.items():
        if (hold := records.books.standings[firm].hold) and not report.calls and records.may_be_paid(firm):
            yield from release(records, firm, hold)


def release(records: Enforcement, firm: CounterPartyId, decision_id: str) -> Iterator[Event]:
    """End the hold, and pay each payout that it has kept, less what has paid the firm's invoices meanwhile."""
    yield from records.restated(firm, hold="")
    credits = records.books.unapplied.credits.get(firm, {})
    held = [reference for reference, it in credits.items() if it.is_withheld]
    yield from pay_back(records.books, firm, held, decision_id, "held_payout")


def pay_back(
    books: Books,
    firm: CounterPartyId,
    references: list[str],
    decision_id: str,
    source: Literal["held_payout", "close_out"],
) -> Iterator[Event]:
    """Pay these credits of a firm through the bank, each to the participant whose money it was."""
    for part, reference in enumerate(references, 1):
        credit, draft = books.unapplied.credits[firm][reference], Draft(books.ledger)
        draft.move(credit.amount, accounts.credit(firm), accounts.UNAPPLIED_CASH)
        yield CreditRefunded(
            decision_id=decision_id,
            part=part,
            counter_party=firm,
            payee=payee_of(books, firm, credit.participant_id),
            reference=reference,
            amount=credit.amount,
            source=source,
            postings=draft.done(),
        )
