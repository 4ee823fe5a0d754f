"""The payments service: which rule answers each event of a turn."""

from collections.abc import Iterator, Sequence
from itertools import chain

from wattfall_core.agenda import Work
from wattfall_core.billing import InvoiceExplanations
from wattfall_core.events.bank import CutOffHeld, CutOffResumed
from wattfall_core.events.base import Event
from wattfall_core.events.billing import CycleInvoiced
from wattfall_core.events.inputs.bank import ReleaseRequested
from wattfall_core.events.inputs.cash import InvoiceSubmitted, ReceiptReported, ReceiptReturned, SecurityPosted
from wattfall_core.events.inputs.defaults import DefaultCarriedOver, PlanAgreed
from wattfall_core.events.securitization import EscrowPosted
from wattfall_core.events.turns import JobDue
from wattfall_core.service import Service
from wattfall_core.state import State
from wattfall_core.terms import late_fee_months
from wattfall_payments import (
    collection,
    cut_off,
    decisions,
    invoicing,
    late_fees,
    plans,
    receipts,
    reversals,
    security,
    waterfall,
)
from wattfall_payments.bank import Bank
from wattfall_payments.books import Books
from wattfall_payments.collateral import Collateral
from wattfall_payments.decisions.queue import DecisionQueue
from wattfall_payments.enforcement import breaches, holds
from wattfall_payments.escrows import rules as escrows
from wattfall_payments.reversals import RecentReceipts
from wattfall_payments.status import views


class PaymentRules(Service):
    """Answers the timetable's jobs and the invoices that other services issue. A forecast plays only this part."""

    name = "payments"
    answers = frozenset[type[Event]]({CycleInvoiced})

    def __init__(self, books: Books) -> None:
        super().__init__(books.market)
        self.books = books

    def states(self) -> Sequence[State]:
        return (self.books,)

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        books, alerts, has_answered = self.books, self.alerts, False
        for event in chain(self._answer(news), escrows.review(books, alerts, news)):
            has_answered = True
            yield event
        if has_answered:
            yield from plans.review(books, alerts)
            yield from waterfall.announce_needs(books)
            yield from cut_off.warn_of_advances(books, alerts)
            yield from receipts.warn_of_likely_payers(books, alerts)

    def _answer(self, news: Sequence[Event]) -> Iterator[Event]:
        for event in news:
            yield from self._answer_to(event)

    def _answer_to(self, event: Event) -> Iterator[Event]:
        books, alerts = self.books, self.alerts
        match event:
            case CycleInvoiced():
                yield from invoicing.open_cycle(books, event.cycle)
            case JobDue(job="day_start"):
                yield from security.expire(books)
                yield from escrows.expire(books)
                for receipt in list(books.unapplied.uncleared.values()):
                    yield from receipts.book_if_cleared(books, alerts, receipt)
            case JobDue(job="late_fee"):
                for month in late_fee_months(self.market, event.day):
                    yield from late_fees.charge(books, month)
            case JobDue(job="scenario"):
                yield from collection.pay_on_time(books, event.day)
            case JobDue(job="cut_off"):
                yield from cut_off.cut_off(books, event.day)
            case JobDue(job="due"):
                yield from collection.fall_due(books, event.day)
                yield from plans.review(books, alerts, due_by=event.day)


class Payments(PaymentRules):
    """The whole service: the rules, and also inputs, decisions, the bank and the reports."""

    answers = PaymentRules.answers | {
        SecurityPosted,
        ReceiptReturned,
        EscrowPosted,
        PlanAgreed,
        DefaultCarriedOver,
        ReleaseRequested,
    }

    def __init__(self) -> None:
        super().__init__(Books())
        self.bank, self.recent_receipts = Bank(self.books, self.alerts, self.changes), RecentReceipts(self.books)
        self.collateral = Collateral(self.books, self.alerts, self.changes)
        self.decision_queue = DecisionQueue(self.books, self.recent_receipts, self.bank, self.alerts, self.changes)

    def states(self) -> Sequence[State]:
        shown = (
            *self.collateral.states(),
            *views(self.books, self.changes),
            InvoiceExplanations(self.name, self.market, self.changes, "issued"),
        )
        return (
            self.recent_receipts,
            *super().states(),
            self.decision_queue,
            self.decision_queue.enforcement,
            *self.bank.states(),
            *shown,
        )

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        yield from super().decide(news)
        yield from self.collateral.review()
        yield from self.bank.outgoing(news)

    def agenda(self) -> Iterator[Work]:
        books, queue = self.books, self.decision_queue
        yield Work("late_fee")  # it runs only when there are months to charge
        for rules in (invoicing, receipts, security, escrows, collection, cut_off, waterfall, plans):
            yield from rules.agenda(books)
        yield from breaches.agenda(queue.enforcement)
        for part in (queue.enforcement, queue.overpayments, self.collateral, self.bank):
            yield from part.agenda()

    def _answer(self, news: Sequence[Event]) -> Iterator[Event]:
        if any(isinstance(event, InvoiceSubmitted) for event in news) or invoicing.due_batches(self.books):
            yield from invoicing.open_submitted(self.books, self.alerts)
        yield from self.collateral.answer(news)
        yield from self.bank.late_reports.look()
        yield from super()._answer(news)
        identified = []
        for event in self.bank.incoming(news):
            identified.append(event)
            yield event
        yield from super()._answer(identified)
        yield from decisions.carry_out(self.decision_queue)
        yield from self._resume_cut_off()
        yield from self._enforce()

    def _enforce(self) -> Iterator[Event]:
        """Follow breaches and holds. Credit is not asked about calls while it is away, so nothing waits for it."""
        records = self.decision_queue.enforcement
        yield from breaches.review(records, lambda: bool(self.bank.late_reports.missing()))
        yield from holds.review(records)
        if "credit" not in self.outages.excused:
            yield from records.ask_credit()

    def _resume_cut_off(self) -> Iterator[Event]:
        """Run a cut-off that waited for the bank's report, once that report's receipts have been booked."""
        reports = self.bank.late_reports
        yield from reports.review()
        if (day := reports.held) and not reports.missing():
            yield CutOffResumed(day=day)
            yield from cut_off.cut_off(self.books, day)

    def _answer_to(self, event: Event) -> Iterator[Event]:
        books, alerts = self.books, self.alerts
        match event:
            case JobDue(job="cut_off") if self.bank.late_reports.missing():
                return iter([CutOffHeld(day=event.day)])
            case SecurityPosted():
                return self.collateral.post(event)
            case ReceiptReported() if event.receipt_id in self.recent_receipts.returned_early:
                return reversals.reverse_on_arrival(books, self.recent_receipts, alerts, event.receipt_id)
            case ReceiptReported() if event.receipt_id in books.unapplied.uncleared:
                return receipts.book_if_cleared(books, alerts, event)
            case ReceiptReturned():
                return reversals.book_return(books, self.recent_receipts, alerts, event)
            case EscrowPosted():
                return escrows.post(books, alerts, event)
            case PlanAgreed():
                return plans.start(books, alerts, event)
            case DefaultCarriedOver():
                return invoicing.carry_over(books, event)
        return super()._answer_to(event)
