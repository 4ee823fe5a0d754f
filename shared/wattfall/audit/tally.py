"""The auditor's own books: `ledger` sums the events' postings, and the rest what the events say happened."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

from wattfall.events.billing import ADVANCE, CycleInvoiced, Invoice, is_operator
from wattfall.events.inputs import InvoiceSubmitted, ReceiptReported
from wattfall.events.payments import (
    AnyPayout,
    ClaimsPaid,
    CycleCutOff,
    CycleFellDue,
    CycleOpened,
    FundersRepaid,
    FundingDelivered,
    PaymentsApplied,
    ReceiptBooked,
    RecoveriesReleased,
    SecurityChanged,
)
from wattfall.model import CycleId, InvoiceId
from wattfall.state import State, applies


@dataclass
class CycleTally:
    cash: int = 0
    keeps: int = 0
    to_fund: int = 0
    held: int = 0
    is_cut_off: bool = False
    payees: dict[InvoiceId, str] = field(default_factory=dict)
    unpaid: Counter[InvoiceId] = field(default_factory=Counter)
    payable: Counter[str] = field(default_factory=Counter)
    claims: Counter[str] = field(default_factory=Counter)
    rights: Counter[str] = field(default_factory=Counter)


class Tally(State):
    def __init__(self) -> None:
        self.ledger = Counter[str]()
        self.cycles: dict[CycleId, CycleTally] = defaultdict(CycleTally)
        self.payers: dict[InvoiceId, str] = {}
        self.issued: dict[InvoiceId, tuple[str, int]] = {}  # and in no cycle yet
        self.reported: dict[str, int] = {}  # and not booked yet
        self.touched: set[CycleId] = set()

    def _cycle(self, cycle_id: CycleId) -> CycleTally:
        self.touched.add(cycle_id)
        return self.cycles[cycle_id]

    @applies
    def _issued(self, event: InvoiceSubmitted | CycleInvoiced) -> None:
        invoices: tuple[Invoice | InvoiceSubmitted, ...] = (
            event.cycle.invoices if isinstance(event, CycleInvoiced) else (event,)
        )
        self.issued.update((it.invoice_id, (it.participant_id, it.amount)) for it in invoices)

    @applies
    def _reported(self, event: ReceiptReported) -> None:
        self.reported[event.receipt_id] = event.amount

    @applies
    def _booked(self, event: ReceiptBooked) -> None:
        self.reported.pop(event.receipt_id, None)

    @applies
    def _only_checked(self, event: SecurityChanged | CycleFellDue) -> None:
        pass

    @applies
    def _opened(self, event: CycleOpened) -> None:
        cycle = self._cycle(event.cycle.cycle_id)
        cycle.keeps, cycle.to_fund = sum(event.cycle.keeps.values()), sum(it.amount for it in event.cycle.funds)
        for invoice in event.cycle.invoices:
            self.issued.pop(invoice.invoice_id, None)
            if invoice.amount > 0:
                cycle.unpaid[invoice.invoice_id] += invoice.amount
                self.payers[invoice.invoice_id] = invoice.participant_id
            else:
                cycle.payable[invoice.participant_id] -= invoice.amount
                cycle.payees[invoice.invoice_id] = invoice.participant_id

    @applies
    def _paid(self, event: PaymentsApplied) -> None:
        for payment in event.payments:
            cycle = self._cycle(payment.cycle_id)
            cycle.unpaid[payment.invoice_id] -= payment.amount
            if payment.means == "netting":
                cycle.payable[cycle.payees.get(payment.reference, "")] -= payment.amount
            else:
                cycle.cash += payment.amount
                cycle.held += payment.amount if cycle.is_cut_off else 0

    @applies
    def _cut_off(self, event: CycleCutOff) -> None:
        cycle = self._cycle(event.cycle_id)
        cycle.is_cut_off = True
        cycle.claims.update(event.cuts)
        cycle.payable.subtract({payee: cut for payee, cut in event.cuts.items() if not is_operator(payee)})
        forgone = sum(cut for fund, cut in event.cuts.items() if is_operator(fund) and fund != ADVANCE)
        cycle.cash += event.cuts.get(ADVANCE, 0) - (cycle.keeps - forgone)

    @applies
    def _paid_out(self, event: AnyPayout) -> None:
        cycle = self._cycle(event.cycle_id)
        cycle.cash -= sum(event.amounts.values())
        owed = (
            cycle.claims
            if isinstance(event, ClaimsPaid)
            else cycle.rights
            if isinstance(event, FundersRepaid)
            else cycle.payable
        )
        owed.subtract(event.amounts)

    @applies
    def _funded(self, event: FundingDelivered) -> None:
        funder, funded, amount = self._cycle(event.funder_id), self._cycle(event.cycle_id), sum(event.bearers.values())
        funder.cash, funder.to_fund, funded.cash = funder.cash - amount, funder.to_fund - amount, funded.cash + amount
        funded.rights.update(event.bearers)

    @applies
    def _released(self, event: RecoveriesReleased) -> None:
        self._cycle(event.cycle_id).held -= event.amount
