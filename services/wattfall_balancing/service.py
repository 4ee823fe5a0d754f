"""The balancing service: its states, and how it answers a turn."""

from collections.abc import Iterator, Sequence

from wattfall_balancing import close, congestion
from wattfall_balancing.card import TrueUps
from wattfall_balancing.close_lines import CloseLinesView
from wattfall_balancing.congestion import Hours
from wattfall_balancing.crr_report import CrrSettlementView
from wattfall_balancing.determinants import Determinants
from wattfall_balancing.funds import Funds
from wattfall_balancing.load import Load
from wattfall_balancing.resettlement import LaterRuns
from wattfall_balancing.statement_lines import Unbilled
from wattfall_balancing.status import BalancingView
from wattfall_balancing.valuation import Valuation
from wattfall_core.agenda import Work
from wattfall_core.billing import Defaults, InvoiceExplanations
from wattfall_core.events.base import Event
from wattfall_core.events.turns import JobDue
from wattfall_core.holdings import Holdings
from wattfall_core.prices import Prices
from wattfall_core.service import Service
from wattfall_core.state import State


class Balancing(Service):
    """Settles congestion at the start of each day, and closes and reruns months in the `month_close` job."""

    name = "balancing"

    def __init__(self) -> None:
        super().__init__()
        self.defaults, self.load, self.funds = Defaults(), Load(self.market), Funds(self.market)
        self.holdings, self.prices, self.determinants = Holdings(), Prices(), Determinants()
        self.hours, self.unbilled = Hours(self.determinants), Unbilled()
        self.valuation = Valuation(self.market, self.holdings, self.prices, self.determinants)
        self.true_ups = TrueUps(self.market, self.load)
        self.later_runs = LaterRuns(self.market, self.load, self.funds)

    def states(self) -> Sequence[State]:
        months = self.defaults, self.load, self.funds, self.true_ups, self.later_runs
        days = self.holdings, self.prices, self.determinants, self.hours, self.valuation, self.unbilled
        views = BalancingView(self.market, self.changes), CrrSettlementView(self.market, self.hours, self.changes)
        return (
            *months,
            *days,
            *views,
            CloseLinesView(self.changes),
            InvoiceExplanations(self.name, self.market, self.changes),
        )

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        """Hours are settled before a close too, so that rent that came that morning is in it."""
        if not (due := next((it for it in news if isinstance(it, JobDue)), None)):
            return
        yield from self.unbilled.enter(self.funds)
        yield from congestion.settle_days(self.market, self.hours, self.valuation, self.funds, self.alerts)
        if due.job == "month_close":
            yield from close.close_months(self.market, self.funds, self.defaults.needs, self.load.initial_shares)
            yield from self.true_ups.issue()
            yield from self.later_runs.issue(self.load.initial_shares)
            yield from self._alert_of_missing_load()

    def agenda(self) -> Iterator[Work]:
        yield from congestion.agenda(self.hours)
        yield from close.agenda(self.market, self.funds)
        yield from self.true_ups.agenda()
        yield from self.later_runs.agenda()
        if self.funds.changed or self.alerts.stand("no_load", "partial_final_load"):
            yield Work("month_close")

    def _alert_of_missing_load(self) -> Iterator[Event]:
        text = "CARD and the balancing account wait for this month's load."
        waiting = dict.fromkeys(sorted(self.funds.deferred | self.funds.changed), text)
        for month in waiting:
            if lacking := self.load.unsettled_days(month, "initial"):
                waiting[month] += f" No RTM statement of {lacking[0]} has had any. Send its determinants, or `load`."
        yield from self.alerts.exactly("no_load", waiting)
        texts = {
            month: f"The {name} waits for final load: {what}. Send a row of zero where a QSE has none."
            for name, runs in (("balancing account's true-up", self.later_runs), ("CARD true-up", self.true_ups))
            for month, what in runs.waiting_for_load().items()
        }
        yield from self.alerts.exactly("partial_final_load", texts)
