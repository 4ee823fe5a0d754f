"""The state of payments, balancing and uplift, from which a forecast starts."""

from copy import deepcopy
from typing import Any, Self

from wattfall_balancing.funds import Funds
from wattfall_balancing.load import Load
from wattfall_balancing.true_ups import TrueUps
from wattfall_core.market import Market
from wattfall_core.state import State
from wattfall_payments.books import Books
from wattfall_payments.cycle_book import CycleBook
from wattfall_uplift.activity import Activity
from wattfall_uplift.sets import LastSet


def has_payees_at_risk(book: CycleBook) -> bool:
    """An auction's payees are paid in full, whoever fails to pay."""
    return book.cycle.kind != "auction"


class Present:
    def __init__(self, market: Market) -> None:
        self.market = market
        self.books, self.funds, self.last_set = Books(market), Funds(market), LastSet()
        self.load, self.activity = Load(), Activity(market)
        self.true_ups = TrueUps(market, self.load)

    def states(self) -> tuple[State, ...]:
        return self.books, self.funds, self.last_set, self.load, self.activity, self.true_ups

    def fork(self) -> Self:
        """A copy to play forward. It shares what only inputs change, since a forecast takes none."""
        market, books = self.market, self.books
        shared = [self.load, self.activity, market.calendar, market.points, market.published]
        shared += market.participants, market.members
        # These hold only immutable values, so a shallow copy will do, and it is many times faster.
        flat: list[dict[str, Any]] = [books.invoices, books.cycle_of, books.ledger.balances, self.funds.unpaid]
        flat += books.owed.values()
        flat += (amounts for book in books.cycles.values() for amounts in (book.unpaid, book.claims, *book.rights))
        return deepcopy(self, {id(it): it for it in shared} | {id(it): it.copy() for it in flat})
