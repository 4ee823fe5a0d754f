"""Opening balances: a default that earlier books left unfinished."""

from collections.abc import Iterator

from wattfall_core.events.base import Event
from wattfall_core.events.billing import EARLIER_BOOKS, Cycle, CycleInvoiced, Invoice
from wattfall_core.events.inputs.defaults import DefaultCarriedOver
from wattfall_core.events.payments import BalancesBroughtForward, CycleFellDue
from wattfall_payments import accounts
from wattfall_payments.books import Books
from wattfall_payments.ledger import Draft
from wattfall_payments.opening import opened


def carry_over(books: Books, default: DefaultCarriedOver) -> Iterator[Event]:
    """The cycle enters as one that has been paid out, with its own dates, so its refunds and uplift keep theirs."""
    cycle = Cycle(
        cycle_id=f"{default.key}-opening",
        kind=default.kind,
        invoice_date=default.invoice_date,
        due_date=default.due_date,
        payout_date=books.market.calendar.next_joint_day(default.due_date),
        carried_over=True,
        invoices=tuple(Invoice(**it.model_dump()) for it in default.debts),
        keeps={EARLIER_BOOKS: sum(it.amount for it in default.debts)},
    )
    yield CycleInvoiced(issuer="payments", cycle=cycle)
    yield opened(cycle)
    yield CycleFellDue(cycle_id=cycle.cycle_id, short_pays={it.invoice_id: it.amount for it in default.debts})
    draft = Draft(books.ledger)
    for account, balances in [
        (accounts.claims, default.claims),
        *((accounts.rights, it) for it in default.rights.values()),
    ]:
        for party, amount in balances.items():
            draft.move(amount, accounts.fund(EARLIER_BOOKS), account(party))
    yield BalancesBroughtForward(
        cycle_id=cycle.cycle_id,
        claims=default.claims,
        rights=default.rights,
        last_uplift=default.last_uplift,
        postings=draft.done(),
    )
