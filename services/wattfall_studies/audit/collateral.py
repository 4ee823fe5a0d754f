"""The audit's own record of numbered instruments and of cash security, against which it vouches for their changes."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date
from fractions import Fraction

from wattfall_core import accounts
from wattfall_core.events.base import Event
from wattfall_core.events.collateral import InstrumentRecorded, SecurityRefused
from wattfall_core.events.inputs.collateral import YieldReported
from wattfall_core.events.payments import MoneyMoved, SecurityChanged
from wattfall_core.money import PRICE_PLACES, Cents, divide
from wattfall_core.times import Month, days, first_day, last_day
from wattfall_studies.audit.source_documents import SourceDocuments

CollateralEvent = InstrumentRecorded | SecurityRefused | YieldReported


class Collateral:
    """Each instrument's terms as its rows gave them, each month's yield, and each day's change in cash security."""

    def __init__(self) -> None:
        self._terms: dict[tuple[str, str], InstrumentRecorded] = {}
        self._posted = Counter[tuple[str, str]]()  # in each instrument, less what has expired
        self._yields: dict[Month, int] = {}
        self._cash: dict[str, Counter[date]] = defaultdict(Counter)  # by ledger account
        self._credited = Counter[tuple[str, Month]]()

    def check(self, event: Event, sources: SourceDocuments) -> Iterator[str]:
        """How an event differs from its source. It is then entered in this record."""
        if isinstance(event, YieldReported):
            self._yields[event.month] = event.annual_percent
        elif isinstance(event, SecurityRefused):
            if sources.posted.pop(event.request.security_id, None) != event.request:
                yield f"security {event.request.security_id} is refused twice, or not as it was posted"
        elif isinstance(event, InstrumentRecorded):
            if not self._are_as_given(event, sources):
                yield f"the terms of {event.instrument} of {event.counter_party} are not as they were given"
            self._terms[event.counter_party, event.instrument] = event
        elif isinstance(event, SecurityChanged):
            if event.interest and not self._is_as_earned(event, event.interest.month, sources.today):
                yield f"{event.security_id} is credited twice, or is not the yield on the firm's daily balances"
            if event.instrument and not self._keeps_its_term(event, sources.today):
                yield f"security {event.security_id} does not keep to the last day of {event.instrument}"
        if isinstance(event, MoneyMoved) and accounts.collateral("cash") in event.postings:
            for account, amount in event.postings.items():
                if account.startswith("security:"):
                    self._cash[account][sources.today] -= amount

    def _are_as_given(self, terms: InstrumentRecorded, sources: SourceDocuments) -> bool:
        """Whether a row gave these terms, or an evergreen instrument has come to the end of a term."""
        before = self._terms.get((terms.counter_party, terms.instrument))
        if not terms.security_id:
            kept = before and before.model_copy(update={"security_id": "", "expires": terms.expires})
            return bool(before and terms == kept and before.evergreen and (before.expires or date.max) < sources.today)
        if not (row := sources.posted.get(terms.security_id)):
            return False
        named = row.counter_party, row.instrument_number, row.form
        return (
            named == (terms.counter_party, terms.instrument, terms.form)
            and terms.expires in ([row.expires] if row.expires else [None, before and before.expires])
            and terms.evergreen in ([0, before and before.evergreen] if row.evergreen is None else [row.evergreen])
        )

    def _keeps_its_term(self, event: SecurityChanged, today: date) -> bool:
        """Whether a posting ends when its instrument does, and an expiry takes at most what was posted, afterwards."""
        key = event.counter_party, event.instrument
        if not (terms := self._terms.get(key)):
            return False
        if event.amount < 0 and not event.expired:
            return True
        self._posted[key] += event.amount
        is_over = (event.expires or date.max) < today and event.amount < 0 <= self._posted[key]
        return event.expires == terms.last_day and (is_over or not event.expired)

    def _is_as_earned(self, event: SecurityChanged, month: Month, today: date) -> bool:
        """Whether a month that is over gets its yield, less what it has had. No more is taken back than is held."""
        changes, key = self._cash[accounts.security(event.counter_party, "cash")], (event.counter_party, month)
        if month not in self._yields or today <= last_day(month) or event.form != "cash":
            return False
        balance = sum(amount for day, amount in changes.items() if day < first_day(month))
        daily_rate, exact = Fraction(self._yields[month], 365 * 100 * 10**PRICE_PLACES), Fraction()
        for day in days(first_day(month), last_day(month)):
            balance += changes[day]
            exact += balance * daily_rate
        owed: Cents = divide(exact.numerator, exact.denominator) - self._credited[key]
        self._credited[key] += event.amount
        return event.amount == max(owed, -changes.total())
