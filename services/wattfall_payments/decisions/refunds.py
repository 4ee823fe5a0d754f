"""Giving a firm's own money back: an overpayment, or security that it no longer needs."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import partial
from itertools import chain, takewhile
from typing import Literal

from wattfall_core import accounts
from wattfall_core.agenda import Work
from wattfall_core.alerts import Alerts
from wattfall_core.archive import Archive
from wattfall_core.events.base import Event
from wattfall_core.events.controls import Cover, CoverAssessed, CoverRequested, SecurityReturnHeld
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.cash import SecurityPosted
from wattfall_core.events.inputs.decisions import DecisionEntered
from wattfall_core.events.payments import (
    CreditRefunded,
    Payment,
    PaymentsApplied,
    ReceiptBooked,
    ReceiptMatched,
    ReceiptUndone,
    SecurityChanged,
    WriteOffRecovered,
)
from wattfall_core.events.securitization import EscrowPosted
from wattfall_core.events.turns import JobDue, TurnOpened
from wattfall_core.instruments import lasting, security_as
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents, dollars, plain
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import DAY
from wattfall_payments import receipts, reversals, security
from wattfall_payments.books import Books
from wattfall_payments.escrows import rules as escrows
from wattfall_payments.ledger import Draft
from wattfall_payments.refusal import Refusal
from wattfall_payments.reversals import RETURN_WINDOW, RecentReceipts
from wattfall_payments.unapplied import Credit

_PREPAYMENT = 7 * DAY  # for so long, money that quotes an invoice still to come is taken to be early, and not too much


class Overpayments(State):
    """Money that a firm sent and no invoice took. It raises an alert, and can be refunded or booked as security.

    Only the credit that a turn touches is looked at, so that a wire costs the same however many firms have credit.
    """

    def __init__(self, books: Books, recent: RecentReceipts) -> None:
        self._books, self._recent = books, recent
        self._touched: dict[str, CounterPartyId] = {}  # by the credit's reference

    def warn(self, alerts: Alerts) -> Iterator[Event]:
        for reference, firm in list(self._touched.items()):
            credit = self._books.unapplied.credits.get(firm, {}).get(reference)
            if not credit:
                yield from alerts.clear("overpayment", reference)
            elif not (credit.is_withheld or self._is_early(reference)):
                text = f"{dollars(credit.amount)} of receipt {reference} from {firm} has paid no invoice."
                advice = "It is used at the firm's next cut-off, unless you decide on refund or book_security."
                yield from alerts.sound("overpayment", reference, f"{text} {advice}")

    def agenda(self) -> Iterator[Work]:
        """Each morning looks at all credit again, since a prepayment becomes an overpayment with time."""
        if any(not it.is_withheld for own in self._books.unapplied.credits.values() for it in own.values()):
            yield Work("day_start")

    def refund(self, decision: DecisionEntered) -> Iterator[Event]:
        """Pay back what is left of a receipt, or a part of it. Raises Refusal."""
        books, reference = self._books, decision.subject
        firm = books.unapplied.owner_of(reference)
        if not firm:
            raise Refusal("no_credit", f"nothing of {reference} is a firm's credit")
        credit = books.unapplied.credits[firm][reference]
        if (amount := decision.amount or credit.amount) > credit.amount:
            raise Refusal("amount_too_large", f"only {dollars(credit.amount)} of {reference} is left as credit")
        self._check_final(reference)
        security.check_standing(books, firm)
        payee = payee_of(books, firm, decision.target or credit.participant_id)
        return pay_back(books, decision.decision_id, payee, reference, amount, "overpayment")

    def book_as_security(self, decision: DecisionEntered) -> Iterator[Event]:
        """Make a wire cash security: its credit first, then what it paid on invoices not yet due. Raises Refusal."""
        books, receipt_id = self._books, decision.subject
        firm, available = self.free_of(receipt_id)
        if receipt_id in books.unapplied.suspense:
            if not (firm := books.market.counter_party(decision.target)):
                raise Refusal(
                    "target_needed", f"{receipt_id} is in suspense; give the participant that sent it as the target"
                )
        else:
            if decision.target and firm and books.market.counter_party(decision.target) != firm:
                raise Refusal(
                    "wrong_firm", f"{receipt_id} is the money of {firm}, and {decision.target} is not its participant"
                )
            if books.unapplied.credits.get(firm, {}).get(receipt_id, Credit(0)).is_withheld:
                raise Refusal("withheld_payout", f"{receipt_id} is a payout that was withheld, and no wire")
        self._check_final(receipt_id)
        if not 0 < (amount := decision.amount or available) <= available:
            raise Refusal(
                "amount_too_large",
                f"{dollars(available)} of {receipt_id} is free: the rest has paid what was due, or is gone",
            )
        return self._book(decision, firm, amount)

    def free_of(self, receipt_id: str) -> tuple[CounterPartyId, Cents]:
        """Whose a receipt is, which is blank in suspense, and how much of it has paid nothing that was due."""
        unapplied, history = self._books.unapplied, self._recent.receipts.get(receipt_id)
        if suspended := unapplied.suspense.get(receipt_id):
            return "", suspended.receipt.amount
        firm = history.counter_party if history else unapplied.owner_of(receipt_id)
        early = takewhile(self._is_not_due, reversed(history.payments if history else ()))
        return firm, unapplied.credit(firm, receipt_id) + sum(it.amount for it in early)

    def _book(self, decision: DecisionEntered, firm: CounterPartyId, amount: Cents) -> Iterator[Event]:
        books, receipt_id = self._books, decision.subject
        if receipt_id in books.unapplied.suspense:
            yield receipts.out_of_suspense(books, receipt_id, decision.target)
        if history := self._recent.receipts.get(receipt_id):
            yield from reversals.back_to_credit(books, self._recent, history, amount)
        yield security.change(books, receipt_id, firm, "cash", amount, credit_reference=receipt_id)

    def _is_not_due(self, payment: Payment) -> bool:
        book = self._books.cycles.get(payment.cycle_id)
        return book is not None and not book.fell_due and book.cycle.kind != "auction"

    def _check_final(self, receipt_id: str) -> None:
        history = self._recent.receipts.get(receipt_id)
        if history and history.receipt.method != "wire":
            until = history.reported + RETURN_WINDOW
            raise Refusal(
                "receipt_not_final", f"{receipt_id} did not come by wire, and its bank can take it back until {until}"
            )

    def _is_early(self, receipt_id: str) -> bool:
        """Whether a receipt is recent, and quotes an invoice that is still to come."""
        books, history = self._books, self._recent.receipts.get(receipt_id)
        if not history or books.market.today >= history.reported + _PREPAYMENT:
            return False
        return any(it in books.unapplied.awaited and it not in books.invoices for it in history.receipt.quotes)

    @applies
    def _turn_opened(self, event: TurnOpened) -> None:
        self._touched = {}

    @applies
    def _job_due(self, event: JobDue) -> None:
        if event.job == "day_start":
            self._touched = {it: firm for firm, own in self._books.unapplied.credits.items() for it in own}

    @applies
    def _received(self, event: ReceiptBooked | ReceiptMatched | ReceiptUndone) -> None:
        self._touched[event.receipt_id] = event.counter_party

    @applies
    def _applied(self, event: PaymentsApplied | WriteOffRecovered) -> None:
        for payment in event.payments if isinstance(event, PaymentsApplied) else (event.payment,):
            if payment.means in ("receipt", "credit"):
                self._touched[payment.reference] = self._books.market.counter_party(payment.participant_id)

    @applies
    def _taken(self, event: CreditRefunded | SecurityChanged) -> None:
        if reference := event.reference if isinstance(event, CreditRefunded) else event.credit_reference:
            self._touched[reference] = event.counter_party


class SecurityReturns(State):
    """Returns under the controls: a row asks, two people decide, and what is left must still cover the firm."""

    def __init__(self, books: Books, changes: Changes) -> None:
        self._books, self._changes = books, changes
        self.waiting: dict[str, SecurityPosted] = {}
        self._in_escrow: dict[str, EscrowPosted] = {}  # the rows that some of those stand for
        self.posted: Archive[str, SecurityChanged] = Archive()  # the rows that added security, as last corrected

    def ask_credit(self, decision: DecisionEntered) -> CoverRequested:
        """Ask credit for the firm's exposure. Raises Refusal if the return fails whatever credit would say."""
        firm = self._allowed(decision).counter_party
        return CoverRequested(decision_id=decision.decision_id, counter_party=firm)

    def carry_out(self, decision: DecisionEntered, cover: CoverAssessed, alerts: Alerts) -> Iterable[Event]:
        """Return the security, given credit's answer. Raises Refusal.

        Cash goes through the firm's credit to the bank. Any other form only leaves the books.
        """
        books, request = self._books, self._allowed(decision)
        if asked := self._in_escrow.get(decision.subject):  # an escrow covers no exposure
            return [escrows.release(books, asked)]
        firm, amount = request.counter_party, security.returnable(books, request)
        if cover.called:
            raise Refusal("firm_under_call", f"{firm} is under a call for {dollars(cover.called)}")
        if cover.incomplete:
            raise Refusal(
                "exposure_incomplete",
                f"the exposure of {firm} lacks prices, so nothing says what its security must cover",
            )
        self._check_cover(request, amount, Cover(amount=cover.exposure), "an exposure", "exposure_uncovered")
        for further in cover.covers:
            self._check_cover(request, amount, further, "a required cover", "exposure_uncovered")
        if request.form != "cash":
            return security.book(books, alerts, request)
        payee, reference = payee_of(books, firm, decision.target), f"refund-{decision.decision_id}"
        return chain(
            security.book(books, alerts, request, reference),
            pay_back(books, decision.decision_id, payee, reference, amount, "security_return"),
        )

    def correct(self, decision: DecisionEntered, right: Cents) -> Iterable[Event]:
        """Lower a row that overstates what was posted. Nothing is paid, since the difference was never held."""
        if not (posted := self.posted.get(decision.subject)):
            raise Refusal("unknown_subject", f"{decision.subject} is not a row that posted security")
        if not 0 <= right < posted.amount:
            raise Refusal(
                "not_lower", f"{decision.subject} stands at {dollars(posted.amount)}, and can only be lowered"
            )
        left = security.held(self._books, posted.counter_party, posted.form, posted.instrument)
        if posted.amount - right > left:
            raise Refusal("amount_too_large", f"only {dollars(left)} is still held in that form")
        where = posted.security_id, posted.counter_party, posted.form
        lower, number = right - posted.amount, posted.instrument
        return [security.change(self._books, *where, lower, posted.expires, corrected=True, instrument=number)]

    def warn(self, alerts: Alerts) -> Iterator[Event]:
        advice = "It stays held until the decision return_security. If it is wrong, dismiss it."
        texts = {
            key: f"{it.source} asks to return {security.in_words(it)}. {advice}" for key, it in self.waiting.items()
        }
        return alerts.exactly("security_return_waiting", texts)

    def _allowed(self, decision: DecisionEntered) -> SecurityPosted:
        """The row that asks for the return. Raises Refusal if payments' own books forbid it."""
        books = self._books
        if not (request := self.waiting.get(decision.subject)):
            raise Refusal("not_waiting", f"{decision.subject} is not a return of security that waits")
        firm, amount = request.counter_party, security.returnable(books, request)
        is_in_escrow = decision.subject in self._in_escrow
        if not (amount or is_in_escrow):
            raise Refusal("no_security", f"{firm} has no {request.form.replace('_', ' ')} left")
        if decision.target and request.form != "cash":
            raise Refusal("target_not_allowed", "only cash is paid to a participant; leave the target blank")
        payee_of(books, firm, decision.target)
        security.check_standing(books, firm)
        if books.standings[firm].standing in ("breach", "default"):
            raise Refusal("firm_in_breach", f"{firm} has a Payment Breach that stands")
        if not is_in_escrow:
            owed = sum(map(books.left, books.owed.get(firm, ())))
            self._check_cover(request, amount, Cover(amount=owed), "open invoices", "invoices_uncovered")
        return request

    def _check_cover(self, request: SecurityPosted, amount: Cents, cover: Cover, what: str, code: str) -> None:
        """Raises Refusal unless enough security would be left in the forms that count.

        What is about to expire is no cover, or a swap for a letter that ends tomorrow would empty the account.
        """
        books, firm = self._books, request.counter_party
        soon = books.market.today + books.market.parameters.expiry_notice_days * DAY
        after = books.instruments.without(firm, request.form, amount, request.expires, request.instrument)
        if (left := lasting(after, cover.forms, soon)) < cover.amount:
            expiring = lasting(after, cover.forms, date.min) - left
            aside = f", apart from {dollars(expiring)} that expires by {soon}," if expiring else ""
            held = f"{dollars(left)} of {security_as(cover.forms)}"
            raise Refusal(code, f"{firm} would have {held} left{aside} for {what} of {dollars(cover.amount)}")

    @applies
    def _held(self, event: SecurityReturnHeld) -> None:
        self.waiting[event.request.security_id] = event.request
        if event.escrow:
            self._in_escrow[event.request.security_id] = event.escrow
        self._show(event.request, "waiting")

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        decision = event.decision
        if decision.action in ("return_security", "dismiss") and (request := self.waiting.pop(decision.subject, None)):
            self._in_escrow.pop(decision.subject, None)
            self._show(request, "dismissed" if decision.action == "dismiss" else "returned", decision.decision_id)

    @applies
    def _changed(self, event: SecurityChanged) -> None:
        if event.corrected:
            posted = self.posted[event.security_id]
            self.posted[event.security_id] = posted.model_copy(update={"amount": posted.amount + event.amount})
        elif event.amount > 0 and not (event.credit_reference or event.interest or event.with_escrow):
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


def payee_of(books: Books, firm: CounterPartyId, named: ParticipantId) -> ParticipantId:
    """The participant to pay: the one named, or the firm's first, so that registering another redirects nothing."""
    if named and books.market.counter_party(named) != firm:
        raise Refusal("wrong_firm", f"{named} is not a participant of {firm}")
    return named or next(key for key, it in books.market.participants.items() if it.counter_party == firm)


def pay_back(
    books: Books,
    decision_id: str,
    payee: ParticipantId,
    reference: str,
    amount: Cents,
    source: Literal["overpayment", "security_return"],
) -> Iterator[Event]:
    """Pay an amount of a firm's credit to one of its participants, through the bank."""
    draft, firm = Draft(books.ledger), books.market.counter_party(payee)
    draft.move(amount, accounts.credit(firm), accounts.UNAPPLIED_CASH)
    yield CreditRefunded(
        decision_id=decision_id,
        counter_party=firm,
        payee=payee,
        reference=reference,
        amount=amount,
        source=source,
        postings=draft.done(),
    )
