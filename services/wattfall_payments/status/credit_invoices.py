"""The rows of the invoices that the operator owes, from their issue until they have been paid out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial

from wattfall_core.archive import Archive
from wattfall_core.events.payments import ClaimsPaid, CycleCutOff, LossBorne, PayeesPaid, WriteOffRecovered
from wattfall_core.model import CycleId, ParticipantId
from wattfall_core.state import Changes, applies
from wattfall_payments.books import Books
from wattfall_payments.status.invoice_history import InvoiceHistory
from wattfall_payments.status.view import View

_FINAL = ("paid_out", "withheld")  # not `written_off`, since the debt behind it may yet be paid


@dataclass(slots=True)
class _Payee:
    """A participant's credits in one cycle. They are paid out, and cut, as one sum."""

    invoices: list[InvoiceHistory] = field(default_factory=list)
    state: str = "awaiting_payout"
    is_withheld: bool = False


class CreditInvoicesView(View):
    """Shows a credit again only when its state changes, and forgets it once that is final."""

    def __init__(self, books: Books, changes: Changes) -> None:
        super().__init__(books, changes)
        self._payees: Archive[CycleId, dict[ParticipantId, _Payee]] = Archive(per_block=1)

    def add(self, history: InvoiceHistory) -> None:
        payees = self._payees.setdefault(history.cycle.cycle_id, {})
        payee = payees.setdefault(history.invoice.participant_id, _Payee())
        payee.invoices.append(history)
        self.show("invoices", history.invoice.invoice_id, partial(history.document, self.market, payee.state, None))
        self.explains(history.invoice.invoice_id, history.explanation)

    @applies
    def _cut_off(self, event: CycleCutOff) -> None:
        payees = self._payees.get(event.cycle_id, {})
        for invoice_id in self.books.cycles[event.cycle_id].netted:
            payees[self.books.recipient(invoice_id)].is_withheld = True
        self._review(event.cycle_id, payees)

    @applies
    def _paid_out(self, event: PayeesPaid | ClaimsPaid) -> None:
        payees = self._payees.get(event.cycle_id, {})
        for party in filter(payees.get, event.withheld):
            payees[party].is_withheld = True
        self._review(event.cycle_id, event.withheld if isinstance(event, PayeesPaid) else event.amounts)
        if kept := {party: it for party, it in payees.items() if it.state not in _FINAL}:
            self._payees[event.cycle_id] = kept
        else:
            self._payees.pop(event.cycle_id, None)

    @applies
    def _lost_or_revived(self, event: LossBorne | WriteOffRecovered) -> None:
        self._review(event.cycle_id if isinstance(event, LossBorne) else event.payment.cycle_id, event.claims)

    def _review(self, cycle_id: CycleId, parties: Iterable[ParticipantId]) -> None:
        """Give these payees of a cycle that has been cut off the states that the books now imply."""
        book, payees = self.books.cycles[cycle_id], self._payees.get(cycle_id, {})
        for party in filter(payees.get, parties):
            payee = payees[party]
            if book.claims.get(party):
                state = "cut"
            elif book.lost_claims.get(party):
                state = "written_off"
            else:
                state = "withheld" if payee.is_withheld else "paid_out"
            if state != payee.state:
                payee.state, closed = state, None if state == "cut" else self.market.today
                # A cut-off changes all its cycle's credits, and its claims and payouts should not wait for those.
                for history in payee.invoices:
                    render = partial(history.document, self.market, state, closed)
                    self._changes.show_last("invoices", history.invoice.invoice_id, render)
