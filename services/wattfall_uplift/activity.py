"""Who bears uplift, and by what weight (Protocols 9.7.3.1(2), 9.4.4(6))."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date

from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.metering import ActivityReported, Determinant, VolumesMetered
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents, Energy, allocate, divide, summed
from wattfall_core.parameters import Parameters
from wattfall_core.state import State, applies
from wattfall_core.times import Month, days, first_day, last_day, month_of
from wattfall_uplift.volumes import Volumes

Totals = tuple[tuple[Determinant, ...], ...]
_ALIKE: Totals = ("URTQQES",), ("URTQQEP",), ("UDAES",), ("UDAEP",)
_CRRS: Totals = ("UDAOPT", "UDAOBL", "UOPTS", "UOBLS"), ("UOPTP", "UOBLP")
TOTALS: dict[str, Totals] = {
    "draft": (("URTMG", "URTDCIMP"), ("URTAML",), *_ALIKE, ("URTOBL",), *_CRRS),
    "protocols_2026": (
        ("URTMG", "URTDCIMP", "USOGTOT"),
        ("URTAML", "UWSLTOT"),
        *_ALIKE,
        ("URTOBL", "URTOBLLO"),
        *_CRRS,
        ("UDAASOAWD",),
    ),
    "load_and_generation": (("URTAML", "URTMG"),),
}
Parts = tuple[dict[CounterPartyId, Cents], dict[ParticipantId, Cents]]


@dataclass(frozen=True)
class Shares:
    """Each counter-party's largest total: its name, its MWh, and the participants' MWh in it."""

    month: Month
    names: dict[CounterPartyId, str]
    figures: dict[CounterPartyId, Energy]
    members: dict[CounterPartyId, dict[ParticipantId, Energy]]
    _known: dict[Cents, Parts] = field(default_factory=dict)  # a forecast shares out the cap again and again

    def allocate(self, amount: Cents) -> Parts:
        """Over counter-parties first, and then within each."""
        if amount not in self._known:
            firms, participants = allocate(amount, self.figures), {}
            for firm, part in firms.items():
                participants.update(allocate(part, self.members[firm]))
            self._known[amount] = firms, participants
        return self._known[amount]


def totals_of(rules: Parameters) -> str:
    """Which of `TOTALS` the rules compare."""
    return rules.uplift_method if rules.uplift_method == "load_and_generation" else rules.uplift_totals


class Activity(State):
    """A monthly figure wins over the interval data of the same participant and determinant."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self.months: dict[Month, dict[CounterPartyId, dict[Determinant, dict[ParticipantId, Energy]]]] = {}
        self.stated: set[tuple[Month, ParticipantId, Determinant]] = set()
        self.stand_ins: dict[Month, Month] = {}
        self.volumes = Volumes()
        self._everyone: dict[Month, dict[str, Shares]] = {}

    def own_shares(self, month: Month, defaulters: Collection[CounterPartyId], totals: str) -> Shares | None:
        """The stress test asks once for each defaulter, so everyone's totals are kept."""
        known = self._everyone.setdefault(month, {})
        if totals not in known:
            known[totals] = self._largest_totals(month, totals)
        everyone = known[totals]
        figures = {firm: it for firm, it in everyone.figures.items() if firm not in defaulters}
        names, members = {it: everyone.names[it] for it in figures}, {it: everyone.members[it] for it in figures}
        return Shares(month, names, figures, members) if figures else None

    def _largest_totals(self, month: Month, totals: str) -> Shares:
        compared, shares = TOTALS[totals], Shares(month, {}, {}, {})
        for firm, reported in sorted(self.months.get(month, {}).items()):
            sums = {determinant: sum(members.values()) for determinant, members in reported.items()}
            largest = max(compared, key=lambda total: sum([sums.get(it, 0) for it in total]))
            members = summed(member for determinant in largest for member in reported.get(determinant, {}).items())
            if members:
                shares.names[firm], shares.members[firm] = " + ".join(largest), members
                shares.figures[firm] = sum(members.values())
        return shares

    def shares(self, month: Month, defaulters: Collection[CounterPartyId], totals: str) -> Shares | None:
        """The month's own, or with none, those of the month that the operator has named in its place."""
        own = self.own_shares(month, defaulters, totals)
        return own or (self.own_shares(self.stand_ins[month], defaulters, totals) if month in self.stand_ins else None)

    def latest_shares(self, month: Month, defaulters: Collection[CounterPartyId], totals: str) -> Shares | None:
        """Failing both, those of the latest month that has any."""
        latest = (self.own_shares(it, defaulters, totals) for it in sorted(self.months, reverse=True))
        return self.shares(month, defaulters, totals) or next(filter(None, latest), None)

    def days_lacking(self, month: Month) -> list[date]:
        """The days with no interval data, in a month whose shares rest on some."""
        if all((month, *key) in self.stated for key in self.volumes.months.get(month, ())):
            return []
        return [day for day in days(first_day(month), last_day(month)) if day not in self.volumes.chargeable]

    def _set(self, month: Month, participant: ParticipantId, determinant: Determinant, energy: Energy) -> None:
        self._everyone.pop(month, None)
        firm = self.months.setdefault(month, {}).setdefault(self._market.counter_party(participant), {})
        firm.setdefault(determinant, {})[participant] = energy

    @applies
    def _reported(self, event: ActivityReported) -> None:
        self.stated.add((event.month, event.participant_id, event.determinant))
        self._set(event.month, event.participant_id, event.determinant, event.energy)

    @applies
    def _metered(self, event: VolumesMetered) -> None:
        month = month_of(event.day)
        for key in self.volumes.take(event):
            if (month, *key) not in self.stated:
                self._set(month, *key, divide(self.volumes.months[month][key], 4))

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        if event.decision.action == "use_activity":
            self.stand_ins[event.decision.subject] = event.decision.target
