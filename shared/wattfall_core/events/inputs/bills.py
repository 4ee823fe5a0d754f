"""What ERCOT sends a firm, as its files say it: statements, invoices, DAM awards and its credit report's figures.

Only a desk takes these. Nothing in them is interpreted yet, so a firm can remap a code without reading them again.
"""

from datetime import date
from typing import ClassVar

from wattfall_core.events.inputs.base import Input
from wattfall_core.model import Model, ParticipantId, Point
from wattfall_core.money import Cents, Energy, Price


class BillingDetail(Model):
    """A charge type's whole `amount` in one version, and the change that it `billed`."""

    channel: str
    amount: Cents | None = None
    billed: Cents | None = None


class BilledLine(Model):
    """One ChargeType of a statement, with its intervals as columns."""

    code: str
    details: tuple[BillingDetail, ...] = ()
    count: int | None = None  # NumberOfIntervals
    numbers: tuple[int, ...] = ()
    endings: tuple[str, ...] = ()
    values: tuple[Cents, ...] = ()


class EarlierVersion(Model):
    """One History of a statement."""

    channel: str = ""
    total: Cents | None = None
    invoice_number: str = ""


class Bill(Model):
    """What a statement and an invoice share. The desk finds the `participant_id` that the `account` stands for."""

    rank: ClassVar[int] = 54
    revisable: ClassVar[bool] = True

    account: str
    name: str
    participant_id: ParticipantId
    issued: date


class StatementReceived(Bill, Input):
    """One of ERCOT's statements. A channel is a decimal without trailing zeros."""

    statement_id: str
    market_type: str
    statement_type: str
    operating_day: date
    channel: str
    lines: tuple[BilledLine, ...]
    history: tuple[EarlierVersion, ...]
    total: Cents
    net: Cents

    @property
    def key(self) -> str:
        return f"{self.statement_id} {self.account} {self.market_type} {self.operating_day} {self.channel}"


class InvoicedStatement(Model):
    statement_id: str
    statement_type: str
    operating_day: date
    channel: str
    amount: Cents


class InvoiceRun(Model):
    """Some lines of a group, and the subtotal that closes them."""

    group: str
    lines: tuple[InvoicedStatement, ...]
    subtotal: Cents


class InvoiceReceived(Bill, Input):
    """One of ERCOT's Settlement Invoices. Its schema lets the total be any text, and one that is no amount is None."""

    invoice_number: str
    due: date
    payout: date
    runs: tuple[InvoiceRun, ...]
    total: Cents | None

    @property
    def key(self) -> str:
        return f"{self.invoice_number} {self.account}"

    @property
    def amount(self) -> Cents:
        return sum(it.subtotal for it in self.runs) if self.total is None else self.total


class DamAward(Model):
    """One hour of an award. One that names a `resource` has no `point` until the desk has found it."""

    participant_id: ParticipantId
    determinant: str
    hour: int  # hours elapsed since midnight
    power: Energy
    point: Point = ""
    sink: Point = ""
    resource: str = ""
    price: Price | None = None  # DASPP, or a path's DAOBLPR, where the award gives it


class DamAwardsReceived(Input):
    """All of a day's DAM awards that a folder holds."""

    rank = 54
    revisable = True

    day: date
    awards: tuple[DamAward, ...]

    @property
    def key(self) -> str:
        return self.day.isoformat()


class CreditFigureReported(Input):
    """One figure of ERCOT's credit report. It is only compared with ours, and changes none."""

    rank = 54
    revisable = True
    key_column = "component"

    day: date
    counter_party: str = ""
    component: str
    amount: Cents

    @property
    def key(self) -> str:
        return f"{self.day} {self.component}"


class CodeMapped(Input):
    """How to read one of ERCOT's words: a charge code, a statement type, an account, a resource or a figure."""

    rank = 54
    revisable = True
    key_column = "ercot_code"

    ercot_code: str
    read_as: str

    @property
    def key(self) -> str:
        return self.ercot_code.upper()
