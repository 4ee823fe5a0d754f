"""Money that has paid no invoice yet: receipts that are clearing, those in suspense, and payers' credit."""

from typing import Any, NamedTuple

from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_core.events.payments import (
    AnyPayout,
    CreditRefunded,
    PaymentsApplied,
    PaymentsReversed,
    ReceiptBooked,
    ReceiptMatched,
    ReceiptUndone,
    SecurityChanged,
    WriteOffRecovered,
)
from wattfall_core.events.securitization import EscrowChanged
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, InvoiceId, ParticipantId
from wattfall_core.money import Cents
from wattfall_core.state import FlatState, applies


class Suspended(NamedTuple):
    """A receipt that waits in suspense for a person to say whose it is."""

    receipt: ReceiptReported
    likely_payers: tuple[ParticipantId, ...]


class Credit(NamedTuple):
    """What is left of one receipt, or of one withheld payout, that no invoice has taken."""

    amount: Cents
    is_ach: bool = False
    is_withheld: bool = False
    participant_id: ParticipantId = ""  # who sent it, or was to be paid it


class Unapplied(FlatState):
    """A receipt starts in `uncleared`, and moves to its payer's `credits`, if need be by way of `suspense`."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self.uncleared: dict[str, ReceiptReported] = {}
        self.suspense: dict[str, Suspended] = {}
        # By receipt or withheld payout, oldest first, so that a receipt that is returned can be followed.
        self.credits: dict[CounterPartyId, dict[str, Credit]] = {}
        self.awaited: dict[InvoiceId, tuple[CounterPartyId, ...]] = {}  # who has sent money for it
        self.quoted: set[InvoiceId] = set()  # by a receipt, which a scenario then leaves alone

    def credit(self, firm: CounterPartyId, reference: str) -> Cents:
        """How much of one receipt or withheld payout is still the firm's credit."""
        return self.credits.get(firm, {}).get(reference, Credit(0)).amount

    def owner_of(self, reference: str) -> CounterPartyId:
        """The firm that has credit from this receipt or withheld payout. Blank if none is left."""
        return next((firm for firm, own in self.credits.items() if reference in own), "")

    def rename(self, quoted: InvoiceId, invoice_id: InvoiceId) -> None:
        """Let receipts that quoted one of upstream's invoices count for the invoice into which it was netted."""
        if quoted in self.quoted or quoted in self._market.scenario.named:
            self.quoted.add(invoice_id)
        if quoted in self.awaited:
            self.awaited[invoice_id] = (*self.awaited.get(invoice_id, ()), *self.awaited[quoted])
        self.forget(quoted)

    def forget(self, invoice_id: InvoiceId) -> None:
        self.awaited.pop(invoice_id, None)
        self.quoted.discard(invoice_id)

    def _add(self, firm: CounterPartyId, reference: str, amount: Cents, **origin: Any) -> None:
        own = self.credits[firm] = dict(self.credits.get(firm, ()))
        before = own.get(reference)
        if left := amount + (before.amount if before else 0):
            own[reference] = before._replace(amount=left) if before else Credit(left, **origin)
        elif before:
            del own[reference]
        if not own:
            del self.credits[firm]

    @applies
    def _reported(self, event: ReceiptReported) -> None:
        self.uncleared[event.receipt_id] = event
        self.quoted.update(event.quotes)

    @applies
    def _booked(self, event: ReceiptBooked) -> None:
        receipt = self.uncleared.pop(event.receipt_id)
        if event.counter_party:
            origin = {"is_ach": receipt.method == "ach", "participant_id": receipt.participant_id}
            self._add(event.counter_party, event.receipt_id, event.amount, **origin)
        else:
            self.suspense[event.receipt_id] = Suspended(receipt, event.likely_payers)
        for invoice_id in event.awaits:
            self.awaited[invoice_id] = (*self.awaited.get(invoice_id, ()), event.counter_party)

    @applies
    def _matched(self, event: ReceiptMatched) -> None:
        receipt, _ = self.suspense.pop(event.receipt_id)
        origin = {"is_ach": receipt.method == "ach", "participant_id": event.participant_id}
        self._add(event.counter_party, event.receipt_id, event.amount, **origin)

    @applies
    def _undone(self, event: ReceiptUndone) -> None:
        if event.counter_party:
            self._add(event.counter_party, event.receipt_id, -event.amount)
        self.uncleared.pop(event.receipt_id, None)
        self.suspense.pop(event.receipt_id, None)

    @applies
    def _withheld(self, event: AnyPayout) -> None:
        for payee, amount in event.withheld.items():
            firm = self._market.counter_party(payee)
            self._add(firm, event.payout_id(payee), amount, is_withheld=True, participant_id=payee)

    @applies
    def _refunded(self, event: CreditRefunded) -> None:
        self._add(event.counter_party, event.reference, -event.amount)

    @applies
    def _security_changed(self, event: SecurityChanged) -> None:
        if event.credit_reference:
            self._add(event.counter_party, event.credit_reference, -event.amount)

    @applies
    def _escrow_changed(self, event: EscrowChanged) -> None:
        if event.credit_reference:
            self._add(event.counter_party, event.credit_reference, -event.amount)

    @applies
    def _recovered(self, event: WriteOffRecovered) -> None:
        payment = event.payment
        self._add(self._market.counter_party(payment.participant_id), payment.reference, -payment.amount)

    @applies
    def _used(self, event: PaymentsApplied | PaymentsReversed) -> None:
        for payment in event.payments:
            if payment.means in ("receipt", "credit", "withheld"):
                amount = payment.amount if isinstance(event, PaymentsReversed) else -payment.amount
                self._add(self._market.counter_party(payment.participant_id), payment.reference, amount)
