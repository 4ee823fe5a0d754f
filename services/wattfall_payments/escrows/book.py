"""Each firm's escrows: what is required, what is held, and the calls to top them up."""

from datetime import date

from wattfall_core.events.payments import PaymentsApplied
from wattfall_core.events.securitization import (
    ESCROW_FORMS,
    Charge,
    EscrowChanged,
    EscrowForm,
    EscrowRequired,
    TopUpChanged,
)
from wattfall_core.events.standing import ClosedOut
from wattfall_core.instruments import NEVER
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents, in_order, summed
from wattfall_core.state import FlatState, applies

Escrow = tuple[CounterPartyId, Charge]
Deposits = dict[tuple[date, EscrowForm], Cents]  # by last day and form


class Escrows(FlatState):
    """An escrow's deposits and calls are replaced, and never changed in place."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self.required: dict[Escrow, Cents] = {}
        self.deposits: dict[Escrow, Deposits] = {}
        self.calls: dict[Escrow, dict[str, TopUpChanged]] = {}  # those that are outstanding, oldest first
        self.sent: dict[Escrow, int] = {}  # how many calls each has had
        self.to_call: set[Escrow] = set()  # those whose calls do not sum to what they lack

    def held(self, escrow: Escrow, form: EscrowForm | None = None) -> Cents:
        return sum(left for (_, of), left in self.deposits.get(escrow, {}).items() if form in (None, of))

    def by_form(self, firm: CounterPartyId) -> dict[str, Cents]:
        """What both of a firm's escrows hold."""
        own = (deposits for (owner, _), deposits in self.deposits.items() if owner == firm)
        return summed((form, left) for deposits in own for (_, form), left in deposits.items())

    def lacking(self, escrow: Escrow) -> Cents:
        """The requirement less what is held. It is negative where there is some to spare."""
        return self.required.get(escrow, 0) - self.held(escrow)

    def called(self, escrow: Escrow) -> Cents:
        return sum(it.outstanding for it in self.calls.get(escrow, {}).values())

    def holds_payouts(self, firm: CounterPartyId) -> bool:
        """Whether a firm's payouts wait for a top-up."""
        if not self.calls or (withheld := self._market.parameters.escrow_withholding) == "never":
            return False
        calls = [*self.calls.get((firm, "default"), {}).values(), *self.calls.get((firm, "uplift"), {}).values()]
        return any(it.is_late or withheld == "when_called" for it in calls)

    def in_turn(self, escrow: Escrow, form: EscrowForm, first: date) -> Deposits:
        """The deposits of a form as they are taken: what has that last day, and then what ends soonest."""
        own = (it for it in self.deposits.get(escrow, {}).items() if it[0][1] == form)
        return dict(sorted(own, key=lambda it: (it[0][0] != first, it)))

    def _take(self, escrow: Escrow, form: EscrowForm, amount: Cents, first: date) -> None:
        deposits, taken = self.deposits[escrow], in_order(amount, self.in_turn(escrow, form, first).items())
        self.deposits[escrow] = {it: left for it, had in deposits.items() if (left := had - taken.get(it, 0))}

    def _compare(self, escrow: Escrow) -> None:
        (self.to_call.discard if self.called(escrow) == max(0, self.lacking(escrow)) else self.to_call.add)(escrow)

    @applies
    def _required(self, event: EscrowRequired) -> None:
        for firm in {*event.trace.parts, *(firm for firm, charge in self.required if charge == event.charge)}:
            self.required[firm, event.charge] = event.trace.parts.get(firm, 0)
            self._compare((firm, event.charge))

    @applies
    def _closed_out(self, event: ClosedOut) -> None:
        for escrow in [it for it in self.required if it[0] == event.counter_party]:
            self.required[escrow] = 0
            self._compare(escrow)

    @applies
    def _changed(self, event: EscrowChanged) -> None:
        escrow, key = (event.counter_party, event.charge), (event.expires or NEVER, event.form)
        if event.amount < 0:
            self._take(escrow, event.form, -event.amount, first=key[0])
        else:
            deposits = self.deposits.get(escrow, {})
            self.deposits[escrow] = deposits | {key: deposits.get(key, 0) + event.amount}
        self._compare(escrow)

    @applies
    def _drawn(self, event: PaymentsApplied) -> None:
        for payment in event.payments if self.deposits else ():
            if payment.escrow:
                escrow = self._market.counter_party(payment.participant_id), payment.escrow
                self._take(escrow, ESCROW_FORMS[payment.means], payment.amount, first=date.min)
                self._compare(escrow)

    @applies
    def _call_changed(self, event: TopUpChanged) -> None:
        calls = self.calls.pop(escrow := (event.counter_party, event.charge), {})
        self.sent[escrow] = self.sent.get(escrow, 0) + (event.call_id not in calls)
        if outstanding := {key: it for key, it in (calls | {event.call_id: event}).items() if it.outstanding}:
            self.calls[escrow] = outstanding
        self._compare(escrow)
