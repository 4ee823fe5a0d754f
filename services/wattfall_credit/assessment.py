"""What an assessment works from: its date and rules, the firms to assess, and the events that it has yet to take in.

Credit reports what moved each exposure. So it holds back a turn's events, applies those of one cause at a time, and
measures the firms after each. The causes then add up to the whole change.
"""

from collections.abc import Collection, Iterable, Iterator
from datetime import date
from typing import Any, get_args

from wattfall_core.events.auctions import AwardsInvoiced, HoldingsOpened, LotsRecorded, OwnershipChanged
from wattfall_core.events.base import Event
from wattfall_core.events.bidding import CreditLocked
from wattfall_core.events.collateral import InstrumentRecorded
from wattfall_core.events.credit import Cause, ExposureAssessed
from wattfall_core.events.forecast import ForecastRevised
from wattfall_core.events.inputs.credit import PricesExcluded, UnbilledEstimated
from wattfall_core.events.inputs.desk import ClearingPricesListed
from wattfall_core.events.inputs.market import ParticipantRegistered, PointListed, RulesAdopted
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.events.payments import (
    CycleFellDue,
    CycleOpened,
    DefaultsChanged,
    MoneyMoved,
    PaymentsApplied,
    PaymentsReversed,
    SecurityChanged,
)
from wattfall_core.events.standing import StandingChanged, Standings
from wattfall_core.events.statements import StatementsIssued
from wattfall_core.events.turns import TurnOpened
from wattfall_core.events.uplift import UpliftEstimated
from wattfall_core.market import Market, with_proxies
from wattfall_core.model import CounterPartyId, Point
from wattfall_core.parameters import Parameters
from wattfall_core.state import Fold, State, applies
from wattfall_core.times import day_of
from wattfall_credit.events import (
    AddersPublished,
    CreditProfiled,
    FactorsPublished,
    FigureStated,
    FirmInvoiceListed,
    LiabilityEstimated,
    LoadZonesListed,
    StatementIssued,
    VolumePriced,
)

# Every event that can move an exposure, by cause, in the order in which they are applied. New parameters come last.
_STAGES: tuple[tuple[Cause, tuple[type[Event], ...]], ...] = (
    ("time", (TurnOpened,)),
    ("rules", (ParticipantRegistered,)),  # it brings the independent amount
    ("prices", (PricesPublished, PointListed, PricesExcluded, AddersPublished, LoadZonesListed)),
    ("awards", (AwardsInvoiced, LotsRecorded, HoldingsOpened, OwnershipChanged, CreditLocked)),
    ("awards", (ClearingPricesListed,)),
    ("invoices", (CycleOpened, FirmInvoiceListed)),
    ("payments", (CycleFellDue, PaymentsApplied, PaymentsReversed, SecurityChanged, DefaultsChanged)),
    ("payments", (StandingChanged,)),
    ("unbilled", (UnbilledEstimated,)),
    ("statements", (StatementIssued, StatementsIssued, LiabilityEstimated, VolumePriced)),
    ("stated", (CreditProfiled, FactorsPublished, FigureStated)),
    ("uplift", (ForecastRevised, UpliftEstimated)),
)
_STAGE_OF = {kind: stage for stage, (_, kinds) in enumerate(_STAGES) for kind in kinds}
# Payouts, claims and the like move only Total Potential Exposure, which counts the invoices that a firm is owed.
_MOVE_ONLY_TPE = set(get_args(MoneyMoved)) - _STAGE_OF.keys()
_STAGE_OF |= dict.fromkeys(_MOVE_ONLY_TPE, _STAGE_OF[PaymentsApplied])
_STAGE_OF[InstrumentRecorded] = _STAGE_OF[SecurityChanged]  # the two must be applied in their order
# The events after which CRRs may have another value. New parameters can move it too.
MOVE_VALUATION: frozenset[type[Event]] = frozenset(
    {kind for cause, kinds in _STAGES if cause in ("time", "prices", "awards") for kind in kinds} - {CreditLocked}
) | {CreditProfiled}


class AsOf(State):
    """The day, parameters, proxies and price exclusions as of which the figures stand.

    `Market` has most of these too, but it changes with each event. This copy changes one cause at a time.
    """

    def __init__(self) -> None:
        self.today = date.min
        self.adopted: Parameters | None = None
        self.exclusions: dict[str, PricesExcluded] = {}  # those in force
        self.profiles: dict[CounterPartyId, CreditProfiled] = {}
        self.standings = Standings()  # it applies each event at once
        self._closed_out: set[CounterPartyId] = set()  # that moves its exposure, so it waits for its cause
        self._listed_points: dict[Point, PointListed] = {}
        self._load_zones: dict[Point, Point] = {}

    @property
    def rules(self) -> Parameters:
        assert self.adopted, "the first turn adopts the rules"
        return self.adopted

    def has_full_tpe(self, firm: CounterPartyId) -> bool:
        """Whether the firm is assessed by the Protocols' whole formula, and not by our simplification."""
        is_profiled = firm in self.profiles and firm not in self._closed_out
        return is_profiled and self.rules.liability_method == "protocols_2026"

    def has_fce_in_force(self, firm: CounterPartyId) -> bool:
        """Whether the firm's CRRs are valued at the published EACP, with no price exclusions and with flowgates."""
        return self.has_full_tpe(firm) and self.rules.fce_method == "protocols_2026"

    def priced_as(self, point: Point) -> list[Point]:
        """The point, its proxies and last its load zone, in the order in which to look for its price."""
        chain = with_proxies(point, self._listed_points)
        if zone := next((self._load_zones[it] for it in chain if it in self._load_zones), ""):
            chain += [it for it in with_proxies(zone, self._listed_points) if it not in chain]
        return chain

    @applies
    def _turn_opened(self, event: TurnOpened) -> None:
        self.today = day_of(event.time)

    @applies
    def _profiled(self, event: CreditProfiled) -> None:
        self.profiles[event.counter_party] = event

    @applies
    def _standing_changed(self, event: StandingChanged) -> None:
        self._closed_out.update([event.counter_party] if event.standing == "closed_out" else ())

    @applies
    def _listed(self, event: PointListed) -> None:
        self._listed_points[event.point] = event

    @applies
    def _zoned(self, event: LoadZonesListed) -> None:
        self._load_zones |= event.zones

    @applies
    def _excluded(self, event: PricesExcluded) -> None:
        if event.is_withdrawn(self.today):
            self.exclusions.pop(event.key, None)
        else:
            self.exclusions[event.key] = event


class OutdatedFirms:
    """The firms whose figures or documents may be out of date. One too many costs work, and changes nothing."""

    def __init__(self) -> None:
        self.to_assess: set[CounterPartyId] = set()
        self.to_show: set[CounterPartyId] = set()  # in the exposure report and its explanation
        self.to_show_by_month: set[CounterPartyId] = set()
        self.to_show_by_basis: set[CounterPartyId] = set()
        self.to_show_returnable: set[CounterPartyId] = set()

    def account_changed(self, firm: CounterPartyId) -> None:
        self.to_assess.add(firm)
        self.to_show.add(firm)
        self.to_show_returnable.add(firm)

    def crrs_changed(self, firms: Iterable[CounterPartyId]) -> None:
        firms = set(firms)
        self.to_assess |= firms
        self.to_show |= firms
        self.to_show_by_month |= firms


class PendingEvents(State):
    """Holds back the events that can move an exposure, and passes them to `fold` by cause.

    Whenever it holds any, credit answers with ExposureAssessed. On a replay, that event is the cue to apply them all.
    """

    def __init__(
        self, market: Market, as_of: AsOf, firms: Collection[CounterPartyId], outdated: OutdatedFirms, fold: Fold
    ) -> None:
        self._market, self._as_of, self._firms, self._outdated, self._fold = market, as_of, firms, outdated, fold
        self._events: dict[int, list[Event]] = {}  # by stage
        self._new_rules: Parameters | None = None
        self._valuing_stages: set[int] = set()  # those with an event that can move a valuation
        self.stage = 0  # the place in the order of causes that `apply_by_cause` has reached

    def __bool__(self) -> bool:
        return bool(self._events or self._new_rules)

    def held(self) -> list[Event]:
        """The events that have yet to be applied, in the order in which they will be."""
        return [event for stage in sorted(self._events) for event in self._events[stage]]

    @property
    def moves_valuation(self) -> bool:
        """Whether applying them can change the value of CRRs."""
        return bool(self._new_rules or self._valuing_stages)

    def hold_with(self, kind: type[Event], digest: Any) -> None:
        """Hold back something that the states apply, in its order among the events of that kind's cause."""
        self._events.setdefault(_STAGE_OF[kind], []).append(digest)
        if kind in MOVE_VALUATION:
            self._valuing_stages.add(_STAGE_OF[kind])

    def apply_by_cause(self) -> Iterator[Cause]:
        """Apply the events of one cause, yield that cause so that the caller can measure it, and go on."""
        for stage in sorted(self._events):
            for event in self._events.pop(stage):
                self._fold.apply(event)
            self.stage = stage
            self._valuing_stages.discard(stage)
            yield _STAGES[stage][0]
        if self._new_rules:
            self._as_of.adopted, self._new_rules = self._new_rules, None
            for firm in self._firms:
                self._outdated.account_changed(firm)
            self.stage = len(_STAGES)
            yield "rules"

    def _hold(self, event: Event) -> None:
        if type(event) in _MOVE_ONLY_TPE and not self._as_of.profiles:
            self._fold.apply(event)  # there is nothing to assess
        else:
            self.hold_with(type(event), event)

    handlers = dict.fromkeys(_STAGE_OF, _hold)

    def _hold_new_rules(self) -> None:
        rules = self._market.parameters
        self._as_of.adopted = self._as_of.adopted or rules
        self._new_rules = None if rules == self._as_of.adopted else rules

    @applies
    def _turn_opened(self, event: TurnOpened) -> None:
        if self:  # the last turn had no assessment, as in a copy that nobody asks for answers
            list(self.apply_by_cause())
        if self._market.today != self._as_of.today:
            self._hold(event)
            for exclusion in self._as_of.exclusions.values():
                if exclusion.is_withdrawn(self._market.today):
                    self._hold(exclusion)  # applying it again ends it, and counts that under prices
            if self._market.rules:
                self._hold_new_rules()

    @applies
    def _rules_adopted(self, event: RulesAdopted) -> None:
        self._hold_new_rules()
        if self._as_of.profiles:  # a new holiday moves TPE, although no parameter changes
            self._new_rules = self._market.parameters

    @applies
    def _assessed(self, event: ExposureAssessed) -> None:
        list(self.apply_by_cause())
