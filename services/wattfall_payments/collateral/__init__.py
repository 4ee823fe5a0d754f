"""Security as a credit desk keeps it (Protocols 16.11.3). The money itself moves in `security.py`.

- `register.py` keeps each numbered instrument, with its terms and its history.
- `amendments.py` decides what a row does to one: it issues, amends, renews or returns it, or is refused.
- `issuers.py` has the ratings and the caps.
- `interest.py` credits what cash has earned.
- `status.py` feeds the reports, and `invariants.py` says what must hold of them.

The forecast uses none of this package. All that it needs is each instrument's last day, which the books have.
"""

from collections.abc import Iterator, Sequence

from wattfall_core.agenda import Work
from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.cash import SecurityPosted
from wattfall_core.events.inputs.collateral import YieldReported
from wattfall_core.events.turns import JobDue
from wattfall_core.state import Changes, State
from wattfall_payments import security
from wattfall_payments.books import Books
from wattfall_payments.collateral import amendments
from wattfall_payments.collateral.interest import CashInterest
from wattfall_payments.collateral.issuers import Issuers
from wattfall_payments.collateral.register import Register
from wattfall_payments.collateral.status import CollateralView


class Collateral:
    """All that the rest of payments uses of this package."""

    def __init__(self, books: Books, alerts: Alerts, changes: Changes) -> None:
        self._books, self._alerts = books, alerts
        self._register = register = Register(books)
        self._issuers, self._interest = Issuers(books.market, register), CashInterest(books)
        self._view = CollateralView(books, changes, register, self._issuers, self._interest)

    def states(self) -> Sequence[State]:
        """The states, in the order in which they apply an event. They do so after the books have."""
        return self._register, self._issuers, self._interest, self._view

    def answer(self, news: Sequence[Event]) -> Iterator[Event]:
        """Credit the turn's yields and renew what renews itself. Call it before the turn's rows of security."""
        for event in news:
            if isinstance(event, YieldReported):
                yield from self._interest.credit(self._alerts, event)
            elif isinstance(event, JobDue) and event.job == "day_start":
                yield from amendments.renew(self._register, self._books.market.today)
                yield from self._interest.warn_of_late_yields(self._alerts)

    def agenda(self) -> Iterator[Work]:
        """The start of a day renews instruments, checks the issuers' caps and looks for late yields."""
        terms = (it.terms for it in self._register.held())
        yield from (Work("day_start", it.expires) for it in terms if it.evergreen and it.expires)
        if self._issuers.rated:
            yield Work("day_start")
        yield from self._interest.agenda()

    def post(self, posted: SecurityPosted) -> Iterator[Event]:
        """Book a row of the security table, hold it for a decision, or refuse it."""
        if posted.instrument_number:
            return amendments.post(self._books, self._alerts, self._register, self._issuers, posted)
        return security.post(self._books, self._alerts, posted)

    def review(self) -> Iterator[Event]:
        """Note the issuers that have crossed their caps. Call it once all else has been answered."""
        return self._issuers.review(self._alerts)
