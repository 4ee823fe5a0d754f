"""Who would bear a loss through uplift, and what that would do to their credit."""

from collections.abc import Mapping
from typing import NamedTuple

from wattfall_core.billing import Defaults
from wattfall_core.events.credit import Status
from wattfall_core.events.forecast import ForecastRevised
from wattfall_core.events.payments import Need
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents, in_order
from wattfall_credit.formulas import as_reported, status_of, uplift_in_exposure
from wattfall_forecast.projection import project_uplift
from wattfall_studies.losses import Loss
from wattfall_studies.tally import Tally
from wattfall_uplift.forward import UpliftForward


class Burden(NamedTuple):
    """What a firm would bear beyond today's forecast, and its exposure and status then."""

    bears: Cents
    exposure: Cents
    status: Status


class Sharing:
    """A loss joins the queue for uplift behind what the forecast already expects, so the two share the cap."""

    def __init__(
        self, tally: Tally, defaults: Defaults, uplift: UpliftForward, losses: Mapping[CounterPartyId, Loss]
    ) -> None:
        self._tally, self._uplift, self._losses = tally, uplift, losses
        self._defaulters = {*defaults.defaulters, *(it for it in losses if tally.exposures[it].past_due)}
        self._queue = self._expected(defaults.needs)
        self._before = self._sets({})

    def burdens(self, defaulting: Mapping[CounterPartyId, Loss]) -> dict[CounterPartyId, Burden]:
        """By bearer. One whom no activity names is blank."""
        tally, rules, forecast = self._tally, self._tally.market.parameters, self._tally.forecast
        uncovered = {firm: loss for firm, loss in defaulting.items() if loss.amount}
        after, burdens = self._sets(uncovered) if uncovered else self._before, {}
        for firm in sorted({*after.uplift_within_year, *after.uplift_later} - defaulting.keys()):
            more = [new - old for old, new in zip(_terms(self._before, firm), _terms(after, firm), strict=True)]
            if any(more):
                terms = (max(0, now + it) for now, it in zip(_terms(forecast, firm), more, strict=True))
                position, arrived = tally.exposures[firm], self._losses[firm].arrived if firm else 0
                exposure = position.exposure - position.uplift + uplift_in_exposure(rules, *terms)
                status = status_of(rules, exposure, position.security, position.status == "default", arrived)
                burdens[firm] = Burden(more[0] + more[1], exposure, as_reported(status, position.incomplete))
        return burdens

    def _expected(self, needs: tuple[Need, ...]) -> list[Need]:
        """The needs that the forecast leaves to uplift: refunds take the oldest, and some are not yet cut off."""
        forecast = self._tally.forecast
        total = sum(forecast.uplift_within_year.values()) + sum(forecast.uplift_later.values())
        left = in_order(total, ((need.cycle_id, need.amount) for need in reversed(needs)))
        queue = [need.model_copy(update={"amount": left[need.cycle_id]}) for need in needs if need.cycle_id in left]
        coming = Need(cycle_id="", kind="dam", due_date=self._tally.market.today, amount=total - sum(left.values()))
        return [*queue, coming] if coming.amount else queue

    def _sets(self, defaulting: Mapping[CounterPartyId, Loss]) -> ForecastRevised:
        new = [
            Need(cycle_id=f"default of {firm}", kind="dam", due_date=loss.due_date, amount=loss.amount - loss.foreseen)
            for firm, loss in defaulting.items()
            if loss.amount > loss.foreseen
        ]
        needs = sorted([*self._queue, *new], key=lambda it: it.due_date)
        return project_uplift(self._tally.market, self._uplift, needs, tuple(sorted({*self._defaulters, *defaulting})))


def _terms(forecast: ForecastRevised, firm: CounterPartyId) -> list[Cents]:
    terms = forecast.uplift_within_year, forecast.uplift_later, forecast.uplift_in_later_years
    return [it.get(firm, 0) for it in terms]
