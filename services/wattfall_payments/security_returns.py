"""Returning security under the controls: a row asks, two people decide, and what is left must cover the firm."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

from wattfall_core.alerts import Alerts
from wattfall_core.archive import Archive
from wattfall_core.events.base import Event
from wattfall_core.events.controls import CoverAssessed, CoverRequested, SecurityReturnHeld
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.cash import SecurityPosted
from wattfall_core.events.inputs.decisions import DecisionEntered
from wattfall_core.events.payments import SECURITY_FORMS, SecurityChanged
from wattfall_core.money import Cents, dollars, plain
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import DAY
from wattfall_payments import overpayments, security
from wattfall_payments.books import Books
from wattfall_payments.refusal import Refusal


class SecurityReturns(State):
    def __init__(self, books: Books, changes: Changes) -> None:
        self._books, self._changes = books, changes
        self.waiting: dict[str, SecurityPosted] = {}
        self.posted: Archive[str, SecurityChanged] = Archive()  # the rows that added security, as last corrected

    def ask_credit(self, decision: DecisionEntered) -> CoverRequested:
        """Raises Refusal if the return fails whatever credit would say."""
        firm = self._allowed(decision).counter_party
        return CoverRequested(decision_id=decision.decision_id, counter_party=firm)

    def carry_out(self, decision: DecisionEntered, cover: CoverAssessed, alerts: Alerts) -> Iterable[Event]:
        """Cash goes through the firm's credit to the bank. Any other form only leaves the books."""
        books, request = self._books, self._allowed(decision)
        firm, amount = request.counter_party, security.returnable(books, request)
        if cover.called:
            raise Refusal("firm_under_call", f"{firm} is under a call for {dollars(cover.called)}")
        if cover.incomplete:
            raise Refusal(
                "exposure_incomplete",
                f"the exposure of {firm} lacks prices, so nothing says what its security must cover",
            )
        self._check_cover(request, amount, cover.exposure, "an exposure", "exposure_uncovered")
        if request.form != "cash":
            return security.book(books, alerts, request)
        payee, reference = overpayments.payee_of(books, firm, decision.target), f"refund-{decision.decision_id}"
        return chain(
            security.book(books, alerts, request, reference),
            overpayments.pay_back(books, decision.decision_id, payee, reference, amount, "security_return"),
        )

    def correct(self, decision: DecisionEntered, right: Cents) -> Iterable[Event]:
        """Lower a row that overstates what was posted. Nothing is paid, since the difference was never held."""
        if not (posted := self.posted.get(decision.subject)):
            raise Refusal("unknown_subject", f"{decision.subject} is not a row that posted security")
        if not 0 <= right < posted.amount:
            raise Refusal(
                "not_lower", f"{decision.subject} stands at {dollars(posted.amount)}, and can only be lowered"
            )
        if posted.amount - right > (left := security.held(self._books, posted.counter_party, posted.form)):
            raise Refusal("amount_too_large", f"only {dollars(left)} is still held in that form")
        where = posted.security_id, posted.counter_party, posted.form
        return [security.change(self._books, *where, right - posted.amount, posted.expires, corrected=True)]

    def warn(self, alerts: Alerts) -> Iterator[Event]:
        advice = "It stays held until the decision return_security. If it is wrong, dismiss it."
        texts = {
            key: f"{it.source} asks to return {security.in_words(it)}. {advice}" for key, it in self.waiting.items()
        }
        return alerts.exactly("security_return_waiting", texts)

    def _allowed(self, decision: DecisionEntered) -> SecurityPosted:
        books = self._books
        if not (request := self.waiting.get(decision.subject)):
            raise Refusal("not_waiting", f"{decision.subject} is not a return of security that waits")
        firm, amount = request.counter_party, security.returnable(books, request)
        if not amount:
            raise Refusal("no_security", f"{firm} has no {request.form.replace('_', ' ')} left")
        if decision.target and request.form != "cash":
            raise Refusal("target_not_allowed", "only cash is paid to a participant; leave the target blank")
        overpayments.payee_of(books, firm, decision.target)
        overpayments.check_standing(books, firm)
        owed = sum(map(books.left, books.owed.get(firm, ())))
        self._check_cover(request, amount, owed, "open invoices", "invoices_uncovered")
        return request

    def _check_cover(self, request: SecurityPosted, amount: Cents, needed: Cents, what: str, code: str) -> None:
        """What is about to expire is no cover, or a swap for a letter that ends tomorrow would empty the account."""
        books, firm = self._books, request.counter_party
        soon = books.market.today + books.market.parameters.expiry_notice_days * DAY
        after = books.instruments.without(firm, request.form, amount, request.expires)
        if (left := sum(it for (last_day, _), it in after.items() if last_day > soon)) < needed:
            expiring = sum(security.held(books, firm, form) for form in SECURITY_FORMS) - amount - left
            aside = f", apart from {dollars(expiring)} that expires by {soon}," if expiring else ""
            raise Refusal(
                code, f"{firm} would have {dollars(left)} of security left{aside} for {what} of {dollars(needed)}"
            )

    @applies
    def _held(self, event: SecurityReturnHeld) -> None:
        self.waiting[event.request.security_id] = event.request
        self._show(event.request, "waiting")

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        decision = event.decision
        if decision.action in ("return_security", "dismiss") and (request := self.waiting.pop(decision.subject, None)):
            self._show(request, "dismissed" if decision.action == "dismiss" else "returned", decision.decision_id)

    @applies
    def _changed(self, event: SecurityChanged) -> None:
        if event.corrected:
            posted = self.posted[event.security_id]
            self.posted[event.security_id] = posted.model_copy(update={"amount": posted.amount + event.amount})
        elif event.amount > 0 and not event.credit_reference:
            self.posted[event.security_id] = event

    def _show(self, request: SecurityPosted, state: str, decision_id: str = "") -> None:
        self._changes.show("security-returns", request.security_id, partial(_row, request, state, decision_id))


def _row(request: SecurityPosted, state: str, decision_id: str) -> Body:
    named = request.model_dump(include={"security_id", "counter_party", "form"})
    return named | {
        "date": str(request.day),
        "amount": plain(-request.amount),
        "state": state,
        "decision_id": decision_id,
    }
