"""Interest on cash security: the actual yield on each firm's average daily balance (Protocols 16.11.3).

The bank pays it into the account that holds security, so it raises that and what is owed back to the firm. The
settlement account's cash does not move.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import count, islice
from typing import NamedTuple

from wattfall_core import accounts
from wattfall_core.agenda import Work
from wattfall_core.alerts import Alerts
from wattfall_core.archive import Archive
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.collateral import YieldReported
from wattfall_core.events.payments import Interest, PaymentsApplied, SecurityChanged
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import PRICE_PLACES, Cents, Price, divide, dollars, trimmed
from wattfall_core.state import State, applies
from wattfall_core.times import DAY, Month, add_months, first_day, last_day, month_of, months
from wattfall_core.trace import figure
from wattfall_payments import security
from wattfall_payments.books import Books

_DAYS_A_YEAR = 365
Balances = dict[date, Cents]  # at the end of each day on which it changed, in order


class Credited(NamedTuple):
    """A firm's interest for a month as last worked out, how much has been booked, and when last."""

    interest: Interest
    amount: Cents
    day: date


def interest_id(month: Month, firm: CounterPartyId) -> str:
    return f"interest-{month}.{firm}"


def earned(firm: CounterPartyId, month: Month, annual_percent: Price, balances: Balances) -> Interest:
    """A month's interest on a firm's closing balances. It is computed exactly, and rounded once."""
    spans, length = list(_spans(month, balances)), last_day(month).day
    cent_days = sum(balance * ((last - first).days + 1) for first, last, balance in spans)
    average = figure(
        "Average daily balance",
        divide(cent_days, length),
        *(figure(f"Cash held from {first} to {last}", balance) for first, last, balance in spans),
        formula=f"Σ each day's closing balance ÷ {length}",
    )
    trace = figure(
        f"Interest on the cash security of {firm} for {month}",
        divide(cent_days * annual_percent, _DAYS_A_YEAR * 100 * 10**PRICE_PLACES),
        average,
        formula=f"average daily balance × {trimmed(annual_percent, PRICE_PLACES)}% × {length} ÷ {_DAYS_A_YEAR}",
        section="16.11.3",
        rounding="once, from the exact average",
    )
    return Interest(month=month, annual_percent=annual_percent, average_balance=average.total, trace=trace)


def _spans(month: Month, balances: Balances) -> Iterator[tuple[date, date, Cents]]:
    """The first and last day of each part of the month in which one balance stood, unless it was zero."""
    ends: Sequence[date] = [*(day - DAY for day in list(balances)[1:]), date.max]
    for (since, balance), until in zip(balances.items(), ends, strict=False):
        first, last = max(since, first_day(month)), min(until, last_day(month))
        if balance and first <= last:
            yield first, last, balance


def due_date(market: Market, month: Month) -> date:
    """The day by which a month's interest must have joined the security."""
    bank_days = filter(market.calendar.is_bank_day, (last_day(month) + it * DAY for it in count(1)))
    return next(islice(bank_days, market.parameters.interest_bank_day - 1, None))


class CashInterest(State):
    """Each firm's daily balances of cash security, the months that have a yield, and what was credited for each."""

    def __init__(self, books: Books) -> None:
        self._books = books
        self._balances: Archive[CounterPartyId, Balances] = Archive()
        self._months: set[Month] = set()
        self.credited: Archive[str, Credited] = Archive()  # by `interest_id`

    def credit(self, alerts: Alerts, reported: YieldReported) -> Iterator[Event]:
        """Add each firm's interest to its cash security. A corrected yield books the difference, down to no cash."""
        books, month = self._books, reported.month
        for firm in sorted(self._balances):
            key = interest_id(month, firm)
            interest, before = (
                earned(firm, month, reported.annual_percent, self._balances[firm]),
                self.credited.get(key),
            )
            owed = interest.trace.total - (before.amount if before else 0)
            amount = max(owed, -security.held(books, firm, "cash"))
            if amount or (before and before.interest != interest):
                yield security.change(books, key, firm, "cash", amount, interest=interest)
            if amount > owed:
                text = (
                    f"{firm} was credited {dollars(amount - owed)} too much for {month}, and has no cash security left."
                )
                yield from alerts.sound("interest_overpaid", key, text)
            else:
                yield from alerts.clear("interest_overpaid", key)
        yield from alerts.clear("interest_late", month)

    def agenda(self) -> Iterator[Work]:
        """When `warn_of_late_yields` may next act."""
        if self._months:
            yield Work("day_start")

    def warn_of_late_yields(self, alerts: Alerts) -> Iterator[Event]:
        """A market that has never given a yield pays no interest, and hears nothing of it."""
        market = self._books.market
        for month in months(min(self._months), add_months(month_of(market.today), -1)) if self._months else ():
            if month in self._months or market.today <= (due := due_date(market, month)):
                continue
            if any(any(_spans(month, it)) for it in self._balances.values()):
                text = f"Interest on cash security for {month} was due by {due}, and its yield has not been given."
                yield from alerts.sound("interest_late", month, text)

    def _note_balance(self, firm: CounterPartyId) -> None:
        balance = -self._books.ledger[accounts.security(firm, "cash")]
        self._balances.setdefault(firm, {})[self._books.market.today] = balance

    @applies
    def _reported(self, event: YieldReported) -> None:
        self._months.add(event.month)

    @applies
    def _changed(self, event: SecurityChanged) -> None:
        if event.form == "cash":
            self._note_balance(event.counter_party)
        if event.interest:
            before = self.credited.get(event.security_id)
            amount = event.amount + (before.amount if before else 0)
            self.credited[event.security_id] = Credited(event.interest, amount, self._books.market.today)

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            if payment.means == "cash":
                self._note_balance(self._books.market.counter_party(payment.participant_id))
