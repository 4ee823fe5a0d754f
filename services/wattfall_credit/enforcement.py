"""Credit's part in enforcement: it counts Late Payments, proposes decisions, and tells payments of calls if asked."""

from collections.abc import Iterator, Mapping, Sequence

from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.credit import CallsReported, Exposure
from wattfall_core.events.standing import Breaches
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents
from wattfall_core.state import Changes, State
from wattfall_core.times import day_of
from wattfall_credit.calls import Calls
from wattfall_credit.late_payments import LatePayments
from wattfall_credit.levels import Levels
from wattfall_credit.proposals import Proposals
from wattfall_credit.valuation.interface import Valuation


class Enforcement:
    """All that the service uses of `late_payments` and `proposals`."""

    def __init__(
        self,
        market: Market,
        breaches: Breaches,
        calls: Calls,
        levels: Levels,
        valuation: Valuation,
        exposures: Mapping[CounterPartyId, Exposure],
        changes: Changes,
    ) -> None:
        self._market, self._calls, self._levels, self._valuation = market, calls, levels, valuation
        self._exposures, self._breaches = exposures, breaches
        self._late = LatePayments(market, levels.standings, changes, self._excess_cash)
        self._proposals = Proposals(market, self._breaches, self._late, calls, levels, exposures, changes)

    def states(self) -> Sequence[State]:
        """They apply each event after the calls and the exposures have."""
        return self._breaches, self._late, self._proposals

    def answer(self, alerts: Alerts) -> Iterator[Event]:
        """Record the Late Payments of a turn that has been assessed, and alert of what is proposed."""
        yield from self._late.record()
        yield from self._proposals.alert(alerts)

    def report(self, firm: CounterPartyId) -> Iterator[Event]:
        """What payments cannot know of a firm, and needs in order to end a hold, a breach or the firm's account."""
        market, own = self._market, self._exposures.get(firm, Exposure())
        if market.parameters.enforcement or firm in self._levels.standings.firms:
            yield CallsReported(
                counter_party=firm,
                calls=tuple(self._calls.asking(firm)),
                missed=tuple(self._proposals.missed(firm)),
                late_payments=tuple(day_of(it.time) for it in self._late.counted(firm)),
                holds_crrs=self._valuation.holds_crrs(firm),
                to_come=max(0, own.unbilled) + own.uplift,
            )

    def _excess_cash(self, firm: CounterPartyId) -> Cents:
        return self._levels.held(firm).get("cash", 0) - self._exposures.get(firm, Exposure()).exposure
