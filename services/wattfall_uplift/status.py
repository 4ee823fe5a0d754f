"""The documents behind uplift's reports: each month's determinants and shares, one for each counter-party."""

from functools import partial

from wattfall_core.billing import Defaults
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.events.inputs.metering import ActivityReported, VolumesMetered
from wattfall_core.events.payments import DefaultsChanged
from wattfall_core.events.turns import JobDue
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import ENERGY_PLACES, decimal, divide, trimmed
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import Month, month_of
from wattfall_uplift.activity import Activity
from wattfall_uplift.shares import ActivityShares, totals_of

_PERCENT_PLACES = 6


class ActivityView(State):
    """Publishes a month again when its activity changes, and all shares when the defaulters or the rule change."""

    def __init__(self, market: Market, activity: Activity, defaults: Defaults, changes: Changes) -> None:
        self._market, self._activity, self._defaults, self._changes = market, activity, defaults, changes
        self._totals = ""
        self._defaulters: tuple[CounterPartyId, ...] = ()

    @applies
    def _reported(self, event: ActivityReported | VolumesMetered) -> None:
        month = event.month if isinstance(event, ActivityReported) else month_of(event.day)
        self._changes.later(f"activity {month}", partial(self._show_determinants, month))
        self._changes.later(f"shares {month}", partial(self._show_shares, month))

    @applies
    def _basis_changed(self, event: DefaultsChanged | RulesAdopted | JobDue) -> None:
        basis = totals_of(self._market.parameters), self._defaults.defaulters
        if basis != (self._totals, self._defaulters):
            self._totals, self._defaulters = basis
            for month in self._activity.months:
                self._changes.later(f"shares {month}", partial(self._show_shares, month))

    def _show_determinants(self, month: Month) -> None:
        for firm in self._activity.months.get(month, ()):
            self._changes.show("uplift-activity", f"{month} {firm}", partial(self._determinants, month, firm))

    def _show_shares(self, month: Month) -> None:
        shares = self._activity.own_shares(month, (), self._totals) or ActivityShares(month)
        whole = sum(energy for firm, energy in shares.firm_mwh.items() if firm not in self._defaulters)
        for firm in self._activity.months.get(month, ()):
            self._changes.show("uplift-shares", f"{month} {firm}", partial(self._share, shares, firm, whole))

    def _determinants(self, month: Month, firm: CounterPartyId) -> Body:
        reported = self._activity.months[month][firm].items()
        rows = [
            {
                "participant_id": party,
                "determinant": name,
                "mwh": trimmed(energy, ENERGY_PLACES),
                "basis": "monthly" if (month, party, name) in self._activity.stated else "intervals",
            }
            for party, name, energy in sorted((party, name, it) for name, own in reported for party, it in own.items())
        ]
        return {"month": month, "counter_party": firm, "rows": rows}

    def _share(self, shares: ActivityShares, firm: CounterPartyId, whole: int) -> Body | None:
        if firm not in shares.member_mwh:
            return None
        left_out, scale = "in default" if firm in self._defaulters else "", 100 * 10**_PERCENT_PLACES
        rows = [
            {
                "participant_id": party,
                "mwh": trimmed(energy, ENERGY_PLACES),
                "percent": decimal(0 if left_out else divide(energy * scale, whole), _PERCENT_PLACES),
            }
            for party, energy in shares.member_mwh[firm].items()
        ]
        about = {"month": shares.month, "counter_party": firm, "total": shares.total_names[firm], "left_out": left_out}
        return about | {"rows": rows}
