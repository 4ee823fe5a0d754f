"""The documents behind the forecast's reports: one for each participant, and one of totals."""

from collections.abc import Callable
from functools import partial

from wattfall_core.events.forecast import ForecastRevised
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId
from wattfall_core.money import plain
from wattfall_core.state import Body, Changes, State, applies
from wattfall_forecast.outlook import Outlook


class ForecastView(State):
    """Publishes the latest forecast. `detail` gives the payments behind its totals."""

    def __init__(self, market: Market, changes: Changes, detail: Callable[[ForecastRevised], Outlook]) -> None:
        self._market, self._changes, self._detail = market, changes, detail
        self._latest = ForecastRevised()

    @applies
    def _revised(self, event: ForecastRevised) -> None:
        parties = {*self._latest.receives, *self._latest.bears, *event.receives, *event.bears}
        self._latest = event
        for party in sorted(parties):
            self._changes.show("forecast", party or "?", partial(self._own, party))
        self._changes.show("forecast-totals", "all", self._totals)

    def _own(self, party: ParticipantId) -> Body | None:
        latest = self._latest
        if party not in latest.receives and party not in latest.bears:
            return None
        return {
            "participant_id": party,
            "counter_party": self._market.counter_party(party),
            "receives_in_all": plain(latest.receives.get(party, 0)),
            "bears_in_all": plain(latest.bears.get(party, 0)),
            "rows": self._detail(latest).rows.get(party, []),
        }

    def _totals(self) -> Body:
        latest = self._latest
        end = latest.end_date.isoformat() if latest.end_date else ""
        rows = [
            {"source": source, "amount": plain(amount), "end_date": end} for source, amount in latest.by_source.items()
        ]
        unfunded = [{"source": "unfunded", "amount": plain(latest.unfunded), "end_date": ""}]
        return {"rows": rows + unfunded if latest.unfunded else rows}
