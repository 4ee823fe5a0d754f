"""The security that each counter-party holds, by form, by instrument and by the day on which it expires."""

from collections.abc import Container
from datetime import date
from typing import NamedTuple

from wattfall_core.events.collateral import InstrumentRecorded
from wattfall_core.events.payments import SECURITY_FORMS, PaymentsApplied, SecurityChanged
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents
from wattfall_core.state import FlatState, applies

NEVER = date.max


class Piece(NamedTuple):
    """One numbered instrument, or all that a firm has posted with no number in one form and with one last day."""

    last_day: date
    form: str
    instrument: str = ""


Pieces = dict[Piece, Cents]


def lasting(pieces: Pieces, forms: Container[str], beyond: date) -> Cents:
    """How much is held in these forms that can still be drawn after a day."""
    return sum(left for piece, left in pieces.items() if piece.form in forms and piece.last_day > beyond)


def security_as(forms: tuple[str, ...]) -> str:
    """How a message names security of these forms."""
    return "security" if forms == SECURITY_FORMS else f"security as {' or '.join(forms).replace('_', ' ')}"


class Instruments(FlatState):
    """What is left of each firm's cash, letters of credit, bonds and guarantees, after draws and returns."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._held: dict[CounterPartyId, Pieces] = {}  # a firm's is replaced, never changed
        self._dated: set[CounterPartyId] = set()  # those that have posted anything that expires

    def of(self, firm: CounterPartyId) -> Pieces:
        return self._held.get(firm, {})

    def left(self, firm: CounterPartyId, form: str, instrument: str) -> Cents:
        """What is left of a numbered instrument."""
        return sum(
            left for piece, left in self.of(firm).items() if (piece.form, piece.instrument) == (form, instrument)
        )

    def expiring(self, firm: CounterPartyId, by_day: date) -> list[tuple[date, str, Cents]]:
        """What is left of all that ends by then, summed by last day and form, soonest first."""
        sums: dict[tuple[date, str], Cents] = {}
        for (day, form, _), left in sorted(self.of(firm).items()):
            if day <= by_day:
                sums[day, form] = sums.get((day, form), 0) + left
        return [(day, form, left) for (day, form), left in sums.items()]

    def expired(self, today: date) -> list[tuple[CounterPartyId, Piece, Cents]]:
        """All that is still held past its last day."""
        held = ((firm, piece, left) for firm in sorted(self._dated) for piece, left in sorted(self.of(firm).items()))
        return [it for it in held if it[1].last_day < today]

    def next_expiry(self) -> date:
        """The soonest last day of anything that is held, or NEVER."""
        return min((piece.last_day for firm in self._dated for piece in self.of(firm)), default=NEVER)

    def without(
        self, firm: CounterPartyId, form: str, amount: Cents, expires: date | None, instrument: str = ""
    ) -> Pieces:
        """What a firm would hold if this much were returned to it."""
        return self._less(firm, amount, first=Piece(expires or NEVER, form, instrument))

    def _less(self, firm: CounterPartyId, amount: Cents, first: Piece) -> Pieces:
        """Take from the instrument that `first` names, then from what has its last day, then from what ends soonest."""

        def order(piece: Piece) -> tuple[bool, bool, Piece]:
            is_named = bool(first.instrument) and piece.instrument == first.instrument
            return not is_named, piece.last_day != first.last_day, piece

        held = dict(self.of(firm))
        for piece in sorted((it for it in held if it.form == first.form), key=order):
            taken = min(amount, held[piece])
            held[piece], amount = held[piece] - taken, amount - taken
        return {piece: left for piece, left in held.items() if left}

    @applies
    def _changed(self, event: SecurityChanged) -> None:
        firm, piece = event.counter_party, Piece(event.expires or NEVER, event.form, event.instrument)
        if event.amount < 0:
            self._held[firm] = self._less(firm, -event.amount, first=piece)
        elif event.amount:
            held = self.of(firm)
            self._dated.update([firm] if event.expires else ())
            self._held[firm] = held | {piece: held.get(piece, 0) + event.amount}

    @applies
    def _recorded(self, event: InstrumentRecorded) -> None:
        firm, now = event.counter_party, Piece(event.last_day or NEVER, event.form, event.instrument)
        self._dated.update([firm] if event.last_day else ())
        self._held[firm] = {now if it.instrument == now.instrument else it: left for it, left in self.of(firm).items()}

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            if payment.is_draw:
                firm = self._market.counter_party(payment.participant_id)
                self._held[firm] = self._less(firm, payment.amount, first=Piece(date.min, payment.means))
