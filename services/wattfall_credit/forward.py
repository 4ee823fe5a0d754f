"""What credit offers to a firm's outlook: a copy of the service that plays days ahead, on inputs that are assumed."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from datetime import date, datetime
from typing import NamedTuple

from wattfall_core.events.base import Event
from wattfall_core.events.credit import Call, Exposure
from wattfall_core.events.turns import JobDue, TurnOpened
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents
from wattfall_core.state import Changes
from wattfall_core.times import DAY, at
from wattfall_core.trace import Trace
from wattfall_credit.calls import deadline
from wattfall_credit.liability.formulas import Liability
from wattfall_credit.liability.terms import Term
from wattfall_credit.liability.windows import MarketDay, market_day
from wattfall_credit.service import Credit


class Assessed(NamedTuple):
    """A firm at the end of a day."""

    day: date
    exposure: Exposure  # as the journal would record it
    terms: Mapping[str, Term]  # by component. Only their labels and totals outlast the day
    headroom: Cents  # security, less all that it must cover
    calls: Sequence[Call]  # those that ask for something
    due: datetime  # of a call that is sent at the day's opening


class CreditForward:
    """Plays one firm that has the full TPE, a day at a time. The service that it was copied from stays as it was."""

    def __init__(self, credit: Credit, firm: CounterPartyId) -> None:
        self._firm, self.known, self.expected = firm, credit.records.known(firm), credit.expectations.rows
        # No day ahead changes who holds what, the calendar, or a past day's prices, and those are most of the service.
        stand_ins = (
            (credit.holdings, credit.holdings),
            (credit.market.calendar, credit.market.calendar),
            (credit.prices.days, dict(credit.prices.days)),
            (credit.changes, Changes()),
        )
        self._credit = deepcopy(credit, {id(original): it for original, it in stand_ins})
        self._credit.coverage.refresh()

    def play(self, events: Sequence[Event]) -> Assessed:
        """Go on to the next day, which brings these inputs and changes of security, and assess it.

        One turn at the opening serves for the day: nothing that is assumed comes later, and calls wait for it.
        """
        credit, day = self._credit, self._credit.market.today + DAY
        news: list[Event] = [TurnOpened(time=at(day, credit.market.parameters_on(day).opening_time))]
        news += (*events, JobDue(day=day, job="opening"))
        for event in news:
            credit.apply(event)
        credit.answer(news)
        credit.changes.forget()
        return self.assessed()

    def assessed(self) -> Assessed:
        """The firm on the day that was played last, or on the books' own."""
        credit, firm, liability = self._credit, self._firm, self._liability()
        headroom = liability.rows["security"].total - liability.required
        exposure, calls = credit.view.exposures[firm], credit.calls.asking(firm)
        return Assessed(credit.market.today, exposure, liability.rows, headroom, calls, deadline(credit.market))

    def explained(self) -> list[Trace]:
        """How that day's TPE and shortfall come about."""
        rows = self._liability().rows
        return [rows["tpe"].trace(), rows["shortfall"].trace()]

    def windows(self, day: date) -> MarketDay:
        """The RTM and DAM windows of any day."""
        market = self._credit.market
        return market_day(market.parameters_on(day), market, {}, day)

    def _liability(self) -> Liability:
        liability = self._credit.position(self._firm).liability
        assert liability, "only a firm with the full TPE is played"
        return liability
