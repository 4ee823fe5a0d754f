"""The inputs and events that only uplift applies: exemptions, and what the securitization charges rest on."""

from collections.abc import Iterator
from datetime import date, datetime, time
from typing import Literal

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input, Mention
from wattfall_core.events.securitization import Charge
from wattfall_core.model import CounterPartyId, CycleId, ParticipantId
from wattfall_core.money import Cents, Energy
from wattfall_core.times import DAY, Month, at, first_day

Exemption = Literal["clearing_house", "default_charge", "uplift_charge"]
Exclusion = Literal["opted_out", "exempt", "dc_export"]
Shared = Literal["default_uplift", "default_charge", "uplift_charge"]
LoadRun = Literal["initial", "final", "true_up"]


class ParticipantExempted(Input):
    """A participant's activity in some months counts for nothing, in uplift or in one securitization charge."""

    rank = 12
    revisable = True
    key_column = "first_month"
    sent_by = "operator"
    to_undo = "put it back as withdrawn"

    participant_id: ParticipantId
    exemption: Exemption
    first_month: Month
    last_month: Month = ""  # blank if it has no end
    withdrawn: bool = False

    @property
    def key(self) -> str:
        return f"{self.participant_id} {self.exemption} {self.first_month}"

    def covers(self, month: Month) -> bool:
        return not self.withdrawn and self.first_month <= month <= (self.last_month or month)

    def figures(self) -> object:
        return "" if self.withdrawn else self.exemption


class ChargeNoticed(Input):
    """A market notice of TSDCMA, for each month, or of SUCDA, for each day. It holds until the next one's `since`."""

    rank = 12
    revisable = True
    key_column = "effective"
    sent_by = "operator"
    to_undo = "put it back with the amount that should hold from its date"

    charge: Charge
    since: date
    amount: Cents
    trustee: ParticipantId
    announced: date | None = None

    @property
    def key(self) -> str:
        return f"{self.charge} {self.since}"

    def effective(self, opening_time: time) -> datetime | None:
        return at(self.announced, opening_time) if self.announced else None

    def mentions(self) -> Iterator[Mention]:
        yield Mention(self.trustee, self.source, "trustee")

    def figures(self) -> object:
        return self.amount


class ChargeAnnounced(ChargeNoticed):
    """Such a notice on a firm's desk, where nobody is invoiced and no trustee is paid."""

    def mentions(self) -> Iterator[Mention]:
        return iter(())


class DefaultAnnounced(Input):
    """On a desk, what ERCOT has announced of the short-pays that fell due in one month."""

    rank = 22
    revisable = True
    answered_by = ("uplift",)
    key_column = "due_month"
    to_undo = "put it back with 0 short-paid"

    due_month: Month
    short_paid: Cents
    from_plan: Cents = 0  # what a payment plan is expected to bring
    defaulters_mma: Energy | None = None
    due_date: date | None = None
    first_invoice: date | None = None
    announced: date | None = None

    @property
    def key(self) -> str:
        return self.due_month

    @property
    def tspa(self) -> Cents:
        return self.short_paid - self.from_plan

    def effective(self, opening_time: time) -> datetime:
        return at(self.announced or self.due_date or first_day(self.due_month), opening_time)

    def figures(self) -> object:
        return self.short_paid


class ShareAnnounced(Input):
    """On a desk, the firm's and the whole market's MWh in a month, by which something is shared."""

    rank = 22
    revisable = True
    answered_by = ("uplift",)
    key_column = "month"

    month: Month
    share_of: Shared
    firm_mwh: Energy
    market_mwh: Energy

    @property
    def key(self) -> str:
        return f"{self.month} {self.share_of}"


class DailyLoadReported(Input):
    """A QSE's load in an operating day, as one of the day's RTM statements has it."""

    rank = 22
    one_person_withdraws = True
    revisable = True
    key_column = "participant_id"
    sent_by = "upstream"
    to_undo = "put it back with a value of 0"

    day: date
    participant_id: ParticipantId
    run: LoadRun
    energy: Energy

    @property
    def key(self) -> str:
        return f"{self.day} {self.participant_id} {self.run}"

    def effective(self, opening_time: time) -> datetime:
        return at(self.day + DAY)

    def figures(self) -> object:
        return self.energy


class LoadExcluded(Input):
    """A part of a QSE's load in an operating day that bears no uplift charge. Exempt load bears neither charge."""

    rank = 22
    one_person_withdraws = True
    revisable = True
    key_column = "participant_id"
    sent_by = "upstream"
    to_undo = "put it back with a value of 0"

    day: date
    participant_id: ParticipantId
    reason: Exclusion
    energy: Energy

    @property
    def key(self) -> str:
        return f"{self.day} {self.participant_id} {self.reason}"

    def effective(self, opening_time: time) -> datetime:
        return at(self.day + DAY)

    def figures(self) -> object:
        return self.energy


class NewLoadEstimated(Input):
    """The monthly load that a new firm expects, which is the floor of its share in the uplift charge's escrow."""

    rank = 55
    revisable = True
    key_column = "counter_party"
    sent_by = "operator"

    day: date
    counter_party: CounterPartyId
    first_month: Month
    energy: Energy

    @property
    def key(self) -> str:
        return self.counter_party

    def effective(self, opening_time: time) -> datetime:
        return at(self.day, opening_time)


class ChargeShared(Event):
    """A month's default charge or a day's uplift charge was shared, or shared again. Each amount is a whole one."""

    charge: Charge
    period: str  # the month, or the operating day
    number: int = 1  # of the version
    cycle_id: CycleId  # which bills the change from the version before
    mwh: dict[ParticipantId, Energy]
    amounts: dict[ParticipantId, Cents]
