"""The status documents of payments. They keep the history that the books forget, and run no rule."""

from wattfall_core.state import Changes, State
from wattfall_payments.books import Books
from wattfall_payments.status.claims import ClaimsView, PayoutsView
from wattfall_payments.status.collection import PlansView, RestrictionsView, SecurityView
from wattfall_payments.status.decisions import DecisionsView
from wattfall_payments.status.defaults import DefaultStepsView, ShortPaysView
from wattfall_payments.status.enforcement import AgeingView, StandingView
from wattfall_payments.status.escrows import EscrowsView
from wattfall_payments.status.invoices import InvoicesView, UnissuedView
from wattfall_payments.status.ledger import LedgerView
from wattfall_payments.status.notices import NoticesView
from wattfall_payments.status.receipts import ReceiptsView


def views(books: Books, changes: Changes) -> tuple[State, ...]:
    invoices = InvoicesView(books, changes)
    of_defaults = ShortPaysView(books, changes, invoices), DefaultStepsView(books, changes, invoices)
    kinds = (
        UnissuedView,
        ReceiptsView,
        SecurityView,
        RestrictionsView,
        EscrowsView,
        PlansView,
        AgeingView,
        StandingView,
        DecisionsView,
        PayoutsView,
        ClaimsView,
        NoticesView,
        LedgerView,
    )
    return invoices, *of_defaults, *(kind(books, changes) for kind in kinds)
