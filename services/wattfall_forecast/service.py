"""The forecast service: its states, and how it answers a turn."""

from collections.abc import Iterator, Sequence

from wattfall_core.events.base import Event
from wattfall_core.events.forecast import ForecastRevised
from wattfall_core.service import Service
from wattfall_core.state import State
from wattfall_forecast.outlook import Outlook
from wattfall_forecast.present import Present
from wattfall_forecast.projection import project
from wattfall_forecast.status import ForecastView
from wattfall_forecast.triggers import Triggers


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
