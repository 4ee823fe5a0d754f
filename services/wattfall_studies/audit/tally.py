"""The audit's own books, kept apart from those of payments."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date

from wattfall_core import accounts
from wattfall_core.events.bank import PayoutBounced, PayoutResent
from wattfall_core.events.billing import ADVANCE, is_operator
from wattfall_core.events.payments import (
    AnyPayout,
    BalancesBroughtForward,
    ClaimsPaid,
    CreditRefunded,
    CycleCutOff,
    CycleFellDue,
    CycleOpened,
    FinancingReceived,
    FundersRepaid,
    FundingDelivered,
    LossBorne,
    PayeesPaid,
    PaymentsApplied,
    PaymentsReversed,
    ReceiptBooked,
    ReceiptMatched,
    ReceiptUndone,
    RecoveriesReleased,
    SecurityChanged,
    WriteOffRecovered,
)
from wattfall_core.events.securitization import EscrowChanged
from wattfall_core.model import CycleId, InvoiceId
from wattfall_core.state import applies
from wattfall_studies.audit.collateral import Collateral, CollateralEvent
from wattfall_studies.audit.disputes import DisputeSource, Grants
from wattfall_studies.audit.escrows import EscrowEvent, Escrows
from wattfall_studies.audit.instructions import BankEvent, Instructions
from wattfall_studies.audit.lots import LotCrrs, LotEvent
from wattfall_studies.audit.resale import ResaleSource, Sales
from wattfall_studies.audit.source_documents import SourceDocuments


@dataclass
class CycleTally:
    """One cycle's cash, debts, claims and rights, as its events give them."""

    cash: int = 0
    keeps: int = 0
    to_fund: int = 0
    held: int = 0
    written_off: int = 0
    is_cut_off: bool = False
    payees: dict[InvoiceId, str] = field(default_factory=dict)
    unpaid: Counter[InvoiceId] = field(default_factory=Counter)
    payable: Counter[str] = field(default_factory=Counter)
    claims: Counter[str] = field(default_factory=Counter)
    rights: Counter[str] = field(default_factory=Counter)


def is_wire_as_security(event: SecurityChanged) -> bool:
    """Whether a change of security books a wire as security, or takes such a wire back out."""
    return event.credit_reference == event.security_id


class Tally(SourceDocuments):
    """The books twice over: `ledger` sums the events' postings, and the rest sums what the events say happened."""

    def __init__(self) -> None:
        super().__init__()
        self.ledger = Counter[str]()
        self.cycles: dict[CycleId, CycleTally] = defaultdict(CycleTally)
        self.payers: dict[InvoiceId, str] = {}
        self.deposits = Counter[str]()  # credit, security and suspense, by their accounts in the ledger
        self.receipts = Counter[tuple[str, str]]()  # what stands of each, by the account that it went to
        self.expiring: dict[tuple[str, date], int] = defaultdict(int)  # posted, by account and last day
        self.security_rows: dict[str, SecurityChanged] = {}  # the rows that posted security, as last corrected
        self.written_off = Counter[InvoiceId]()  # written off, and not paid since
        self.touched: set[CycleId] = set()
        self.instructions = Instructions()
        self.escrows = Escrows()
        self.sales, self.lots = Sales(), LotCrrs()
        self.grants = Grants()
        self.collateral = Collateral()

    def _cycle(self, cycle_id: CycleId) -> CycleTally:
        self.touched.add(cycle_id)
        return self.cycles[cycle_id]

    @applies
    def _booked(self, event: ReceiptBooked) -> None:
        self.reported.pop(event.receipt_id, None)
        self._deposit(event.receipt_id, event.counter_party, event.amount)

    @applies
    def _matched(self, event: ReceiptMatched) -> None:
        self._deposit(event.receipt_id, "", -event.amount)
        self._deposit(event.receipt_id, event.counter_party, event.amount)

    @applies
    def _undone(self, event: ReceiptUndone) -> None:
        if not self.reported.pop(event.receipt_id, None):
            self._deposit(event.receipt_id, event.counter_party, -event.amount)

    def _deposit(self, receipt_id: str, firm: str, amount: int) -> None:
        self.receipts[receipt_id, firm] += amount
        self.deposits[accounts.credit(firm) if firm else accounts.SUSPENSE] += amount

    @applies
    def _security_changed(self, event: SecurityChanged) -> None:
        if event.corrected and (row := self.security_rows.get(event.security_id)):
            self.security_rows[event.security_id] = row.model_copy(update={"amount": row.amount + event.amount})
        elif not is_wire_as_security(event):
            self.posted.pop(event.security_id, None)
            if event.amount > 0:
                self.security_rows[event.security_id] = event
        if event.credit_reference:
            self.deposits[accounts.credit(event.counter_party)] -= event.amount
        if event.expires and not event.instrument and (event.amount > 0 or event.expired):
            self.expiring[accounts.security(event.counter_party, event.form), event.expires] += event.amount
        self.deposits[accounts.security(event.counter_party, event.form)] += event.amount

    @applies
    def _escrow_changed(self, event: EscrowChanged) -> None:
        if event.credit_reference:
            self.deposits[accounts.credit(event.counter_party)] -= event.amount

    @applies
    def _refunded(self, event: CreditRefunded) -> None:
        self.deposits[accounts.credit(event.counter_party)] -= event.amount
        if (event.reference, event.counter_party) in self.receipts:
            self.receipts[event.reference, event.counter_party] -= event.amount

    @applies
    def _bounced_or_resent(self, event: PayoutBounced | PayoutResent) -> None:
        self.deposits[accounts.bounced(event.payee)] += event.amount * (1 if isinstance(event, PayoutBounced) else -1)

    @applies
    def _only_checked(
        self, event: CycleFellDue | CollateralEvent | ResaleSource | LotEvent | DisputeSource | EscrowEvent | BankEvent
    ) -> None:
        pass

    @applies
    def _opened(self, event: CycleOpened) -> None:
        cycle = self._cycle(event.cycle.cycle_id)
        cycle.keeps, cycle.to_fund = sum(event.cycle.keeps.values()), sum(it.amount for it in event.cycle.funds)
        for batch in event.cycle.batches:
            self.batches.pop(batch, None)
        for statement in event.cycle.statements:
            self.issued.pop(statement, None)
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
            elif payment.means == "write_off":
                cycle.written_off += payment.amount
                self.written_off[payment.invoice_id] += payment.amount
            else:
                cycle.cash += payment.amount
                cycle.held += payment.amount if cycle.is_cut_off else 0
            payer = self.firms[self.payers.get(payment.invoice_id, "")]
            if payment.means in ("receipt", "credit", "withheld"):
                self.deposits[accounts.credit(payer)] -= payment.amount
            elif payment.is_draw:
                self.deposits[accounts.security(payer, payment.means)] -= payment.amount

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
        owed = {PayeesPaid: cycle.payable, ClaimsPaid: cycle.claims, FundersRepaid: cycle.rights}[type(event)]
        owed.subtract(event.amounts)
        for payee, amount in event.withheld.items():
            self.deposits[accounts.credit(self.firms[payee])] += amount

    @applies
    def _funded(self, event: FundingDelivered) -> None:
        funder, funded, amount = self._cycle(event.funder_id), self._cycle(event.cycle_id), sum(event.bearers.values())
        funder.cash, funder.to_fund, funded.cash = funder.cash - amount, funder.to_fund - amount, funded.cash + amount
        funded.rights.update(event.bearers)

    @applies
    def _released(self, event: RecoveriesReleased) -> None:
        self._cycle(event.cycle_id).held -= event.amount

    @applies
    def _reversed(self, event: PaymentsReversed) -> None:
        for payment in event.payments:
            cycle = self._cycle(payment.cycle_id)
            cycle.unpaid[payment.invoice_id] += payment.amount
            cycle.cash -= payment.amount
            cycle.held -= payment.amount if cycle.is_cut_off else 0
            self.deposits[accounts.credit(self.firms[self.payers.get(payment.invoice_id, "")])] += payment.amount
        for cycle_id, amount in event.advances.items():
            cycle = self._cycle(cycle_id)
            cycle.cash, cycle.held = cycle.cash + amount, cycle.held + amount
            cycle.claims[ADVANCE] += amount

    @applies
    def _financed(self, event: FinancingReceived) -> None:
        cycle = self._cycle(event.cycle_id)
        cycle.cash += event.amount
        cycle.rights[event.financier] += event.amount

    @applies
    def _loss_borne(self, event: LossBorne) -> None:
        cycle, reserved = self._cycle(event.cycle_id), sum(event.reserved.values())
        cycle.to_fund, cycle.written_off = cycle.to_fund - reserved, cycle.written_off - reserved
        for owed, lost in [(cycle.claims, event.claims), *((cycle.rights, it) for it in event.rights.values())]:
            owed.subtract(lost)
            cycle.written_off -= sum(lost.values())

    @applies
    def _write_off_recovered(self, event: WriteOffRecovered) -> None:
        payment, reserved = event.payment, sum(event.reserved.values())
        cycle = self._cycle(payment.cycle_id)
        self.written_off[payment.invoice_id] -= payment.amount
        self.deposits[accounts.credit(self.firms[payment.participant_id])] -= payment.amount
        cycle.cash, cycle.held = cycle.cash + payment.amount, cycle.held + payment.amount
        cycle.to_fund, cycle.written_off = cycle.to_fund + reserved, cycle.written_off + reserved - payment.amount
        for owed, restored in [(cycle.claims, event.claims), *((cycle.rights, it) for it in event.rights.values())]:
            owed.update(restored)
            cycle.written_off += sum(restored.values())

    @applies
    def _brought_forward(self, event: BalancesBroughtForward) -> None:
        cycle = self._cycle(event.cycle_id)
        cycle.is_cut_off = True
        cycle.claims.update(event.claims)
        for bearers in event.rights.values():
            cycle.rights.update(bearers)
        self.carried_over.pop(event.cycle_id, None)
