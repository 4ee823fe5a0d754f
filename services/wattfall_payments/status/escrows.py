"""The reports of escrows and of the calls to top them up, and each escrow's explanation."""

from collections import Counter
from datetime import datetime
from functools import partial

from wattfall_core.events.payments import PaymentsApplied
from wattfall_core.events.securitization import Charge, EscrowChanged, EscrowRequired, TopUpChanged
from wattfall_core.events.standing import ClosedOut
from wattfall_core.instruments import NEVER
from wattfall_core.money import plain
from wattfall_core.state import Body, Changes, applies
from wattfall_core.times import local
from wattfall_core.trace import Trace, figure
from wattfall_payments.books import Books
from wattfall_payments.escrows.book import Escrow
from wattfall_payments.status.view import View

_MOVES = {
    "posted": "Posted",
    "topped_up": "Taken from ordinary security",
    "drawn": "Drawn for unpaid charges",
    "returned": "Returned",
    "expired": "Expired",
    "closed_out": "Made ordinary security at its close-out",
}


class EscrowsView(View):
    def __init__(self, books: Books, changes: Changes) -> None:
        super().__init__(books, changes)
        self._requirements: dict[Charge, Trace] = {}
        self._moved: dict[Escrow, Counter[str]] = {}

    @applies
    def _required(self, event: EscrowRequired) -> None:
        self._requirements[event.charge] = event.trace
        for escrow in self.books.escrows.required:
            if escrow[1] == event.charge:
                self._changed(escrow)

    @applies
    def _closed_out(self, event: ClosedOut) -> None:
        for escrow in [it for it in self._moved if it[0] == event.counter_party]:
            self._changed(escrow)

    @applies
    def _posted(self, event: EscrowChanged) -> None:
        self._changed((event.counter_party, event.charge))[event.cause] += event.amount

    @applies
    def _drawn(self, event: PaymentsApplied) -> None:
        for payment in event.payments if self._moved else ():
            if payment.escrow:
                firm = self.market.counter_party(payment.participant_id)
                self._changed((firm, payment.escrow))["drawn"] -= payment.amount

    @applies
    def _call_changed(self, event: TopUpChanged) -> None:
        self._changed((event.counter_party, event.charge))
        self.show("escrow-calls", event.call_id, partial(_call, event, self.market.now))
        self.explains(event.call_id, partial(_call_explanation, event))

    def _changed(self, escrow: Escrow) -> Counter[str]:
        """Mark an escrow's documents, and give the sums of what has moved it."""
        self.show("escrows", _escrow_id(escrow), partial(self._row, escrow))
        self.explains(_escrow_id(escrow), partial(self._explanation, escrow))
        return self._moved.setdefault(escrow, Counter())

    def _row(self, escrow: Escrow) -> Body:
        escrows = self.books.escrows
        amounts = {
            "required": escrows.required.get(escrow, 0),
            "cash": escrows.held(escrow, "cash"),
            "letters_of_credit": escrows.held(escrow, "letter_of_credit"),
            "called": escrows.called(escrow),
            "drawn": -self._moved[escrow]["drawn"],
            "from_security": self._moved[escrow]["topped_up"],
        }
        first = min((day for day, _ in escrows.deposits.get(escrow, ())), default=NEVER)
        return {
            "escrow_id": _escrow_id(escrow),
            "counter_party": escrow[0],
            "charge": escrow[1],
            **{name: plain(amount) for name, amount in amounts.items()},
            "next_expiry": "" if first == NEVER else first.isoformat(),
        }

    def _explanation(self, escrow: Escrow) -> Body:
        (firm, charge), escrows, moved = escrow, self.books.escrows, self._moved[escrow]
        required = self._requirements[charge] if escrows.required.get(escrow) else figure("Required", 0)
        moves = (figure(label, moved[cause]) for cause, label in _MOVES.items() if moved[cause])
        return figure(
            f"Lacking in the escrow of {firm} for the {charge} charge",
            max(0, escrows.lacking(escrow)),
            required,
            figure("Held", escrows.held(escrow), *moves),
            formula="required − held, and at least zero",
        ).told_to(counter_party=firm)


def _escrow_id(escrow: Escrow) -> str:
    return f"escrow-{escrow[1]}.{escrow[0]}"


def _call(call: TopUpChanged, now: datetime) -> Body:
    states = ("late", "open") if call.outstanding else ("met_late", "met")
    return {
        "call_id": call.call_id,
        "counter_party": call.counter_party,
        "charge": call.charge,
        "sent": local(call.sent),
        "due": local(call.due),
        "amount": plain(call.amount),
        "outstanding": plain(call.outstanding),
        "state": states[not call.is_late],
        "closed": "" if call.outstanding else local(now),
    }


def _call_explanation(call: TopUpChanged) -> Body:
    escrow_id = _escrow_id((call.counter_party, call.charge))
    note = f"what {escrow_id} lacked at {local(call.sent)}, beyond earlier calls"
    called = figure("Called", call.amount, note=note, document=f"escrows/{escrow_id}")
    met = figure("Met by deposits, or by a lower requirement", call.amount - call.outstanding)
    return figure(f"To top up by {local(call.due)}", call.outstanding, called, met, formula="called − met").told_to()
