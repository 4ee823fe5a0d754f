"""Forecast says who will receive and bear what. It moves no money.

Consumes what payments, balancing and uplift consume and emit, and plays copies of them forward, so that the rules exist
once. Emits ForecastRevised.
"""

from collections.abc import Iterator, Sequence

from wattfall.events.base import Event
from wattfall.events.forecast import ForecastRevised
from wattfall.service import Service
from wattfall.state import State
from wattfall_forecast.outlook import Outlook
from wattfall_forecast.present import Present
from wattfall_forecast.projection import project
from wattfall_forecast.status import ForecastView
from wattfall_forecast.triggers import Triggers

__all__: list[str] = []  # private: the Python API is in `wattfall`


class Forecast(Service):
    name = "forecast"

    def __init__(self) -> None:
        super().__init__()
        self.present = Present(self.market)
        self.triggers = Triggers(self.present)
        self._outlook: tuple[ForecastRevised, Outlook] | None = None

    def states(self) -> Sequence[State]:
        return *self.present.states(), self.triggers, ForecastView(self.market, self.changes, self._detail)

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        if self.triggers.outdated:
            outlook = project(self.present, self.market.today)
            self._outlook = outlook.totals(), outlook
            yield self._outlook[0]

    def _detail(self, revised: ForecastRevised) -> Outlook:
        """The journal holds only totals, so after a restart the detail is played again."""
        if self._outlook is None or self._outlook[0] is not revised:
            self._outlook = revised, project(self.present, self.triggers.revised_on)
        return self._outlook[1]
