"""Notices, which all participants may see (Protocols 9.4.3(d))."""

from wattfall.events.payments import ClaimsPaid, CycleFellDue, PaymentsApplied
from wattfall.model import CycleId
from wattfall.money import Cents, plain
from wattfall.state import Changes, applies
from wattfall.times import local
from wattfall_payments.books import Books
from wattfall_payments.status.view import View


class NoticesView(View):
    def __init__(self, books: Books, changes: Changes) -> None:
        super().__init__(books, changes)
        self._count = 0

    @applies
    def _fell_due(self, event: CycleFellDue) -> None:
        for invoice_id, unpaid in event.short_pays.items():
            self._publish("short_pay", event.cycle_id, unpaid, invoice_id)

    @applies
    def _applied(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            if payment.counts_as != "paid":
                self._publish("repayment", payment.cycle_id, payment.amount, payment.invoice_id)

    @applies
    def _claims_paid(self, event: ClaimsPaid) -> None:
        self._publish(f"{event.source}_paid", event.cycle_id, sum(event.amounts.values()))

    def _publish(self, notice: str, cycle_id: CycleId, amount: Cents, invoice_id: str = "") -> None:
        self._count += 1
        cycle = self.books.cycles[cycle_id].cycle
        row = {
            "time": local(self.market.now),
            "notice": notice,
            "cycle_id": cycle_id,
            "invoice_id": invoice_id,
            "participant_id": self.books.invoices[invoice_id].participant_id if invoice_id else "",
            "amount": plain(amount),
            "cycle_total": plain(-sum(it.amount for it in cycle.invoices if it.amount < 0)),
        }
        self.show("notices", f"{self._count:010d}", lambda: row)
