"""Invoices, and the cycles in which they are paid."""

from datetime import date
from typing import Annotated, Literal, get_args

from wattfall_core.events.base import Event
from wattfall_core.model import OR_COLUMN, CycleId, InvoiceId, Model, ParticipantId
from wattfall_core.money import Cents
from wattfall_core.trace import Trace

SecuritizationKind = Literal["securitization_default", "securitization_uplift", "securitization_reallocation"]
SECURITIZATION_KINDS = get_args(SecuritizationKind)  # their invoices never net with others
Charge = Literal["default", "uplift"]
# The kinds that are the charges themselves. Each has an escrow, and later charges fund what it leaves uncollected.
CHARGE_OF: dict[str, Charge] = {"securitization_default": "default", "securitization_uplift": "uplift"}
CycleKind = Literal[
    "dam", "rtm", "settlement", "admin_fee", "auction", "card", "balancing", "uplift", "late_fee", SecuritizationKind
]
EnergyKind = Literal["dam", "rtm", "settlement"]
ENERGY_KINDS = get_args(EnergyKind)  # a settlement invoice nets a day's DAM and RTM amounts
# Refunds or uplift can fund their claims, and their debts bear late fees.
FUNDED_KINDS = (*ENERGY_KINDS, "uplift")
# Wattfall issues these itself, and their invoices' ids start with the kind.
ISSUED_KINDS = (
    "settlement",
    "admin_fee",
    "auction",
    "card",
    "balancing",
    "uplift",
    "late_fee",
    "correction",
    *SECURITIZATION_KINDS,
)

# The operator's own accounts. They can hold a claim as a participant does, so the prefix keeps their ids apart.
FEES = "operator:fees"
BALANCING_ACCOUNT = "operator:balancing_account"
AUCTION_REVENUE = "operator:auction_revenue"
RESALE_PROCEEDS = "operator:resale_proceeds"  # of repossessed CRRs, until they are applied
ADVANCE = "operator:advance"
LENDER = "operator:lender"
EARLIER_BOOKS = "operator:earlier_books"
FUNDS = (FEES, BALANCING_ACCOUNT, AUCTION_REVENUE, RESALE_PROCEEDS)


def is_operator(claimant: str) -> bool:
    """Whether a claimant is one of the operator's own accounts, and no participant."""
    return claimant.startswith("operator:")


def invoice_id_in(cycle_id: CycleId, participant_id: ParticipantId) -> InvoiceId:
    return f"{cycle_id}.{participant_id}"


class Invoice(Model):
    """One participant's invoice in a cycle. A positive amount is owed to the operator, and a negative one by it."""

    invoice_id: InvoiceId
    participant_id: ParticipantId
    amount: Cents
    rmr: Cents = 0
    admin_fee: Cents = 0


class Funding(Model):
    """Money that one cycle raises for the claims of another, and who bears it."""

    cycle_id: CycleId
    amount: Cents
    bearers: Annotated[dict[ParticipantId, Cents], OR_COLUMN]


class Cycle(Model):
    """Invoices that are paid together. They sum to what the operator's funds keep plus what the cycle funds."""

    cycle_id: CycleId
    kind: CycleKind
    period: str = ""
    invoice_date: date
    due_date: date
    payout_date: date
    long_term: bool = False  # its payment is deferred, and counts in DIE
    final: bool = False  # a true-up of CARD or of the balancing account
    resettlement: bool = False  # of the balancing account
    carried_over: bool = False  # from earlier books, which paid it out
    invoices: tuple[Invoice, ...]
    statements: tuple[InvoiceId, ...] = ()  # upstream's invoices, where these net them
    batches: tuple[str, ...] = ()  # the versions of days' statements that they net too
    keeps: dict[str, Cents] = {}  # negative where a fund pays in
    funds: tuple[Funding, ...] = ()


class Item(Model):
    """One line on a cycle's invoices. A recipient's items sum to its invoice."""

    description: str
    period: str = ""  # a month or an operating day
    amounts: dict[ParticipantId, Cents]
    batch: str = ""  # if it is a statement: the start of its id, and its version
    number: int = 0


class CycleInvoiced(Event):
    """A service issued invoices, for payments to collect. `trace` explains each recipient's amount."""

    issuer: str
    cycle: Cycle
    items: tuple[Item, ...] = ()
    trace: Trace | None = None
