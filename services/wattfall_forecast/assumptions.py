"""What a forecast takes for granted."""

from datetime import date

from wattfall_balancing import load
from wattfall_core.events.auctions import MARKET_WIDE
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.market import ScenarioSet
from wattfall_core.times import Month
from wattfall_forecast.present import Present
from wattfall_uplift import activity

UNKNOWN = ""  # the bearer, where no load or activity is known


def everyone_else_pays(present: Present) -> ScenarioSet:
    """Nothing more comes from a firm that is overdue now."""
    stopped = dict.fromkeys(sorted(present.books.debtors()), date.min)
    return ScenarioSet(source=Source(file="forecast"), pay_on_time=True, stops_paying=stopped)


class LatestShares:
    """The latest shares hold, and a forecast never waits for them."""

    def __init__(self, present: Present) -> None:
        self._present = present
        self._activity: dict[tuple[Month, tuple[str, ...], str], activity.Shares] = {}

    def of_load(self, month: Month) -> load.Shares:
        return self._present.load.latest_shares(month) or load.Shares("", {MARKET_WIDE: {UNKNOWN: 1}})

    def of_activity(self, month: Month, totals: str) -> activity.Shares:
        key = month, self._present.books.defaulters, totals
        if key not in self._activity:
            unknown = activity.Shares(month, {}, {UNKNOWN: 1}, {UNKNOWN: {UNKNOWN: 1}})
            self._activity[key] = self._present.activity.latest_shares(*key) or unknown
        return self._activity[key]
