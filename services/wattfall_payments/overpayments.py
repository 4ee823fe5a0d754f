"""Money that a firm sent and no invoice took. It raises an alert, and can be refunded or booked as security."""

from collections.abc import Iterator
from itertools import takewhile
from typing import Literal

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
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
from wattfall_core.events.turns import JobDue, TurnOpened
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents, dollars
from wattfall_core.state import State, applies
from wattfall_core.times import DAY
from wattfall_payments import accounts, receipts, returns, security
from wattfall_payments.books import Books
from wattfall_payments.ledger import Draft
from wattfall_payments.refusal import Refusal
from wattfall_payments.trails import RETURN_WINDOW, Trails
from wattfall_payments.unapplied import Credit

_PREPAYMENT = 7 * DAY  # for so long, money that quotes an invoice still to come is taken to be early, and not too much


class Overpayments(State):
    """It notes whose credit each turn touches, so that a wire costs the same however many firms have credit."""

    def __init__(self, books: Books, trails: Trails) -> None:
        self._books, self._trails = books, trails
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

    def refund(self, decision: DecisionEntered) -> Iterator[Event]:
        books, reference = self._books, decision.subject
        firm = books.unapplied.owner_of(reference)
        if not firm:
            raise Refusal("no_credit", f"nothing of {reference} is a firm's credit")
        credit = books.unapplied.credits[firm][reference]
        if (amount := decision.amount or credit.amount) > credit.amount:
            raise Refusal("amount_too_large", f"only {dollars(credit.amount)} of {reference} is left as credit")
        self._check_final(reference)
        check_standing(books, firm)
        payee = payee_of(books, firm, decision.target or credit.participant_id)
        return pay_back(books, decision.decision_id, payee, reference, amount, "overpayment")

    def book_as_security(self, decision: DecisionEntered) -> Iterator[Event]:
        """It takes what is credit, and then what the wire paid on invoices that are not due yet."""
        books, receipt_id = self._books, decision.subject
        if suspended := books.unapplied.suspense.get(receipt_id):
            if not (firm := books.market.counter_party(decision.target)):
                raise Refusal(
                    "target_needed", f"{receipt_id} is in suspense; give the participant that sent it as the target"
                )
            available = suspended.receipt.amount
        else:
            trail = self._trails.receipts.get(receipt_id)
            firm = trail.counter_party if trail else books.unapplied.owner_of(receipt_id)
            if decision.target and firm and books.market.counter_party(decision.target) != firm:
                raise Refusal(
                    "wrong_firm", f"{receipt_id} is the money of {firm}, and {decision.target} is not its participant"
                )
            if books.unapplied.credits.get(firm, {}).get(receipt_id, Credit(0)).is_withheld:
                raise Refusal("withheld_payout", f"{receipt_id} is a payout that was withheld, and no wire")
            early = takewhile(self._is_not_due, reversed(trail.payments if trail else ()))
            available = books.unapplied.credit(firm, receipt_id) + sum(it.amount for it in early)
        self._check_final(receipt_id)
        if not 0 < (amount := decision.amount or available) <= available:
            raise Refusal(
                "amount_too_large",
                f"{dollars(available)} of {receipt_id} is free: the rest has paid what was due, or is gone",
            )
        return self._book(decision, firm, amount)

    def _book(self, decision: DecisionEntered, firm: CounterPartyId, amount: Cents) -> Iterator[Event]:
        books, receipt_id = self._books, decision.subject
        if receipt_id in books.unapplied.suspense:
            yield receipts.out_of_suspense(books, receipt_id, decision.target)
        if trail := self._trails.receipts.get(receipt_id):
            yield from returns.back_to_credit(books, self._trails, trail, amount)
        yield security.change(books, receipt_id, firm, "cash", amount, credit_reference=receipt_id)

    def _is_not_due(self, payment: Payment) -> bool:
        book = self._books.cycles.get(payment.cycle_id)
        return book is not None and not book.fell_due and book.cycle.kind != "auction"

    def _check_final(self, receipt_id: str) -> None:
        trail = self._trails.receipts.get(receipt_id)
        if trail and trail.receipt.method != "wire":
            until = trail.reported + RETURN_WINDOW
            raise Refusal(
                "receipt_not_final", f"{receipt_id} did not come by wire, and its bank can take it back until {until}"
            )

    def _is_early(self, receipt_id: str) -> bool:
        books, trail = self._books, self._trails.receipts.get(receipt_id)
        if not trail or books.market.today >= trail.reported + _PREPAYMENT:
            return False
        return any(it in books.unapplied.awaited and it not in books.invoices for it in trail.receipt.quotes)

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


def check_standing(books: Books, firm: CounterPartyId) -> None:
    """Nothing goes back to a firm that owes money past its time, or whose affairs a court has stayed."""
    if firm in books.frozen:
        raise Refusal("firm_frozen", f"{firm} is frozen")
    if overdue := books.overdue_total(firm):
        raise Refusal("firm_overdue", f"{firm} has {dollars(overdue)} overdue")
    if firm in books.defaulters:
        raise Refusal("firm_in_default", f"{firm} is in default")


def payee_of(books: Books, firm: CounterPartyId, named: ParticipantId) -> ParticipantId:
    """By default the firm's first participant, so that registering another redirects nothing."""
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
