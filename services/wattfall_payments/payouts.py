"""Money leaves a cycle only here, so that nothing reaches a debtor."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from wattfall_core.events.base import Event
from wattfall_core.events.billing import FUNDS
from wattfall_core.events.payments import Payout
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, less
from wattfall_payments import accounts
from wattfall_payments.applying import pay_in_order
from wattfall_payments.books import Books
from wattfall_payments.cycle_book import CycleBook
from wattfall_payments.ledger import Draft


def pay_out(
    books: Books,
    book: CycleBook,
    amounts: Mapping[str, Cents],
    owed_on: Callable[[str], str],
    kind: type[Payout],
    **fields: Any,
) -> Iterator[Event]:
    """Pay from a cycle's cash. A payout to a counter-party with overdue invoices pays those instead, oldest first."""
    amounts = {payee: amounts[payee] for payee in sorted(amounts) if amounts[payee]}
    if not amounts:
        return
    withheld, draft, pot = _withheld(books, amounts), Draft(books.ledger), accounts.cash(book.cycle.cycle_id)
    to_funds = {fund: amounts[fund] for fund in FUNDS if fund in amounts}
    draft.move_each(less(amounts, to_funds) if to_funds else amounts, owed_on, pot)
    for fund, amount in to_funds.items():
        draft.move(amount, owed_on(fund), accounts.fund(fund))
        draft.pay_fund(amount, fund, pot)
    for payee, amount in withheld.items():
        draft.move(amount, accounts.UNAPPLIED_CASH, accounts.credit(books.market.counter_party(payee)))
    payout = kind(
        cycle_id=book.cycle.cycle_id,
        number=book.payouts + 1,
        amounts=amounts,
        withheld=withheld,
        postings=draft.done(),
        **fields,
    )
    yield payout
    for payee, amount in withheld.items():
        firm = books.market.counter_party(payee)
        debts = [] if firm in books.frozen else books.overdue(firm)
        if books.stays.holds_credits(firm):
            debts = [it for it in debts if not books.book_of(it).cut_off]
        yield from pay_in_order(books, amount, debts, "withheld", payout.payout_id(payee))


def _withheld(books: Books, amounts: Mapping[str, Cents]) -> dict[ParticipantId, Cents]:
    market = books.market
    payees = sorted(it for firm in books.debtors() for it in market.members.get(firm, ()) if it in amounts)
    overdue = {firm: books.overdue_total(firm) for firm in set(map(market.counter_party, payees))}
    for firm in filter(books.stays.holds_credits, overdue):
        overdue[firm] = max(0, overdue[firm] + books.ledger[accounts.credit(firm)])  # less what is already held
    withheld = {}
    for payee in payees:
        firm = market.counter_party(payee)
        if overdue.get(firm):
            withheld[payee] = min(amounts[payee], overdue[firm])
            overdue[firm] -= withheld[payee]
    return withheld
