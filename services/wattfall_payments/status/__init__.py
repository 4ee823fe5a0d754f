"""The status documents of payments. They keep the history that the books forget, and run no rule."""

from wattfall_core.state import Changes, State
from wattfall_payments.books import Books
from wattfall_payments.status.claims import ClaimsView
from wattfall_payments.status.decisions import DecisionsView
from wattfall_payments.status.invoices import InvoicesView
from wattfall_payments.status.ledger import LedgerView
from wattfall_payments.status.notices import NoticesView
from wattfall_payments.status.payouts import PayoutsView
from wattfall_payments.status.plans import PlansView
from wattfall_payments.status.receipts import ReceiptsView
from wattfall_payments.status.security import SecurityView
from wattfall_payments.status.unissued import UnissuedView


def views(books: Books, changes: Changes) -> tuple[State, ...]:
    kinds = (
        InvoicesView,
        UnissuedView,
        ReceiptsView,
        SecurityView,
        PlansView,
        DecisionsView,
        PayoutsView,
        ClaimsView,
        NoticesView,
        LedgerView,
    )
    return tuple(kind(books, changes) for kind in kinds)
