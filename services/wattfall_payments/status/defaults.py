"""The course of a default: each short-paid cycle in sum, and each firm's steps."""

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from functools import partial

from wattfall_core.events.payments import (
    BalancesBroughtForward,
    ClaimsPaid,
    CycleCutOff,
    CycleFellDue,
    LossBorne,
    Payment,
    PaymentsApplied,
    PaymentsReversed,
    WriteOffRecovered,
)
from wattfall_core.events.resale import LotOffered, LotOpened, LotSold, LotVoided, ProceedsApplied
from wattfall_core.events.standing import BreachChanged, ClosedOut, StandingChanged
from wattfall_core.model import CounterPartyId, CycleId, InvoiceId
from wattfall_core.money import Cents, plain, total_of
from wattfall_core.state import Body, Changes, applies
from wattfall_core.times import local
from wattfall_payments.books import Books
from wattfall_payments.status.enforcement import final_statement_id
from wattfall_payments.status.invoices import InvoicesView
from wattfall_payments.status.view import View


@dataclass(slots=True)
class _ShortPay:
    """A short-paid cycle. It outlasts the cycle's own book."""

    since: date
    firms: set[CounterPartyId] = field(default_factory=set)
    short_paid: Cents = 0
    cut: Cents = 0


class ShortPaysView(View):
    """Shows a row for each short-paid cycle, so that nobody need add up the claims of all its payees."""

    def __init__(self, books: Books, changes: Changes, invoices: InvoicesView) -> None:
        super().__init__(books, changes)
        self._cycles: dict[CycleId, _ShortPay] = {}
        self._invoices = invoices

    @applies
    def _fell_due(self, event: CycleFellDue) -> None:
        for invoice_id, unpaid in event.short_pays.items():
            self._add_debt(event.cycle_id, invoice_id, unpaid)
        self._changed(event.cycle_id)

    @applies
    def _paid(self, event: PaymentsApplied | WriteOffRecovered) -> None:
        for payment in event.payments if isinstance(event, PaymentsApplied) else (event.payment,):
            if payment.counts_as != "paid":
                self._changed(payment.cycle_id)

    @applies
    def _reversed(self, event: PaymentsReversed) -> None:
        for payment, had_counted_as in self._invoices.undone_by(event):
            if had_counted_as == "paid" != payment.counts_as:
                self._add_debt(payment.cycle_id, payment.invoice_id, payment.amount)
        for cycle_id, amount in event.advances.items():
            self._short_pay(cycle_id).cut += amount
        for cycle_id in sorted({*event.advances, *(it.cycle_id for it in event.payments)}):
            self._changed(cycle_id)

    @applies
    def _cut_off(self, event: CycleCutOff | BalancesBroughtForward) -> None:
        if cuts := event.cuts if isinstance(event, CycleCutOff) else event.claims:
            self._short_pay(event.cycle_id).cut += total_of(cuts)
        self._changed(event.cycle_id)

    @applies
    def _claims_fell(self, event: ClaimsPaid | LossBorne) -> None:
        self._changed(event.cycle_id)

    def _short_pay(self, cycle_id: CycleId) -> _ShortPay:
        cycle = self.books.cycles[cycle_id].cycle
        return self._cycles.setdefault(cycle_id, _ShortPay(cycle.due_date if cycle.carried_over else self.market.today))

    def _add_debt(self, cycle_id: CycleId, invoice_id: InvoiceId, amount: Cents) -> None:
        short = self._short_pay(cycle_id)
        short.firms.add(self.books.payer(invoice_id))
        short.short_paid += amount

    def _changed(self, cycle_id: CycleId) -> None:
        if not (short := self._cycles.get(cycle_id)):
            return
        book = self.books.cycles[cycle_id]
        unpaid, owed = sum(book.unpaid.values()), total_of(book.claims)
        amounts = {"short_paid": short.short_paid, "unpaid": unpaid, "cut": short.cut, "owed": owed}
        row = {
            "cycle_id": cycle_id,
            "kind": book.cycle.kind,
            "since": str(short.since),
            "payout_date": str(book.cycle.payout_date),
            "firms": " ".join(sorted(short.firms)),
            **{name: plain(it) for name, it in amounts.items()},
            "state": "cut" if owed else "closed" if not unpaid else "unpaid" if book.cut_off else "overdue",
        }
        self.show("short-pays", cycle_id, row.copy)


class DefaultStepsView(View):
    """Shows each step of each firm's default, as it happens. No row changes afterwards."""

    def __init__(self, books: Books, changes: Changes, invoices: InvoicesView) -> None:
        super().__init__(books, changes)
        self._counts = Counter[CounterPartyId]()  # by firm, so that no key tells of other firms' steps
        self._invoices = invoices
        self._exits: dict[CounterPartyId, str] = {}

    @applies
    def _fell_due(self, event: CycleFellDue) -> None:
        for invoice_id, unpaid in event.short_pays.items():
            self._add(self.books.payer(invoice_id), "short_pay", invoice_id, unpaid, event.cycle_id)

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            if payment.counts_as != "paid":
                self._of_payment(payment, payment.counts_as, payment.amount)

    @applies
    def _write_off_recovered(self, event: WriteOffRecovered) -> None:
        payment = event.payment
        self._of_payment(payment, "written_off", -payment.amount)
        self._of_payment(payment, "recovered", payment.amount)

    @applies
    def _reversed(self, event: PaymentsReversed) -> None:
        for payment, had_counted_as in self._invoices.undone_by(event):
            if had_counted_as != "paid":
                self._of_payment(payment, had_counted_as, -payment.amount)
            elif payment.counts_as != "paid":
                self._of_payment(payment, "short_pay", payment.amount)

    @applies
    def _cut_off(self, event: CycleCutOff) -> None:
        for invoice_id, unpaid in self.books.cycles[event.cycle_id].unpaid.items():
            self._add(self.books.payer(invoice_id), "cut_off", invoice_id, unpaid, event.cycle_id)

    @applies
    def _breach_changed(self, event: BreachChanged) -> None:
        amounts = {"open": event.invoices | event.calls, "defaulted": event.uncured}.get(event.state)
        step = "breach" if event.state == "open" else event.state
        self._add(event.counter_party, step, event.breach_id, sum(amounts.values()) if amounts else None)

    @applies
    def _lot_moved_on(self, event: LotOpened | LotOffered | LotSold | LotVoided | ProceedsApplied) -> None:
        lot = self.books.resales.lots[event.lot_id]
        add = partial(self._add, lot.counter_party, subject=lot.lot_id)
        match event:
            case LotOpened():
                add(event.origin)
            case LotOffered():
                add("offered")
            case LotSold():
                add("sold", amount=event.price)
            case LotVoided():
                add("voided")
            case ProceedsApplied():
                add("proceeds", amount=event.amount)

    @applies
    def _standing_changed(self, event: StandingChanged) -> None:
        firm, step = event.counter_party, "terminated" if event.revoked else "left"
        if event.ended and self._exits.get(firm) != step:
            self._exits[firm] = step
            self._add(firm, step)

    @applies
    def _closed_out(self, event: ClosedOut) -> None:
        self._add(event.counter_party, "closed_out", final_statement_id(event), sum(event.left.values()))

    def _of_payment(self, payment: Payment, step: str, amount: Cents) -> None:
        self._add(self.market.counter_party(payment.participant_id), step, payment.invoice_id, amount, payment.cycle_id)

    def _add(
        self, firm: CounterPartyId, step: str, subject: str = "", amount: Cents | None = None, cycle_id: CycleId = ""
    ) -> None:
        self._counts[firm] += 1
        row: Body = {"counter_party": firm, "time": local(self.market.now), "step": step, "subject": subject}
        row |= {"cycle_id": cycle_id, "amount": "" if amount is None else plain(amount)}
        self.show("default-steps", f"{firm}.{self._counts[firm]:08d}", row.copy)
