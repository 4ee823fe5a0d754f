"""The reports of instruments and their history, issuers, refused rows and interest."""

from datetime import date
from functools import partial

from wattfall_core.events.collateral import InstrumentRecorded, IssuerCapCrossed, SecurityRefused
from wattfall_core.events.inputs.collateral import AM_BEST_SIZES, IssuerRated
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.events.payments import PaymentsApplied, SecurityChanged
from wattfall_core.events.turns import JobDue
from wattfall_core.model import CounterPartyId
from wattfall_core.money import PRICE_PLACES, Cents, plain, trimmed
from wattfall_core.service import explains
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.trace import Trace, figure, sum_of
from wattfall_payments.books import Books
from wattfall_payments.collateral.interest import CashInterest, Credited, due_date
from wattfall_payments.collateral.issuers import Issuers, cap, lowest_rating, why_not_eligible
from wattfall_payments.collateral.register import Instrument, Register


class CollateralView(State):
    """It applies each event after the register, the issuers and the interest have."""

    def __init__(
        self, books: Books, changes: Changes, register: Register, issuers: Issuers, interest: CashInterest
    ) -> None:
        self._market, self._changes = books.market, changes
        self._register, self._issuers, self._interest = register, issuers, interest

    @applies
    def _recorded(self, event: InstrumentRecorded) -> None:
        for refused in self._register.replaced:
            self._show_refusal(refused, replaced_by=event.security_id)
        self._show_changed(event.counter_party)

    @applies
    def _was_refused(self, event: SecurityRefused) -> None:
        self._show_refusal(event)

    @applies
    def _changed(self, event: SecurityChanged) -> None:
        if event.interest:
            key, due = event.security_id, due_date(self._market, event.interest.month)
            row = partial(_interest_row, key, event.counter_party, self._interest.credited[key], due)
            self._changes.show("interest", key, row)
            explains("collateral", self._changes, key, event.interest.trace.told_to)
        self._show_changed(event.counter_party)

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments if self._register.changed else ():
            if payment.is_draw:
                self._show_changed(self._market.counter_party(payment.participant_id))

    @applies
    def _caps_may_differ(self, event: IssuerRated | IssuerCapCrossed | JobDue | RulesAdopted) -> None:
        self._outdate_issuers()

    def _show_changed(self, firm: CounterPartyId) -> None:
        for number, it in self._register.changed.get(firm, {}).items():
            self._changes.show("instruments", f"{firm} {number}", partial(_instrument_row, it))
            self._changes.show("instrument-history", f"{firm} {number}", partial(_history_rows, it))
        self._outdate_issuers()

    def _outdate_issuers(self) -> None:
        if self._issuers.is_outdated():
            self._changes.later("issuers", self._show_issuers)

    def _show_issuers(self) -> None:
        rules, issued = self._market.parameters, self._issuers.issued()
        for key, issuer in self._issuers.rated.items():
            parts = (figure(f"Issued by {name}", it) for name, it in self._issuers.used(issuer, issued).items())
            most, used = cap(rules, issuer), sum_of("Used by all firms", *parts)
            left = max(0, most.total - used.total)
            room = figure(f"Room under the cap of {issuer.issuer}", left, most, used, formula="max(0, cap − used)")
            self._changes.show("issuers", key, partial(self._issuer_row, key, issued.get(key, 0), room))
            explains("collateral", self._changes, issuer.issuer, room.told_to)

    def _issuer_row(self, key: str, issued: Cents, room: Trace) -> Body:
        issuer, since = self._issuers.rated[key], self._issuers.over_since.get(key)
        state = "over_cap" if since else "ok"
        if why_not_eligible(self._market.parameters, issuer):
            state = "not_eligible"
        elif self._market.today >= self._issuers.amendments_close(issuer):
            state = "amendments_closed"
        most, used = room.inputs
        return issuer.model_dump(include={"issuer", "kind", "insurer_group"}) | {
            "rated": str(issuer.day),
            "rating": lowest_rating(issuer)[1],
            "am_best_size": AM_BEST_SIZES[issuer.am_best_size - 1] if issuer.am_best_size else "",
            "net_worth": plain(issuer.net_worth) if issuer.kind == "bank" else "",
            "cap": plain(most.total),
            "issued": plain(issued),
            "used": plain(used.total),
            "room": plain(room.total),
            "state": state,
            "over_since": str(since or ""),
        }

    def _show_refusal(self, refused: SecurityRefused, replaced_by: str = "") -> None:
        row = partial(_refusal_row, refused, replaced_by)
        self._changes.show("security-refusals", refused.request.security_id, row)


def _instrument_row(it: Instrument) -> Body:
    gone = {kind: -sum(line.amount for line in it.history if line.change == kind) for kind in ("drawn", "expired")}
    amounts = {"posted": it.held + sum(gone.values()), **gone, "held": it.held}
    return it.terms.model_dump(include={"counter_party", "instrument", "form", "issuer"}) | {
        "issued": str(it.history[0].day),
        "expires": str(it.terms.expires or ""),
        "evergreen": str(it.terms.evergreen or ""),
        **{name: plain(amount) for name, amount in amounts.items()},
        "state": "held" if it.held else it.history[-1].change,
    }


def _history_rows(it: Instrument) -> Body:
    rows = [
        {
            "date": str(line.day),
            "change": line.change,
            "amount": plain(line.amount),
            "held": plain(line.held),
            "expires": str(line.expires or ""),
            "security_id": line.security_id,
        }
        for line in it.history
    ]
    return {"counter_party": it.terms.counter_party, "instrument": it.terms.instrument, "rows": rows}


def _refusal_row(refused: SecurityRefused, replaced_by: str) -> Body:
    row = refused.request
    return row.model_dump(include={"security_id", "counter_party", "form", "issuer"}) | {
        "date": str(row.day),
        "instrument": row.instrument_number,
        "amount": plain(row.amount),
        "expires": str(row.expires or ""),
        "code": refused.code,
        "cause": refused.cause,
        "replaced_by": replaced_by,
    }


def _interest_row(key: str, firm: CounterPartyId, credited: Credited, due: date) -> Body:
    interest = credited.interest
    return {
        "interest_id": key,
        "month": interest.month,
        "counter_party": firm,
        "average_balance": plain(interest.average_balance),
        "annual_percent": trimmed(interest.annual_percent, PRICE_PLACES),
        "earned": plain(interest.trace.total),
        "credited": plain(credited.amount),
        "date": str(credited.day),
        "due": str(due),
    }
