"""The security that each counter-party holds, by form and by the day on which it expires."""

from datetime import date

from wattfall_core.events.payments import PaymentsApplied, SecurityChanged
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents
from wattfall_core.state import FlatState, applies
from wattfall_core.times import DAY

NEVER = date.max


class Instruments(FlatState):
    """What is left of each firm's cash, letters of credit, bonds and guarantees, after draws and returns."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._held: dict[CounterPartyId, dict[tuple[date, str], Cents]] = {}  # a firm's is replaced, never changed
        self._dated: set[CounterPartyId] = set()  # those that have posted anything that expires

    def expiring(self, firm: CounterPartyId, by_day: date) -> list[tuple[date, str, Cents]]:
        """The last day, form and amount of what is left of each instrument that ends by then, soonest first."""
        return [(day, form, left) for (day, form), left in sorted(self._held.get(firm, {}).items()) if day <= by_day]

    def expired(self, today: date) -> list[tuple[CounterPartyId, date, str, Cents]]:
        """The firm, last day, form and amount of each instrument that is still held past its last day."""
        firms = sorted(self._dated)
        return [(firm, *it) for firm in firms for it in self.expiring(firm, today - DAY)]

    def without(
        self, firm: CounterPartyId, form: str, amount: Cents, expires: date | None
    ) -> dict[tuple[date, str], Cents]:
        """What a firm would hold, by last day and form, if this much were returned to it."""
        return self._less(firm, form, amount, first=expires or NEVER)

    def _less(self, firm: CounterPartyId, form: str, amount: Cents, first: date) -> dict[tuple[date, str], Cents]:
        held = dict(self._held.get(firm, {}))
        for key in sorted((it for it in held if it[1] == form), key=lambda it: (it[0] != first, it[0])):
            taken = min(amount, held[key])
            held[key], amount = held[key] - taken, amount - taken
        return {key: left for key, left in held.items() if left}

    @applies
    def _changed(self, event: SecurityChanged) -> None:
        firm, key = event.counter_party, (event.expires or NEVER, event.form)
        if event.amount < 0:
            self._held[firm] = self.without(firm, event.form, -event.amount, event.expires)
        else:
            held = self._held.get(firm, {})
            self._dated.update([firm] if event.expires else ())
            self._held[firm] = held | {key: held.get(key, 0) + event.amount}

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            if payment.is_draw:
                firm = self._market.counter_party(payment.participant_id)
                self._held[firm] = self._less(firm, payment.means, payment.amount, first=date.min)
