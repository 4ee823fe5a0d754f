"""Each counter-party's exposure, by month, and why."""

from datetime import date
from functools import partial

from wattfall_core.events.credit import Exposure, ExposureAssessed
from wattfall_core.events.inputs.credit import PricesExcluded
from wattfall_core.events.turns import FollowerFailed, FollowerRecovered
from wattfall_core.model import CounterPartyId
from wattfall_core.money import decimal, divide, plain
from wattfall_core.service import Outages, explains
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import local
from wattfall_credit.basis import Basis
from wattfall_credit.contributions import largest_paths
from wattfall_credit.coverage import Coverage
from wattfall_credit.explanation import by_month, explanation
from wattfall_credit.fce import Fce
from wattfall_credit.paths import Points
from wattfall_credit.portfolio import Portfolio, to_cents
from wattfall_credit.standing import Standings
from wattfall_credit.touched import Touched

_AMOUNTS = [name for name in (*Exposure.model_fields, "fce") if name not in ("status", "incomplete")]


class CreditView(State):
    """It shows the last assessment, and never what still waits in the backlog."""

    def __init__(
        self,
        standings: Standings,
        fce: Fce,
        coverage: Coverage,
        points: Points,
        touched: Touched,
        outages: Outages,
        changes: Changes,
    ) -> None:
        self._standings, self._fce, self._coverage, self._points = standings, fce, coverage, points
        self._touched, self._outages, self._changes = touched, outages, changes
        self.exposures: dict[CounterPartyId, Exposure] = {}

    @applies
    def _assessed(self, event: ExposureAssessed) -> None:
        self.exposures.update(event.exposures)
        self._touched.to_show.update(event.exposures)
        self._changes.later("touched", self._show_touched)

    @applies
    def _staleness_changed(self, event: FollowerFailed | FollowerRecovered) -> None:
        for firm in self.exposures:
            self._changes.show("exposure", firm, partial(self._exposure, firm))

    def _show_touched(self) -> None:
        """The parts of a total can change where the total does not."""
        self._coverage.refresh()
        touched, changes = self._touched, self._changes
        for firm in sorted(touched.to_show & self.exposures.keys()):
            changes.show("exposure", firm, partial(self._exposure, firm))
            explains("credit", changes, firm, partial(self._explanation, firm))
        for firm in sorted(touched.to_itemise & self.exposures.keys()):
            changes.show("exposure-by-month", firm, partial(self._months, firm))
            explains("fce", changes, firm, partial(self._by_month, firm))
        touched.to_show, touched.to_itemise = set(), set()

    def _exposure(self, firm: CounterPartyId) -> Body:
        it = self.exposures[firm]
        return {
            "counter_party": firm,
            **{name: plain(getattr(it, name)) for name in _AMOUNTS},
            "status": it.status,
            "use": decimal(divide(it.exposure * 1000, it.security), 1) if it.security > 0 else "",
            **self._coverage.caveats(firm)._asdict(),
            "stale": ", ".join(f"{name} since {local(it.since)}" for name, it in self._outages.stale.items()),
        }

    def _months(self, firm: CounterPartyId) -> Body | None:
        rows = [_month(it) for it in self._fce.book.of(firm) if len(it.obligations) or it.option_energy]
        return {"counter_party": firm, "rows": rows} if rows else None

    def _explanation(self, firm: CounterPartyId) -> Body:
        rules, caveats = self._fce.basis.rules, self._coverage.caveats(firm)
        return explanation(firm, rules, self.exposures[firm], self._standings[firm], caveats).told_to()

    def _by_month(self, firm: CounterPartyId) -> Body | None:
        if not (portfolios := self._fce.book.of(firm)):
            return None
        paths = largest_paths(self._fce, self._points, portfolios)
        return by_month(firm, self.exposures[firm], portfolios, *paths).told_to()


class ExclusionsView(State):
    def __init__(self, basis: Basis, changes: Changes) -> None:
        self._basis, self._changes = basis, changes

    @applies
    def _excluded(self, event: PricesExcluded) -> None:
        self._changes.show("price-exclusions", event.key, partial(_exclusion, self._basis.exclusions.get(event.key)))


def _exclusion(excluded: PricesExcluded | None) -> Body | None:
    if excluded is None:
        return None
    row = excluded.model_dump(mode="json", exclude={"one_end", "other_end"})
    return row | {"source": excluded.one_end, "sink": excluded.other_end, "withdrawn": row["withdrawn"] or ""}


def _month(portfolio: Portfolio) -> Body:
    energy, day = float(portfolio.energy.sum()), portfolio.worst_day
    return {
        "month": portfolio.month,
        "obligation_mwh": f"{energy:.1f}",
        "pwa": f"{portfolio.at_worst / energy:.6f}" if day else "",
        "pwa_day": date.fromordinal(day).isoformat() if day else "",
        "pwacp": f"{portfolio.at_auction / energy:.6f}" if energy else "",
        "fceobl": plain(to_cents(portfolio.fceobl)),
        "option_mwh": f"{portfolio.option_energy:.1f}",
        "fceopt": plain(to_cents(portfolio.fceopt)),
    }
