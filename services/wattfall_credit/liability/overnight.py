"""Keeps the calls of a profiled firm as they are from midnight until the business day has opened.

TPE is defined at a day's end. At midnight its windows move on and paid invoices drop out, but the day's statements and
invoices are all in only with the opening. A dip in between would cure a call, and the next would have a later deadline.
"""

from wattfall_core.events.credit import ExposureAssessed
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.state import State, applies
from wattfall_core.times import at
from wattfall_core.timetable import has_run
from wattfall_credit.assessment import AsOf


class Overnight(State):
    """Says whose calls must wait, and whose are to be reviewed because that wait has ended."""

    def __init__(self, market: Market, as_of: AsOf) -> None:
        self._market, self._as_of = market, as_of
        self._was_assessed = False  # last of all, during such a wait

    def waiting(self) -> set[CounterPartyId]:
        return set(self._profiled()) if self._as_of.profiles and self._is_now() else set()

    def have_waited(self) -> list[CounterPartyId]:
        return self._profiled() if self._was_assessed and not self._is_now() else []

    def _profiled(self) -> list[CounterPartyId]:
        return list(filter(self._as_of.has_full_tpe, self._as_of.profiles))

    def _is_now(self) -> bool:
        market, today = self._market, self._market.today
        return (
            not has_run(market, today, "opening")
            and market.now <= at(today, market.parameters.opening_time)
            and market.calendar.is_business_day(today)
        )

    @applies
    def _assessed(self, event: ExposureAssessed) -> None:
        self._was_assessed = bool(self._as_of.profiles) and self._is_now()
