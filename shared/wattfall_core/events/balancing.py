"""What balancing and uplift record, apart from their invoices."""

from datetime import date
from typing import Annotated, Literal

from wattfall_core.events.base import Event
from wattfall_core.model import OR_COLUMN, Instant, Model, ParticipantId
from wattfall_core.money import Cents, Energy, Price, summed
from wattfall_core.times import Month

AccountRun = Literal["initial", "true_up", "resettlement"]


class SettledHour(Model):
    """One hour's congestion rent, with the CRR charges and credits set against it.

    `excess` is rent + charges − credits. A negative one is borne by the holders in `shortfalls`.
    """

    hour_start: Instant
    revision: int = 0
    basis: Literal["positions", "upstream"] = "positions"
    rent: Cents
    charges: Cents
    credits: Cents
    excess: Cents
    charged: dict[ParticipantId, Cents] = {}
    credited: dict[ParticipantId, Cents] = {}
    shortfalls: dict[ParticipantId, Cents] = {}
    left_out: tuple[ParticipantId, ...] = ()  # holders whose CRRs had a value, and that upstream's totals lack
    amounts: dict[str, dict[ParticipantId, Cents]] | None = None  # charges less credits by charge type, if known
    on_statements: bool = False  # its rent is from the statements service, which bills its amounts

    @property
    def to_account(self) -> Cents:
        """The excess if positive. Where statements bill the hour, also a shortfall that no holder bears."""
        return self.excess + sum(self.shortfalls.values()) if self.on_statements else max(self.excess, 0)


class CongestionSettled(Event):
    """A day's CRRs were settled against its congestion rent, hour by hour.

    The hours enter the balancing account of `month`: their own, unless that has closed for good. Of an hour that is
    settled again, only the difference from its figures in `replaced` enters. Hours that are on statements enter with
    CongestionBilled instead.
    """

    day: date
    month: Month
    hours: tuple[SettledHour, ...]
    replaced: tuple[SettledHour, ...] = ()

    @property
    def on_statements(self) -> bool:
        return self.hours[0].on_statements

    @property
    def to_account(self) -> Cents:
        return sum(it.to_account for it in self.hours) - sum(it.to_account for it in self.replaced)

    @property
    def shortfalls(self) -> dict[ParticipantId, Cents]:
        """The change in what each holder has borne."""
        signed = [*((1, hour) for hour in self.hours), *((-1, hour) for hour in self.replaced)]
        return summed((holder, sign * part) for sign, hour in signed for holder, part in hour.shortfalls.items())


class CongestionBilled(Event):
    """A DAM statement has billed a day's settled hours, or their change, which now enters the account of `month`."""

    day: date
    month: Month
    to_account: Cents
    shortfalls: dict[ParticipantId, Cents] = {}


class MonthDeferred(Event):
    """A month's CARD and close were put off, because its load has not come."""

    month: Month


class MonthClosed(Event):
    """A month's CRR balancing account was closed and shared out.

    `account` is the sum of the four amounts after it. `fund` is what stays; below zero, a deficit.
    """

    month: Month
    revenue: Cents = 0
    card_refund: Cents = 0
    account: Cents = 0
    to_holders: Cents = 0
    balancing_refund: Cents = 0
    to_fund: Cents = 0
    to_load: Cents = 0
    fund: Cents = 0


class AccountShared(Event):
    """One run of a month's balancing account that can be trued up and resettled. Its amounts are the month's whole.

    `account` and `opening_fund` = `refunded`, `allocated` and `closing_fund`, less `overflow`.
    """

    month: Month
    run: AccountRun
    number: int  # counted from 1 for each month
    opening_fund: Cents
    fund_cap: Cents
    account: Cents
    shortfalls: Cents
    refunded: dict[ParticipantId, Cents]  # to holders
    allocated: Annotated[dict[ParticipantId, Cents], OR_COLUMN]  # to load, before `claims_refund` is deducted
    claims_refund: Cents = 0
    closing_fund: Cents
    overflow: Cents = 0  # of the changes in `closing_fund`, what load took because the fund of the day could not
    to_fund: Cents  # what this run added to the fund of the day
    fund: Cents  # that fund afterwards
    load: Annotated[dict[ParticipantId, Energy], OR_COLUMN] = {}  # the weights of `allocated`
    load_basis: str = ""

    @property
    def cycle_id(self) -> str:
        """That of this run's invoices, if it has any."""
        return f"balancing-{self.month}" + (f"-v{self.number}" if self.number > 1 else "")


class RevenueShared(Event):
    """A month's auction revenue was allocated to QSEs (CARD). `allocated` is each one's total, before any deduction."""

    month: Month
    pools: dict[str, Cents]
    allocated: Annotated[dict[ParticipantId, Cents], OR_COLUMN]
    final: bool = False
    true_ups: int = 0  # how many have been invoiced


class AdminFeeAssessed(Event):
    """Each QSE's whole administrative fee for an operating day. It replaces any earlier one for that day."""

    day: date
    rate: Price
    fees: dict[ParticipantId, Cents]
