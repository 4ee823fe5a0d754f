"""A firm's standing with the operator, which payments records and other services follow (Protocols 16.11.6)."""

from datetime import date
from typing import Literal

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.cash import SecurityForm
from wattfall_core.model import CounterPartyId, Instant, InvoiceId
from wattfall_core.money import Cents
from wattfall_core.state import FlatState, applies

# `terminated` is by the operator's decision, and `left` by the firm's own wish. Either ends in `closed_out`.
Standing = Literal["good", "breach", "default", "terminated", "left", "closed_out"]
ENDED: tuple[Standing, ...] = ("terminated", "left", "closed_out")
BreachState = Literal["open", "cured", "defaulted", "excused", "reinstated"]
# Each target of `impose_level`: the level, and the forms of security that its cover must take. None means any.
LEVELS: dict[str, tuple[int, tuple[SecurityForm, ...]]] = {
    "1": (1, ()),
    "2": (2, ("cash", "letter_of_credit")),
    "2_cash": (2, ("cash",)),
    "2_letter_of_credit": (2, ("letter_of_credit",)),
    "3": (3, ("cash",)),
}
REVOKING_COUNT = 4  # the Late Payment that has no level left, and is a ground for termination


class StandingChanged(Event):
    """All of a firm's standing, as it now is. A firm that has had no such event is in good standing."""

    counter_party: CounterPartyId
    standing: Standing = "good"
    since: date | None = None
    level: int = 0  # of enforcement: 1 to 3, or 0 for none
    forms: tuple[SecurityForm, ...] = ()  # those that its level asks for
    level_until: date | None = None  # the first day on which its level can be lifted
    hold: str = ""  # the decision that holds its payouts
    ended: date | None = None  # the day on which it was terminated or left
    revoked: bool = False  # it was terminated, and did not leave by its own wish. This stays after its close-out
    revoked_on: date | None = None  # later than `ended` if it was terminated after it had left


class BreachChanged(Event):
    """A Payment Breach of which written notice was given, as it now stands. It is of invoices or of calls."""

    breach_id: str
    counter_party: CounterPartyId
    day: date  # on which the payment was missed
    noticed: Instant
    cure_by: Instant
    invoices: dict[InvoiceId, Cents] = {}  # what each lacked at the notice
    calls: dict[str, Cents] = {}
    state: BreachState = "open"
    defaulted: Instant | None = None
    uncured: dict[str, Cents] = {}  # what each still lacked then
    closed: Instant | None = None


class ClosedOut(Event):
    """A firm's final statement. The events before it have moved the money."""

    counter_party: CounterPartyId
    decision_id: str
    number: int = 1  # a further one is for money that came after the first
    debts: dict[InvoiceId, Cents] = {}  # these three are from before the close-out
    credit: Cents = 0
    security: dict[str, Cents] = {}  # by form
    credit_applied: Cents = 0
    security_applied: Cents = 0
    paid_back: Cents = 0  # in cash
    released: Cents = 0  # security other than cash
    kept: Cents = 0  # against debt that it could not pay
    left: dict[InvoiceId, Cents] = {}
    written_off: Cents = 0
    claims: Cents = 0  # its claims and rights, which stand


_GOOD = StandingChanged(counter_party="")


class Standings(FlatState):
    """Each firm's standing and enforcement level. Any service may list it among its states."""

    def __init__(self) -> None:
        self.firms: dict[CounterPartyId, StandingChanged] = {}
        self.held: set[CounterPartyId] = set()  # those whose payouts are held
        self.revoked: set[CounterPartyId] = set()

    def __getitem__(self, firm: CounterPartyId) -> StandingChanged:
        return self.firms.get(firm, _GOOD)

    def is_good(self, firm: CounterPartyId) -> bool:
        """Whether it is in the market, with no breach that it has yet to cure."""
        return self[firm].standing == "good"

    def has_ended(self, firm: CounterPartyId) -> bool:
        """Whether it was terminated or has left. It then has no credit, and may not bid."""
        return self[firm].standing in ENDED

    def is_closed_out(self, firm: CounterPartyId) -> bool:
        """Whether it has had its final statement. Nothing is then held for it that could pay a new invoice."""
        return self[firm].standing == "closed_out"

    def is_revoked(self, firm: CounterPartyId) -> bool:
        """Whether the operator terminated it, as opposed to its leaving by its own wish."""
        return self[firm].revoked

    @applies
    def _changed(self, event: StandingChanged) -> None:
        self.firms[event.counter_party] = event
        (self.held.add if event.hold else self.held.discard)(event.counter_party)
        self.revoked.update([event.counter_party] if event.revoked else ())


class Breaches(FlatState):
    """The breaches that stand: those that can still be cured, and the defaults."""

    def __init__(self) -> None:
        self._firms: dict[CounterPartyId, dict[str, BreachChanged]] = {}  # a firm's is replaced, never changed

    def of(self, firm: CounterPartyId) -> list[BreachChanged]:
        return list(self._firms.get(firm, {}).values())

    def open(self) -> list[BreachChanged]:
        """Those of all firms that can still be cured."""
        return [it for firm in sorted(self._firms) for it in self.of(firm) if it.state == "open"]

    def noticed(self, firm: CounterPartyId) -> set[str]:
        """The invoices and calls that a firm's breaches name."""
        return {key for it in self.of(firm) for key in (*it.invoices, *it.calls)}

    def standing(self, firm: CounterPartyId) -> Standing:
        """How a firm stands by its breaches alone."""
        states = {it.state for it in self.of(firm)}
        return "default" if "defaulted" in states else "breach" if states else "good"

    @applies
    def _changed(self, event: BreachChanged) -> None:
        own = self._firms.pop(event.counter_party, {}) | {event.breach_id: event}
        if standing := {key: it for key, it in own.items() if not it.closed}:
            self._firms[event.counter_party] = standing
