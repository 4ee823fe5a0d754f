"""The register of numbered instruments: the terms and history of each, and the rows that were refused."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from wattfall_core.events.collateral import InstrumentRecorded, SecurityRefused
from wattfall_core.events.payments import PaymentsApplied, SecurityChanged
from wattfall_core.events.turns import TurnOpened
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents
from wattfall_core.state import State, applies
from wattfall_payments.books import Books

Number = tuple[CounterPartyId, str]  # two banks may use one number, so it names an instrument only with its firm


class Change(NamedTuple):
    """A line of an instrument's history, with what was held afterwards and the end of its term."""

    day: date
    change: str
    amount: Cents
    held: Cents
    expires: date | None
    security_id: str


@dataclass
class Instrument:
    terms: InstrumentRecorded
    held: Cents = 0
    history: list[Change] = field(default_factory=list)


class Register(State):
    """Every instrument that has had a number. What is left of each is the books' figure, which this follows."""

    def __init__(self, books: Books) -> None:
        self._books = books
        self._firms: dict[CounterPartyId, dict[str, Instrument]] = {}
        self.changed: dict[CounterPartyId, dict[str, Instrument]] = {}  # in this turn
        self._refused: dict[Number, list[SecurityRefused]] = {}  # since a row for that number was last booked
        self.replaced: list[SecurityRefused] = []  # those whose place the latest terms have taken

    def get(self, firm: CounterPartyId, number: str) -> Instrument | None:
        return self._firms.get(firm, {}).get(number)

    def held(self, firm: CounterPartyId = "") -> Iterator[Instrument]:
        """The instruments of which something is left, of one firm or of all."""
        firms = [self._firms.get(firm, {})] if firm else self._firms.values()
        return (it for own in firms for it in own.values() if it.held)

    def _note(self, it: Instrument, change: str, amount: Cents = 0, security_id: str = "") -> None:
        it.held += amount
        it.history.append(Change(self._books.market.today, change, amount, it.held, it.terms.expires, security_id))
        self.changed.setdefault(it.terms.counter_party, {})[it.terms.instrument] = it

    def _follow_the_books(self, firm: CounterPartyId, change: str, security_id: str = "") -> None:
        """Note what a draw or a return took from each instrument, since either may take from several."""
        for it in self.held(firm):
            if taken := it.held - self._books.instruments.left(firm, it.terms.form, it.terms.instrument):
                self._note(it, change, -taken, security_id)

    @applies
    def _turn_opened(self, event: TurnOpened) -> None:
        self.changed = {}

    @applies
    def _recorded(self, event: InstrumentRecorded) -> None:
        it = self._firms.setdefault(event.counter_party, {}).setdefault(event.instrument, Instrument(event))
        before, it.terms = it.terms, event
        self.replaced = self._refused.pop((event.counter_party, event.instrument), []) if event.security_id else []
        if it.held and event.expires != before.expires:
            self._note(it, "extended" if event.security_id else "renewed", security_id=event.security_id)
        if it.held and event.evergreen != before.evergreen:
            self._note(it, "made_evergreen" if event.evergreen else "notice_given", security_id=event.security_id)

    @applies
    def _changed(self, event: SecurityChanged) -> None:
        if event.amount < 0:
            change = "expired" if event.expired else "corrected" if event.corrected else "returned"
            change = "drawn" if event.with_escrow else change
            self._follow_the_books(event.counter_party, change, "" if event.expired else event.security_id)
        elif it := self.get(event.counter_party, event.instrument):
            change = "increased" if it.held else "renewed" if it.history else "issued"
            self._note(it, change, event.amount, event.security_id)

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments if self._firms else ():
            if payment.is_draw:
                self._follow_the_books(self._books.market.counter_party(payment.participant_id), "drawn")

    @applies
    def _was_refused(self, event: SecurityRefused) -> None:
        self._refused.setdefault((event.request.counter_party, event.request.instrument_number), []).append(event)
