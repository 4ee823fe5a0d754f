"""The documents behind uplift's reports: each month's determinants, shares and MMA, one for each counter-party."""

from functools import partial

from wattfall_core.billing import Defaults
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.events.inputs.metering import ActivityReported, VolumesMetered
from wattfall_core.events.payments import DefaultsChanged
from wattfall_core.events.standing import StandingChanged
from wattfall_core.events.statements import StatementsIssued
from wattfall_core.events.turns import JobDue
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import ENERGY_PLACES, Energy, decimal, divide, trimmed
from wattfall_core.service import explains
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import Month, month_of
from wattfall_core.trace import figure
from wattfall_uplift.activity import Activity
from wattfall_uplift.events import ParticipantExempted
from wattfall_uplift.reports import COMPONENTS
from wattfall_uplift.shares import TOTALS, ActivityShares, Determinants, Sharing, sharing_of

_PERCENT_PLACES, _RATIO_PLACES = 6, 10
_LEFT_OUT = {"defaulters": "in default", "revoked": "revoked"}


class ActivityView(State):
    """Publishes a month again when its activity changes, and all months when the rule or who counts changes."""

    def __init__(self, market: Market, activity: Activity, defaults: Defaults, changes: Changes) -> None:
        self._market, self._activity, self._defaults, self._changes = market, activity, defaults, changes
        self._sharing = Sharing("draft")
        self._left_out: tuple[CounterPartyId, ...] = ()
        self._has_shown_mma = False

    @applies
    def _reported(self, event: ActivityReported | VolumesMetered) -> None:
        month = event.month if isinstance(event, ActivityReported) else month_of(event.day)
        self._show_month(month)

    @applies
    def _issued(self, event: StatementsIssued) -> None:
        if event.market == "rtm" and (month := month_of(event.operating_day)) in self._activity.months:
            self._show_month(month)

    def _show_month(self, month: Month) -> None:
        self._changes.later(f"activity {month}", partial(self._show_determinants, month))
        self._changes.later(f"shares {month}", partial(self._show_shares, month))

    @applies
    def _basis_changed(
        self, event: DefaultsChanged | StandingChanged | ParticipantExempted | RulesAdopted | JobDue
    ) -> None:
        sharing = sharing_of(self._market.parameters)
        left_out = self._activity.left_out(sharing, self._defaults.defaulters)
        if (sharing, left_out) != (self._sharing, self._left_out) or isinstance(event, ParticipantExempted):
            for month in self._activity.months:
                self._changes.later(f"shares {month}", partial(self._show_shares, month))
                if sharing.keeps_rmr_sales != self._sharing.keeps_rmr_sales:
                    self._changes.later(f"activity {month}", partial(self._show_determinants, month))
            self._sharing, self._left_out = sharing, left_out
            self._has_shown_mma |= sharing.announces_mma

    def _show_determinants(self, month: Month) -> None:
        counted = self._activity.determinants(month, self._sharing)
        for firm in self._activity.months.get(month, ()):
            self._changes.show("uplift-activity", f"{month} {firm}", partial(self._rows, month, firm, counted[firm]))

    def _show_shares(self, month: Month) -> None:
        shares = self._activity.own_shares(month, (), self._sharing) or ActivityShares(month)
        whole = sum(energy for firm, energy in shares.firm_mwh.items() if firm not in self._left_out)
        for firm in self._activity.months.get(month, ()):
            self._changes.show("uplift-shares", f"{month} {firm}", partial(self._share, shares, firm, whole))
        for firm, own in self._activity.counted(month, self._sharing).items() if self._has_shown_mma else ():
            mma_id = f"mma-{month}.{firm}"
            self._changes.show("uplift-mma", mma_id, partial(self._mma, mma_id, shares, firm, own, whole))
            explains("uplift", self._changes, mma_id, partial(self._mma_explanation, shares, firm, own, whole))

    def _rows(self, month: Month, firm: CounterPartyId, own: Determinants) -> Body | None:
        rows = [
            {
                "participant_id": party,
                "determinant": name,
                "mwh": trimmed(energy, ENERGY_PLACES),
                "basis": "monthly" if (month, party, name) in self._activity.stated else "intervals",
            }
            for party, name, energy in sorted((party, name, it) for name in own for party, it in own[name].items())
        ]
        return {"month": month, "counter_party": firm, "rows": rows} if rows else None

    def _why_left_out(self, firm: CounterPartyId) -> str:
        return _LEFT_OUT[self._sharing.excludes] if firm in self._left_out else ""

    def _share(self, shares: ActivityShares, firm: CounterPartyId, whole: Energy) -> Body | None:
        if firm not in shares.member_mwh:
            return None
        left_out, scale = self._why_left_out(firm), 100 * 10**_PERCENT_PLACES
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

    def _mmars(self, shares: ActivityShares, firm: CounterPartyId, mmatot: Energy) -> str:
        mma = 0 if firm in self._left_out else shares.firm_mwh.get(firm, 0)
        return decimal(divide(mma * 10**_RATIO_PLACES, mmatot or 1), _RATIO_PLACES)

    def _mma(
        self, mma_id: str, shares: ActivityShares, firm: CounterPartyId, own: Determinants, mmatot: Energy
    ) -> Body | None:
        if not self._sharing.announces_mma:
            return None
        sums = (sum(sum(own.get(it, {}).values()) for it in total) for total in TOTALS[self._sharing.totals])
        mwh = dict(zip(COMPONENTS, sums, strict=True)) | {"mma": shares.firm_mwh.get(firm, 0), "mmatot": mmatot}
        return {
            "mma_id": mma_id,
            "month": shares.month,
            "counter_party": firm,
            **{name: trimmed(energy, ENERGY_PLACES) for name, energy in mwh.items()},
            "mmars": self._mmars(shares, firm, mmatot),
            "left_out": self._why_left_out(firm),
        }

    def _mma_explanation(
        self, shares: ActivityShares, firm: CounterPartyId, own: Determinants, mmatot: Energy
    ) -> Body | None:
        if not self._sharing.announces_mma:
            return None
        totals = []
        for total in TOTALS[self._sharing.totals]:
            members = ((name, *it) for name in total for it in sorted(own.get(name, {}).items()))
            if parts := [figure(f"{name} of {party}", energy, unit="MWh") for name, party, energy in members]:
                totals.append(figure(" + ".join(total), sum(it.total for it in parts), *parts, unit="MWh"))
        mmars = f"MMARS = MMA ÷ MMATOT = {self._mmars(shares, firm, mmatot)}"
        note = "left out of MMATOT, since its registration is revoked" if firm in self._left_out else mmars
        return figure(
            f"MMA of {firm} in {shares.month}",
            shares.firm_mwh.get(firm, 0),
            *totals,
            figure("MMATOT", mmatot, unit="MWh", note="the MMA of all firms that count"),
            unit="MWh",
            formula="the greatest of its totals",
            section="9.19.3",
            note=note,
        ).told_to()
