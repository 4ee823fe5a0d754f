"""Alerts that stand for as long as the books give cause."""

from collections.abc import Iterator

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.billing import ADVANCE, AUCTION_REVENUE, BALANCING_ACCOUNT
from wattfall_core.money import dollars
from wattfall_payments import accounts
from wattfall_payments.books import Books


def of_advances(books: Books, alerts: Alerts) -> Iterator[Event]:
    advances = {fund: -books.ledger[accounts.advance(fund)] for fund in (AUCTION_REVENUE, BALANCING_ACCOUNT)}
    advances |= {cycle_id: book.claims[ADVANCE] for cycle_id, book in books.cycles.items() if ADVANCE in book.claims}
    texts = {name: f"The operator has advanced {dollars(it)} to pay in full." for name, it in advances.items() if it}
    return alerts.exactly("operator_advance", texts)


def of_draws(books: Books, alerts: Alerts) -> Iterator[Event]:
    """A firm may have paid after all, if its money waits in suspense."""
    texts = {}
    for receipt, likely in books.unapplied.suspense.values():
        for firm in map(books.market.counter_party, likely):
            if days := [book.cycle.payout_date for book in map(books.book_of, books.overdue(firm)) if not book.cut_off]:
                texts[f"{firm} {receipt.receipt_id}"] = (
                    f"{firm} is drawn on at the cut-off of {min(days)}, but the {dollars(receipt.amount)} of receipt "
                    f"{receipt.receipt_id} in suspense may be its payment. Match or dismiss that first."
                )
    return alerts.exactly("likely_payer", texts)
