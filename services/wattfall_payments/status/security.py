"""The security that is held, and what keeps it from being drawn."""

from functools import partial

from wattfall_core.events.payments import PaymentsApplied, SecurityChanged
from wattfall_core.instruments import NEVER
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents, plain
from wattfall_core.state import Body, Changes, applies
from wattfall_payments import accounts
from wattfall_payments.books import Books
from wattfall_payments.events import HeldBack, HoldbackEnded
from wattfall_payments.status.view import View


class SecurityView(View):
    def __init__(self, books: Books, changes: Changes) -> None:
        super().__init__(books, changes)
        self._gone: dict[tuple[CounterPartyId, str], dict[str, Cents]] = {}
        self._holdbacks: dict[CounterPartyId, Body] = {}

    @applies
    def _applied(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            if payment.is_draw:
                self._changed(self.market.counter_party(payment.participant_id), payment.means, drawn=payment.amount)

    @applies
    def _posted(self, event: SecurityChanged) -> None:
        self._changed(event.counter_party, event.form, expired=-event.amount if event.expired else 0)

    @applies
    def _held_back(self, event: HeldBack | HoldbackEnded) -> None:
        firm, today = event.counter_party, self.market.today.isoformat()
        if isinstance(event, HeldBack):
            terms = {"security": plain(event.security), "credits": "held" if event.credits else "offset"}
            row = self._holdbacks[firm] = {"counter_party": firm, "since": today, "until": str(event.until), **terms}
        else:
            row = self._holdbacks.pop(firm) | {"ended": today}
        self.show("holdbacks", f"{firm} {row['since']}", lambda: {"ended": ""} | row)

    def _changed(self, firm: CounterPartyId, form: str, drawn: Cents = 0, expired: Cents = 0) -> None:
        gone = self._gone.setdefault((firm, form), {"drawn": 0, "expired": 0})
        gone["drawn"] += drawn
        gone["expired"] += expired
        self.show("security", f"{firm} {form}", partial(self._security, firm, form))

    def _security(self, firm: CounterPartyId, form: str) -> Body:
        held, gone = -self.books.ledger[accounts.security(firm, form)], self._gone[firm, form]
        amounts = {"posted": held + sum(gone.values()), **gone, "held": held}
        first = min((day for day, of, _ in self.books.instruments.expiring(firm, NEVER) if of == form), default=NEVER)
        return {
            "counter_party": firm,
            "form": form,
            **{name: plain(amount) for name, amount in amounts.items()},
            "next_expiry": "" if first == NEVER else first.isoformat(),
        }
