"""Who bears an uplift, and by what weight (Protocols 9.19.1; in the drafts 9.7.3.1(2), (3) and 9.4.4(6))."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

from wattfall_core.columns import Groups, Roster
from wattfall_core.events.inputs.metering import Determinant
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents, Energy, allocate, summed
from wattfall_core.parameters import Parameters
from wattfall_core.times import Month
from wattfall_core.trace import Trace, figure, split

Determinants = dict[Determinant, dict[ParticipantId, Energy]]  # one counter-party's, for a month
Totals = tuple[tuple[Determinant, ...], ...]
Parts = tuple[dict[CounterPartyId, Cents], dict[ParticipantId, Cents]]

_TRADES_AND_DAM: Totals = ("URTQQES",), ("URTQQEP",), ("UDAES",), ("UDAEP",)  # sales and purchases of each
_CRRS: Totals = ("UDAOPT", "UDAOBL", "UOPTS", "UOBLS"), ("UOPTP", "UOBLP")  # owned and sold; bought

# The totals of which each counter-party's largest counts, under each version of the rule.
TOTALS: dict[str, Totals] = {
    "draft": (
        ("URTMG", "URTDCIMP"),  # generation and DC imports
        ("URTAML",),  # load
        *_TRADES_AND_DAM,
        ("URTOBL",),  # obligations settled in real time
        *_CRRS,
    ),
    "protocols_2026": (
        ("URTMG", "URTDCIMP", "USOGTOT"),
        ("URTAML", "UWSLTOT"),
        *_TRADES_AND_DAM,
        ("URTOBL", "URTOBLLO"),
        *_CRRS,
        ("UDAASOAWD",),
    ),
    "load_and_generation": (("URTAML", "URTMG"),),
    "default_charge": (  # of securitization (Protocols 26)
        ("URTMG", "URTDCIMP"),
        ("URTAML", "UWSLTOT"),
        *_TRADES_AND_DAM,
        ("URTOBL", "URTOBLLO"),
        *_CRRS,
    ),
}


class Sharing(NamedTuple):
    """How activity is counted: by which version of `TOTALS`, whether with RMR sales, and without which firms."""

    totals: str
    keeps_rmr_sales: bool = False
    excludes: Literal["defaulters", "revoked"] = "defaulters"

    @property
    def announces_mma(self) -> bool:
        """Whether these are the rules in force, under which each firm is told the market's total (Protocols 9.19.3)."""
        return (self.totals, self.excludes) == ("protocols_2026", "revoked")


def sharing_of(rules: Parameters) -> Sharing:
    totals = rules.uplift_method if rules.uplift_method == "load_and_generation" else rules.uplift_totals
    return Sharing(totals, rules.uplift_keeps_rmr_sales, rules.uplift_excludes)


def without_participants(
    activity: Mapping[CounterPartyId, Determinants], exempt: Collection[ParticipantId]
) -> dict[CounterPartyId, Determinants]:
    return {
        firm: {
            name: {party: it for party, it in members.items() if party not in exempt} for name, members in own.items()
        }
        for firm, own in activity.items()
    }


def largest_totals(month: Month, activity: Mapping[CounterPartyId, Determinants], sharing: Sharing) -> "ActivityShares":
    """Sum each total over a counter-party's participants, and take the largest, the first on a tie (9.7.3.1(2))."""
    everyone = "those of all firms " + ("not in default" if sharing.excludes == "defaulters" else "that count")
    shares = ActivityShares(month, everyone=everyone)
    for firm, reported in sorted(activity.items()):
        sums = {determinant: sum(members.values()) for determinant, members in reported.items()}
        largest = max(TOTALS[sharing.totals], key=lambda total: sum([sums.get(it, 0) for it in total]))
        if members := summed(member for determinant in largest for member in reported.get(determinant, {}).items()):
            shares.total_names[firm] = " + ".join(largest)
            shares.firm_mwh[firm], shares.member_mwh[firm] = sum(members.values()), members
    return shares


@dataclass(frozen=True)
class ActivityShares:
    """Each counter-party's largest total in a month: its name, its MWh, and each of its participants' MWh in it."""

    month: Month
    total_names: dict[CounterPartyId, str] = field(default_factory=dict)
    firm_mwh: dict[CounterPartyId, Energy] = field(default_factory=dict)
    member_mwh: dict[CounterPartyId, dict[ParticipantId, Energy]] = field(default_factory=dict)
    everyone: str = "those of all firms not in default"  # how an explanation names the sum of the totals
    _allocated: dict[Cents, Parts] = field(default_factory=dict)  # a forecast shares out the cap again and again
    _groups: Groups | None = None  # `member_mwh` as arrays

    def without(self, left_out: Collection[CounterPartyId]) -> "ActivityShares | None":
        """The shares of the other firms. None if there is no such firm."""
        mwh = {firm: it for firm, it in self.firm_mwh.items() if firm not in left_out}
        names, members = {it: self.total_names[it] for it in mwh}, {it: self.member_mwh[it] for it in mwh}
        return ActivityShares(self.month, names, mwh, members, self.everyone) if mwh else None

    def as_columns(self, roster: Roster) -> "ActivityShares":
        """The same shares for a forecast, in which the participants' parts are a column if they fit one."""
        try:
            return replace(self, _allocated={}, _groups=Groups(roster, self.member_mwh))
        except ValueError:
            return self

    def allocate(self, amount: Cents) -> Parts:
        """Share an amount over counter-parties by their largest totals, then within each by its participants' MWh."""
        if amount not in self._allocated:
            firms = allocate(amount, self.firm_mwh)
            if (participants := self._groups.allocate(firms) if self._groups else None) is None:
                participants = {}
                for firm, part in firms.items():
                    participants.update(allocate(part, self.member_mwh[firm]))
            self._allocated[amount] = firms, participants
        return self._allocated[amount]

    def allocation(self, uplifted: Trace) -> Trace:
        """Each participant's share of an uplifted amount, with the trace of both stages (9.7.3.1(2), (3))."""
        (firms, participants), (largest, own, whole) = self.allocate(uplifted.total), self._weights
        firms_share = split("counter-party's share", firms, uplifted, largest, self.everyone, by_counter_party=True)
        return split(f"Share by activity in {self.month}", participants, firms_share, own, whole)

    @cached_property
    def _weights(self) -> tuple[Trace, Trace, Trace]:
        own = {party: energy for members in self.member_mwh.values() for party, energy in members.items()}
        return (
            figure("its largest total", self.firm_mwh, note=self.total_names, unit="MWh", by_counter_party=True),
            figure("own MWh", own, unit="MWh"),
            figure("counter-party's MWh", self.firm_mwh, unit="MWh", by_counter_party=True),
        )
