"""Which of credit and the forecast have failed or are away, as every service reads it from the journal."""

from datetime import datetime
from typing import NamedTuple

from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.failures import FollowerFailed, FollowerRecovered
from wattfall_core.events.inputs.absences import ServiceExcused, ServiceReturned
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.market import Market
from wattfall_core.state import State, applies
from wattfall_core.times import local


class Stale(NamedTuple):
    since: datetime
    cause: str


class Outages(State):
    """Only the followers read each other's entries, so only they know what is stale or suspended."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self.excused: dict[str, int] = {}  # and since which turn
        self.stale: dict[str, Stale] = {}
        self.suspended: set[str] = set()  # not asked until a decision retries it, or the rules change

    def described(self) -> str:
        """What a reader of the reports should be told. Blank if all is current."""
        return " ".join(f"The figures of {name} are stale since {local(it.since)}." for name, it in self.stale.items())

    @applies
    def _excused(self, event: ServiceExcused) -> None:
        self.excused[event.service] = event.turn

    @applies
    def _returned(self, event: ServiceReturned) -> None:
        self.excused.pop(event.service, None)

    @applies
    def _failed(self, event: FollowerFailed) -> None:
        since = self.stale[event.service].since if event.service in self.stale else self._market.now
        self.stale[event.service] = Stale(since, event.cause)
        if event.suspended:
            self.suspended.add(event.service)

    @applies
    def _recovered(self, event: FollowerRecovered) -> None:
        del self.stale[event.service]

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        if event.decision.action == "retry":
            self.suspended.discard(event.decision.subject)

    @applies
    def _rules_adopted(self, event: RulesAdopted) -> None:
        self.suspended.clear()
