"""The market's rules, and who and what is in it."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import date, datetime, time
from functools import cached_property
from operator import attrgetter
from typing import Literal

from wattfall_core.events.inputs.base import Input, Mention
from wattfall_core.model import CounterPartyId, InvoiceId, ParticipantId, Point
from wattfall_core.parameters import Parameters, ParametersFrom
from wattfall_core.times import Month, day_of

Role = Literal["qse", "crrah", "trustee"]  # a trustee only receives the securitization charges

CalendarKind = Literal[
    "dam", "rtm", "settlement", "admin_fee", "auction", "card", "card_true_up", "balancing", "uplift", "late_fee"
]
MONTHLY_KINDS = ("card", "card_true_up", "balancing", "late_fee")
ADDRESS = ("street", "city", "state", "postal_code", "country")
_SINCE = attrgetter("since")


class RulesAdopted(Input):
    """The market's resolved parameters and holidays. A later one governs what is decided after it."""

    rank = 0
    revisable = True

    market: str
    rulebook: str
    periods: tuple[ParametersFrom, ...]
    sections: dict[str, str]
    bank_holidays: tuple[date, ...]
    business_holidays: tuple[date, ...]

    @property
    def key(self) -> str:
        return "rules"

    def content(self) -> bytes:
        """Without the citations, so that a release's further parameter at its default is no change of rules."""
        return self.__pydantic_serializer__.to_json(self, exclude={"source", "sections"}, exclude_defaults=True)

    def parameters_on(self, day: date) -> Parameters:
        if len(self.periods) == 1:  # as in most markets, whose rules ask many times in each turn
            return self.periods[0].parameters
        return self.periods[bisect_right(self.periods, day, key=_SINCE) - 1].parameters

    def effective_time(self, offered: Input) -> datetime | None:
        """When an input takes effect, given the opening time of its day. None is from the market's start."""
        when = offered.effective(self.periods[0].parameters.opening_time)
        if when is None or len(self.periods) == 1:
            return when
        return offered.effective(self.parameters_on(day_of(when)).opening_time)


class ScenarioSet(Input):
    """For studies: whether invoices count as paid on time with no receipt, and which firms stop paying when."""

    rank = 1
    revisable = True
    answered_by = ("payments",)

    pay_on_time: bool = False
    stops_paying: dict[CounterPartyId, date] = {}
    named_invoices: tuple[InvoiceId, ...] = ()  # those that a receipt names, whenever it comes
    is_assumed: bool = False  # by a what-if, on a copy of the books, where no second person could confirm it

    @property
    def key(self) -> str:
        return "scenario"

    @cached_property
    def named(self) -> frozenset[InvoiceId]:
        return frozenset(self.named_invoices)


class OperatorDescribed(Input):
    """Who issues the invoices, and the account that they are paid to."""

    rank = 1
    revisable = True
    answered_by = ("payments",)

    name: str = ""
    bank_name: str = ""
    routing_number: str = ""
    account_number: str = ""
    street: str = ""
    city: str = ""
    state: str = ""
    postal_code: str = ""
    country: str = ""
    bank_time_zone: str = ""  # like America/New_York, for the times in the bank's files

    @property
    def key(self) -> str:
        return "operator"

    @property
    def address(self) -> dict[str, str]:
        return {name: text for name in ADDRESS if (text := getattr(self, name))}


class ControlsSet(Input):
    """The safeguards on money that the market has asked for. A market that never set them has none."""

    rank = 1
    revisable = True
    answered_by = ("payments",)

    enabled: bool = False
    release_approval: bool = False  # whether a release needs a second person
    bank_report_due: time | None = None  # by when the bank's report of the day before must have come

    @property
    def key(self) -> str:
        return "controls"


class ParticipantRegistered(Input):
    """A QSE or a CRR account holder, with the firm (counter-party) that answers for its credit."""

    rank = 2
    revisable = True
    answered_by = ("payments",)
    key_column = "participant_id"
    sent_by = "upstream"

    participant_id: ParticipantId
    name: str
    role: Role
    counter_party: CounterPartyId
    bank_details: dict[str, str] = {}
    address: dict[str, str] = {}  # by the names in ADDRESS

    @property
    def key(self) -> str:
        return self.participant_id

    def mentions(self) -> Iterator[Mention]:
        return iter(())


class PointListed(Input):
    """A settlement point, with its zone and the `proxy` whose prices stand in where it has none."""

    rank = 3
    revisable = True
    key_column = "point"
    sent_by = "upstream"

    point: Point
    zone: str = ""
    proxy: Point = ""

    @property
    def key(self) -> str:
        return self.point


class DatesPublished(Input):
    """A line of a published Settlement Calendar, which overrides the computed dates.

    A monthly kind is named by its period, and any other by its invoice date and the period that it has.
    """

    rank = 4
    revisable = True
    key_column = "kind"
    sent_by = "operator"
    to_undo = "put it back with the right dates"

    kind: CalendarKind
    period: Month = ""
    invoice_date: date
    due_date: date
    payout_date: date

    @property
    def key(self) -> str:
        return calendar_key(self.kind, self.period, self.invoice_date)

    def figures(self) -> object:
        return self.due_date


def calendar_key(kind: CalendarKind, period: Month, invoice_date: date) -> str:
    return f"{kind} {period}" if kind in MONTHLY_KINDS else f"{kind} {invoice_date} {period}".rstrip()
