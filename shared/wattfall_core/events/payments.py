"""What payments records. Each movement of money carries its ledger postings: debits positive, credits negative."""

from datetime import date
from typing import Annotated, Literal, get_args

from wattfall_core.events.bank import PayoutBounced, PayoutResent
from wattfall_core.events.base import Event
from wattfall_core.events.billing import Charge, Cycle, CycleKind
from wattfall_core.events.inputs.cash import SecurityForm
from wattfall_core.events.securitization import EscrowChanged, EscrowMeans
from wattfall_core.model import OR_COLUMN, CounterPartyId, CycleId, Instant, InvoiceId, Model, ParticipantId
from wattfall_core.money import Cents, Price
from wattfall_core.times import Month
from wattfall_core.trace import Trace

Postings = dict[str, Cents]
Means = Literal["receipt", "credit", "scenario", "netting", "withheld", "write_off"] | SecurityForm | EscrowMeans
CountsAs = Literal["paid", "paid_late", "drawn", "offset", "recovered", "written_off"]
ClaimSource = Literal["card_refund", "balancing_refund", "uplift", "recovery", "financing", "securitization"]
SECURITY_FORMS: tuple[SecurityForm, ...] = get_args(SecurityForm)  # in the order in which they are drawn


class CycleOpened(Event):
    """A cycle's invoices entered the ledger, and can be paid."""

    cycle: Cycle
    postings: Postings


class Interest(Model):
    """What a firm's cash security earned in a month. `trace` has the whole, of which a correction books a part."""

    month: Month
    annual_percent: Price
    average_balance: Cents
    trace: Trace


class SecurityChanged(Event):
    """A firm's security was posted, was returned, earned interest or expired.

    A return takes first from its instrument or from what has its own expiry, and a draw from what expires soonest.
    With `credit_reference`, the cash comes out of the firm's credit of that name, or goes into it.
    """

    security_id: str
    counter_party: CounterPartyId
    form: SecurityForm
    amount: Cents
    expires: date | None = None
    expired: bool = False
    corrected: bool = False  # it was never held, so nothing goes back to the firm
    with_escrow: bool = False  # it went into an escrow as a late top-up, or came out of one at a close-out
    credit_reference: str = ""
    instrument: str = ""
    interest: Interest | None = None
    postings: Postings


class CreditRefunded(Event):
    """A firm's own money goes back to it through the bank. `reference` names the credit that it leaves."""

    decision_id: str
    counter_party: CounterPartyId
    payee: ParticipantId
    reference: str
    amount: Cents
    source: Literal["overpayment", "security_return", "held_payout", "close_out"]
    part: int = 0  # counted from 1, where one decision pays back several credits
    postings: Postings

    @property
    def payout_id(self) -> str:
        return f"refund-{self.decision_id}.{self.part}" if self.part else f"refund-{self.decision_id}"


class ReceiptBooked(Event):
    """A receipt became its payer's credit, or with no counter-party, went to suspense."""

    receipt_id: str
    counter_party: CounterPartyId = ""
    amount: Cents
    awaits: tuple[InvoiceId, ...] = ()  # invoices that it names and that have not come yet
    likely_payers: tuple[ParticipantId, ...] = ()
    postings: Postings


class ReceiptMatched(Event):
    """A receipt left suspense, and became its payer's credit."""

    receipt_id: str
    participant_id: ParticipantId
    counter_party: CounterPartyId
    amount: Cents
    postings: Postings


class ReceiptUndone(Event):
    """A receipt was taken back out of its payer's credit or of suspense: it was returned, or was never ours."""

    receipt_id: str
    counter_party: CounterPartyId = ""
    amount: Cents
    cause: Literal["returned", "dismissed", "corrected"]
    postings: Postings


class Payment(Model):
    """Money applied to one invoice. `reference` is the receipt, the netted invoice, the payout or the decision."""

    invoice_id: InvoiceId
    cycle_id: CycleId
    participant_id: ParticipantId
    amount: Cents
    left: Cents
    means: Means
    counts_as: CountsAs
    reference: str = ""
    good_at: Instant | None = None  # on an overdue invoice, when the bank had the money, if that was before now
    escrow: Charge | Literal[""] = ""  # the charge whose escrow it was drawn from

    @property
    def is_draw(self) -> bool:
        """Whether it was drawn from ordinary security."""
        return self.means in SECURITY_FORMS


class PaymentsApplied(Event):
    """Money was applied to invoices: receipts, credit, security that was drawn, or offsets."""

    payments: tuple[Payment, ...]
    postings: Postings


class PaymentsReversed(Event):
    """The payments made from a receipt were undone. Each `amount` is owed again, and counts as one made now would.

    Where the money has been paid out, the payout stands as the operator's advance.
    """

    receipt_id: str
    payments: tuple[Payment, ...]
    advances: dict[CycleId, Cents] = {}
    postings: Postings


class CycleReopened(Event):
    """A cycle that had left the books is back, since a payment in it is to be undone."""

    cycle: Cycle
    payouts: int
    fundings: int


class CycleFellDue(Event):
    """A cycle's payment deadline passed. `short_pays` is what each invoice still lacked."""

    cycle_id: CycleId
    short_pays: dict[InvoiceId, Cents] = {}


class CycleCutOff(Event):
    """Collection for a cycle ended. What is unpaid is cut from its payees (`cuts`), or in uplift stays `reserved`."""

    cycle_id: CycleId
    cuts: dict[str, Cents] = {}
    reserved: Cents = 0
    trace: Trace | None = None
    postings: Postings


class Payout(Event):
    """The `number`th payout from a cycle's cash, by payee. `withheld` is the part that is kept against debts."""

    cycle_id: CycleId
    number: int
    amounts: Annotated[dict[str, Cents], OR_COLUMN]
    withheld: dict[ParticipantId, Cents] = {}
    trace: Trace
    postings: Postings

    def payout_id(self, payee: str) -> str:
        return f"{self.cycle_id}.P{self.number}.{payee}"


class PayeesPaid(Payout):
    """A cycle's payees were paid their invoices, less any cut."""

    source: CycleKind


class ClaimsPaid(Payout):
    """Payees that were cut were paid on their claims, with money from `source`."""

    source: ClaimSource


class FundersRepaid(Payout):
    """Those who funded a cycle's claims were repaid, from what was recovered of the debt."""

    source: Literal["funder_repayment"] = "funder_repayment"
    funding: int  # which of the cycle's fundings, counted from 0


class FundingDelivered(Event):
    """Cash moved from the cycle that raised it to the cycle whose claims it funds. Its bearers get rights."""

    funder_id: CycleId
    cycle_id: CycleId
    source: ClaimSource
    bearers: Annotated[dict[ParticipantId, Cents], OR_COLUMN]
    postings: Postings


class FinancingReceived(Event):
    """A lender's money entered a cycle, and the lender has a right to it."""

    cycle_id: CycleId
    financier: str
    amount: Cents
    postings: Postings


class LossBorne(Event):
    """A debt was written off, and these claims and rights to repayment fell with it.

    `rights` go by funding, and `reserved` returns to those cycles.
    """

    cycle_id: CycleId
    rights: dict[int, dict[ParticipantId, Cents]] = {}
    claims: dict[str, Cents] = {}
    reserved: dict[CycleId, Cents] = {}
    bearer: ParticipantId = ""  # whose uplift invoice that was reserved on
    postings: Postings


class WriteOffRecovered(Event):
    """A firm's money paid debt that had been written off. What fell with that debt stands again, to be paid from it."""

    payment: Payment
    rights: dict[int, dict[ParticipantId, Cents]] = {}
    claims: dict[str, Cents] = {}
    reserved: dict[CycleId, Cents] = {}
    postings: Postings


class BalancesBroughtForward(Event):
    """The claims and rights of a cycle that earlier books paid out were entered in these."""

    cycle_id: CycleId
    claims: dict[ParticipantId, Cents] = {}
    rights: dict[date, dict[ParticipantId, Cents]] = {}
    last_uplift: date | None = None
    postings: Postings


class RecoveriesReleased(Event):
    """Money recovered for a cycle may now be paid on: what came from each debtor before its day in `before`."""

    cycle_id: CycleId
    before: dict[CounterPartyId, date]
    amount: Cents


class Need(Model):
    """What refunds and uplift may still fund of a cycle's claims."""

    cycle_id: CycleId
    kind: CycleKind
    due_date: date
    amount: Cents


class DefaultsChanged(Event):
    """The unfunded claims or the defaulters changed.

    It gives all needs, oldest first, and every counter-party with an invoice unpaid past its cut-off. One whose debt
    was written off stays among them until the claims that it left are met.
    """

    needs: tuple[Need, ...] = ()
    defaulters: tuple[CounterPartyId, ...] = ()
    unremitted: tuple[Need, ...] = ()  # the needs of securitization charges, which only later ones fund


AnyPayout = PayeesPaid | ClaimsPaid | FundersRepaid
Disbursement = AnyPayout | CreditRefunded  # whatever the bank is then told to pay
MoneyMoved = (
    CycleOpened
    | SecurityChanged
    | EscrowChanged
    | ReceiptBooked
    | ReceiptMatched
    | ReceiptUndone
    | PaymentsApplied
    | PaymentsReversed
    | FinancingReceived
    | LossBorne
    | WriteOffRecovered
    | BalancesBroughtForward
    | CycleCutOff
    | FundingDelivered
    | Disbursement
    | PayoutBounced
    | PayoutResent
)
