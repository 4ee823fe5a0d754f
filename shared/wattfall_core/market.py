"""What every service knows: the time, the rules, and who and what is in the market."""

from collections.abc import Mapping
from datetime import UTC, date, datetime
from typing import Any, TypeVar

from wattfall_core.calendars import Calendar
from wattfall_core.events.bidding import BidLimitExceeded, ResultsPosted
from wattfall_core.events.controls import ChangeConfirmed, CoverCheckDue, CoverRequested, GuardedRecord
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.bidding import AuctionAnnounced
from wattfall_core.events.inputs.desk import DeskOpened
from wattfall_core.events.inputs.market import (
    ControlsSet,
    DatesPublished,
    OperatorDescribed,
    ParticipantRegistered,
    PointListed,
    RulesAdopted,
    ScenarioSet,
)
from wattfall_core.events.turns import JobDue, TurnOpened
from wattfall_core.model import CounterPartyId, ParticipantId, Point
from wattfall_core.parameters import Parameters
from wattfall_core.state import State, applies
from wattfall_core.times import day_of

BANK_DETAILS = ("bank_name", "routing_number", "account_number")
_Record = TypeVar("_Record", bound=GuardedRecord)


def until_confirmed(controls: ControlsSet, known: _Record, sent: _Record) -> _Record:
    """The master data in force once `sent` has come to replace `known`.

    Under dual control, a change that could misdirect money (bank details, the controls themselves, a scenario that
    pays) keeps its known value until a second person confirms it. The rest of `sent` applies at once.
    """
    kept: dict[str, Any] = {}
    if isinstance(sent, ControlsSet):
        kept = _safeguards_on(controls)
    elif isinstance(sent, ScenarioSet) and isinstance(known, ScenarioSet):
        # A scenario pays invoices with money that never came, and a release would send that on to the payees.
        if controls.enabled and not (known.pay_on_time or sent.is_assumed):
            kept = {"pay_on_time": False}
    elif controls.enabled:
        names = ("bank_details",) if isinstance(sent, ParticipantRegistered) else BANK_DETAILS
        kept = {name: getattr(known, name) for name in names}
    return sent.model_copy(update=kept) if kept else sent  # type: ignore[return-value]


def _safeguards_on(controls: ControlsSet) -> dict[str, Any]:
    """The controls that are on. One person may turn one on, but it takes two to change it, or one could evade it."""
    if not (controls.enabled or controls.release_approval):
        return {}
    return {name: value for name, value in controls if name != "source" and value not in (False, None)}


def with_proxies(point: Point, points: Mapping[Point, PointListed]) -> list[Point]:
    """The point, its proxy, that one's proxy and so on: the order in which to look for its price."""
    chain = {point: None}
    while (listed := points.get(point)) and listed.proxy and listed.proxy not in chain:
        chain[point := listed.proxy] = None
    return list(chain)


class Market(State):
    """The clock, the rules and the master data, as of the event being applied. Each service has one.

    Rules take the time from `now` and `today`, never from the machine, and their numbers from `parameters`.
    """

    def __init__(self) -> None:
        self.now = datetime.min.replace(tzinfo=UTC)
        self.today = date.min
        self.first_day: date | None = None
        self.last_job: JobDue | None = None
        self.rules: RulesAdopted | None = None
        self.calendar = Calendar()
        self.scenario = ScenarioSet(source=Source(file=""))
        self.operator = OperatorDescribed(source=Source(file=""))
        self.controls = ControlsSet(source=Source(file=""))
        self.desk: DeskOpened | None = None  # if the books are one firm's
        self.published: dict[str, DatesPublished] = {}
        self.participants: dict[ParticipantId, ParticipantRegistered] = {}
        self.members: dict[CounterPartyId, set[ParticipantId]] = {}
        self.points: dict[Point, PointListed] = {}
        self.closing: dict[str, date] = {}  # the auctions that are still to be cleared here, and from which day
        self.cover_checks: dict[str, CoverCheckDue] = {}  # by decision: those that intake has yet to open a turn for

    @property
    def parameters(self) -> Parameters:
        """The parameters in force today."""
        return self.parameters_on(self.today)

    def parameters_on(self, day: date) -> Parameters:
        assert self.rules is not None, "the first turn adopts the rules"
        return self.rules.parameters_on(day)

    def section(self, parameter: str) -> str:
        """The section of the Protocols that the rulebook cites for a parameter. Blank if the rules predate it."""
        return self.rules.sections.get(parameter, "") if self.rules else ""

    def counter_party(self, participant_id: ParticipantId) -> CounterPartyId:
        """The firm that answers for a participant's credit.

        Blank for the operator's own accounts, and for a bearer whom a forecast cannot name.
        """
        participant = self.participants.get(participant_id)
        return participant.counter_party if participant else ""

    def priced_as(self, point: Point) -> list[Point]:
        """The settlement points at which to look for a point's price, in order: itself, then its proxies."""
        return with_proxies(point, self.points)

    @applies
    def _turn_opened(self, event: TurnOpened) -> None:
        self.now, self.today = event.time, day_of(event.time)
        self.first_day = self.first_day or self.today

    @applies
    def _job_due(self, event: JobDue) -> None:
        if not event.again:
            self.last_job = event

    @applies
    def _rules_adopted(self, event: RulesAdopted) -> None:
        self.rules = event
        self.calendar = Calendar(event.bank_holidays, event.business_holidays)

    @applies
    def _scenario_set(self, event: ScenarioSet) -> None:
        self.scenario = until_confirmed(self.controls, self.scenario if self.last_job else event, event)

    @applies
    def _participant_registered(self, event: ParticipantRegistered) -> None:
        known = self.participants.get(event.participant_id, event)
        self.participants[event.participant_id] = until_confirmed(self.controls, known, event)
        self.members.setdefault(event.counter_party, set()).add(event.participant_id)

    @applies
    def _desk_opened(self, event: DeskOpened) -> None:
        self.desk = event

    @applies
    def _point_listed(self, event: PointListed) -> None:
        self.points[event.point] = event

    @applies
    def _operator_described(self, event: OperatorDescribed) -> None:
        known = self.operator if self.last_job else event  # what a market opens with is no change
        self.operator = until_confirmed(self.controls, known, event)

    @applies
    def _controls_set(self, event: ControlsSet) -> None:
        self.controls = until_confirmed(self.controls, self.controls, event)

    @applies
    def _change_confirmed(self, event: ChangeConfirmed) -> None:
        self.operator, self.controls = event.operator or self.operator, event.controls or self.controls
        self.scenario = event.scenario or self.scenario
        if event.participant:
            self.participants[event.participant.participant_id] = event.participant

    @applies
    def _cover_requested(self, event: CoverRequested) -> None:
        self.cover_checks[event.decision_id] = CoverCheckDue(source=Source(file="intake"), **dict(event))

    @applies
    def _cover_check_due(self, event: CoverCheckDue) -> None:
        self.cover_checks.pop(event.decision_id, None)

    @applies
    def _dates_published(self, event: DatesPublished) -> None:
        self.published[event.key] = event

    @applies
    def _auction_announced(self, event: AuctionAnnounced) -> None:
        if event.cancelled:
            self.closing.pop(event.auction_id, None)
        else:
            self.closing[event.auction_id] = max(event.bids_close, self.closing.get(event.auction_id, date.min))

    @applies
    def _bid_limit_exceeded(self, event: BidLimitExceeded) -> None:
        self.closing[event.auction_id] = event.deadline

    @applies
    def _results_posted(self, event: ResultsPosted) -> None:
        del self.closing[event.auction_id]
