"""Potential uplift (PUL) on a firm's desk, from its estimated invoices for announced defaults (Protocols 16.11.4.1)."""

from bisect import bisect_left

from wattfall_core.events.turns import TurnOpened
from wattfall_core.events.uplift import UpliftEstimated
from wattfall_core.state import State, applies
from wattfall_core.times import months_later
from wattfall_credit.accounts import CreditAccounts
from wattfall_credit.assessment import AsOf, OutdatedFirms


class AnnouncedUplift(State):
    """Gives the firm's account the three figures that a forecast would, and moves them on each day.

    An invoice leaves them on its own date, when it becomes one of the firm's outstanding invoices.
    """

    def __init__(self, as_of: AsOf, accounts: CreditAccounts, outdated: OutdatedFirms) -> None:
        self._as_of, self._accounts, self._outdated = as_of, accounts, outdated
        self.estimate: UpliftEstimated | None = None

    @applies
    def _revised(self, event: UpliftEstimated | TurnOpened) -> None:
        if isinstance(event, UpliftEstimated):
            self.estimate = event
        if not (estimate := self.estimate):
            return
        today, years = self._as_of.today, self._as_of.rules.later_uplift_years
        ends, terms = (today, months_later(today, 12), months_later(today, 12 * (1 + years))), [0, 0, 0, 0]
        for it in estimate.sets:
            terms[bisect_left(ends, it.invoice_date)] += it.amount or 0
        _, within_year, in_later_years, beyond = terms
        account = self._accounts[estimate.counter_party]
        account.uplift, account.uplift_traces = (within_year, in_later_years + beyond, in_later_years), estimate.traces
        self._outdated.account_changed(estimate.counter_party)
