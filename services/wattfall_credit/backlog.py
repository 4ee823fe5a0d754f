"""Holds back a turn's events and applies them cause by cause, so that each cause's effect can be measured."""

from collections.abc import Iterator

from wattfall_core.events.auctions import AwardsInvoiced, HoldingsOpened, LotsRecorded, OwnershipChanged
from wattfall_core.events.base import Event
from wattfall_core.events.credit import Cause, ExposureAssessed
from wattfall_core.events.forecast import ForecastRevised
from wattfall_core.events.inputs.credit import PricesExcluded, UnbilledEstimated
from wattfall_core.events.inputs.market import ParticipantRegistered, PointListed, RulesAdopted
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.events.payments import (
    CycleFellDue,
    CycleOpened,
    DefaultsChanged,
    PaymentsApplied,
    PaymentsReversed,
    SecurityChanged,
)
from wattfall_core.events.turns import TurnOpened
from wattfall_core.market import Market
from wattfall_core.parameters import Parameters
from wattfall_core.state import Fold, State, applies
from wattfall_credit.basis import Basis
from wattfall_credit.standing import Standings
from wattfall_credit.touched import Touched

# In the order in which they are applied. New parameters come last.
_STAGES: tuple[tuple[Cause, tuple[type[Event], ...]], ...] = (
    ("time", (TurnOpened,)),
    ("rules", (ParticipantRegistered,)),  # it brings the independent amount
    ("prices", (PricesPublished, PointListed, PricesExcluded)),
    ("awards", (AwardsInvoiced, LotsRecorded, HoldingsOpened, OwnershipChanged)),
    ("invoices", (CycleOpened,)),
    ("payments", (CycleFellDue, PaymentsApplied, PaymentsReversed, SecurityChanged, DefaultsChanged)),
    ("unbilled", (UnbilledEstimated,)),
    ("uplift", (ForecastRevised,)),
)
_STAGE_OF = {kind: stage for stage, (_, kinds) in enumerate(_STAGES) for kind in kinds}


class Backlog(State):
    """Whenever it holds anything, credit answers with an assessment. On a replay that is the cue to apply it all."""

    def __init__(self, market: Market, basis: Basis, standings: Standings, touched: Touched, fold: Fold) -> None:
        self._market, self._basis, self._standings, self._touched, self._fold = market, basis, standings, touched, fold
        self._events: dict[int, list[Event]] = {}
        self._rules: Parameters | None = None

    def __bool__(self) -> bool:
        return bool(self._events or self._rules)

    def stages(self) -> Iterator[Cause]:
        """Apply one cause's events at a time, and name it."""
        for stage in sorted(self._events):
            for event in self._events.pop(stage):
                self._fold.apply(event)
            yield _STAGES[stage][0]
        if self._rules:
            self._basis.adopted, self._rules = self._rules, None
            for firm in self._standings.firms:
                self._touched.standing(firm)
            yield "rules"

    def _defer(self, event: Event) -> None:
        self._events.setdefault(_STAGE_OF[type(event)], []).append(event)

    handlers = dict.fromkeys(_STAGE_OF, _defer)

    def _note_rules(self) -> None:
        rules = self._market.parameters
        self._basis.adopted = self._basis.adopted or rules
        self._rules = None if rules == self._basis.adopted else rules

    @applies
    def _turn_opened(self, event: TurnOpened) -> None:
        if self:  # on a copy that nobody asks for answers
            list(self.stages())
        if self._market.today != self._basis.today:
            self._defer(event)
            for exclusion in self._basis.exclusions.values():
                if exclusion.is_withdrawn(self._market.today):
                    self._defer(exclusion)  # applied again, it ends, and that counts under prices
            if self._market.rules:
                self._note_rules()

    @applies
    def _rules_adopted(self, event: RulesAdopted) -> None:
        self._note_rules()

    @applies
    def _assessed(self, event: ExposureAssessed) -> None:
        list(self.stages())
