"""The activity that firms have reported: monthly determinants, and the interval data from which they are summed."""

import zlib
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from datetime import date

from wattfall_core.archive import Archive
from wattfall_core.events.base import decode, encode
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.metering import (
    QUANTITIES,
    ActivityReported,
    Determinant,
    SpecialService,
    VolumesMetered,
)
from wattfall_core.events.standing import Standings
from wattfall_core.events.statements import CRR_CHARGE_TYPES, StatementsIssued
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Energy, divide
from wattfall_core.state import State, applies
from wattfall_core.times import Month, days, first_day, last_day, month_of
from wattfall_uplift.events import ParticipantExempted
from wattfall_uplift.exemptions import Exemptions
from wattfall_uplift.shares import ActivityShares, Determinants, Sharing, largest_totals, without_participants

CHARGEABLE = {"RTAML": "load", "RTDCEXP": "exports", "RTMG": "generation other than RMR"}  # Protocols 9.5.4

_Line = tuple[int, ParticipantId, str, str]  # minute, participant, quantity and location
_Sums = dict[tuple[ParticipantId, Determinant], int]
_OF_CRRS = frozenset(("UDAOPT", "UDAOBL", "UOPTS", "UOBLS", "UOPTP", "UOBLP"))
_Value = tuple[Energy, SpecialService]


class Volumes:
    """Interval data, summed as it comes: by month for uplift, and by day for the administrative fee.

    Every sum is in quarters of the unit of energy, so that 15-minute MW are not rounded on the way.
    """

    def __init__(self) -> None:
        self.months: dict[Month, Counter[tuple[ParticipantId, Determinant]]] = {}
        self.rmr_sales: dict[Month, Counter[ParticipantId]] = {}  # apart, since only some rules count them
        self.chargeable: dict[date, Counter[tuple[ParticipantId, str]]] = {}
        self.settled: Archive[date, _Sums] = Archive(per_block=1)  # what counts of each day's latest RTM statements
        # Lines are needed again only when they are corrected, so those of all days but the latest stay packed.
        self._packed: dict[date, list[bytes]] = {}
        self._day = date.min
        self._lines: dict[_Line, _Value] = {}

    def add(self, event: VolumesMetered) -> list[tuple[ParticipantId, Determinant]]:
        """Add a day's lines, replacing any that came before. Returns the monthly sums that they touch."""
        lines, moved = self._lines_of(event.day), Counter[tuple[ParticipantId, str, SpecialService]]()
        self._packed.setdefault(event.day, []).append(zlib.compress(encode(event), 1))
        for line, (value, service) in _lines_in(event):
            if earlier := lines.get(line):
                moved[line[1], line[2], earlier[1]] -= earlier[0]
            moved[line[1], line[2], service] += value
            lines[line] = value, service

        month = self.months.setdefault(month_of(event.day), Counter())
        day, touched = self.chargeable.setdefault(event.day, Counter()), []
        for (participant, name, service), change in moved.items():
            quantity = QUANTITIES[name]
            if quantity.determinant and not service:
                month[participant, quantity.determinant] += change * quantity.quarters
                touched.append((participant, quantity.determinant))
            if (name, service) == ("DAES", "rmr"):
                self.rmr_sales.setdefault(month_of(event.day), Counter())[participant] += change * quantity.quarters
            if name in CHARGEABLE and service != "rmr":
                day[participant, name] += change * quantity.quarters
        return touched + (self.settle(event.day, self.settled[event.day]) if event.day in self.settled else [])

    def settle(self, day: date, sums: _Sums) -> list[tuple[ParticipantId, Determinant]]:
        """Count a day's sums from its statements, but for those that it has lines of. Returns the sums touched."""
        sent = {(party, QUANTITIES[name].determinant) for _, party, name, _ in self._lines_of(day)}
        before, month = self.settled.get(day, {}), self.months.setdefault(month_of(day), Counter())
        self.settled[day] = counted = {key: it for key, it in sums.items() if key not in sent}
        month.subtract(before)
        month.update(counted)
        return list(before | counted)

    def _lines_of(self, day: date) -> dict[_Line, _Value]:
        if day != self._day:
            self._day, self._lines = day, {}
            for packed in self._packed.get(day, ()):
                earlier = decode(zlib.decompress(packed))
                assert isinstance(earlier, VolumesMetered)
                self._lines.update(_lines_in(earlier))
        return self._lines


def _lines_in(event: VolumesMetered) -> Iterator[tuple[_Line, _Value]]:
    lines = zip(event.minute, event.participant, event.quantity, event.location, strict=True)
    return zip(lines, zip(event.value, event.service, strict=True), strict=True)


class Activity(State):
    """Each month's determinants by counter-party. A monthly figure wins over the same determinant's interval data."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self.months: dict[Month, dict[CounterPartyId, Determinants]] = {}
        self.stated: set[tuple[Month, ParticipantId, Determinant]] = set()  # those given as monthly figures
        self.stand_ins: dict[Month, Month] = {}  # named by `use_activity` decisions
        self.volumes = Volumes()
        self._crrs_settled: set[Month] = set()  # the months with CRRs on their statements
        self.standings, self.exemptions = Standings(), Exemptions()
        self._everyone: dict[Month, dict[Sharing, ActivityShares]] = {}  # kept: a stress test asks once a firm

    def parts(self) -> Sequence[State]:
        return self.standings, self.exemptions

    def left_out(self, sharing: Sharing, defaulters: Collection[CounterPartyId]) -> tuple[CounterPartyId, ...]:
        """The firms that are not invoiced: all in default, or only those whose registration is revoked (9.19.1)."""
        if sharing.excludes == "defaulters":
            return tuple(defaulters)
        return tuple(sorted(filter(self.standings.is_revoked, self.standings.firms)))

    def determinants(self, month: Month, sharing: Sharing) -> dict[CounterPartyId, Determinants]:
        """A month's determinants as the rules define them. Only load can be negative, and its sum counts as zero."""
        firms = {
            firm: {name: {party: max(0, it) for party, it in members.items()} for name, members in own.items()}
            for firm, own in self.months.get(month, {}).items()
        }
        for party, quarters in self.volumes.rmr_sales.get(month, {}).items() if sharing.keeps_rmr_sales else ():
            if (month, party, "UDAES") not in self.stated:
                sold = divide(quarters + self.volumes.months[month][party, "UDAES"], 4)
                firms[self._market.counter_party(party)].setdefault("UDAES", {})[party] = sold
        return firms

    def counted(self, month: Month, sharing: Sharing) -> dict[CounterPartyId, Determinants]:
        """Those determinants, without the clearing houses'."""
        firms, exempt = self.determinants(month, sharing), self.exemptions.in_month(month, "clearing_house")
        return without_participants(firms, exempt) if exempt else firms

    def own_shares(self, month: Month, left_out: Collection[CounterPartyId], sharing: Sharing) -> ActivityShares | None:
        """The shares by a month's own activity. None if no firm that counts has any."""
        known = self._everyone.setdefault(month, {})
        if sharing not in known:
            known[sharing] = largest_totals(month, self.counted(month, sharing), sharing)
        return known[sharing].without(left_out)

    def shares(self, month: Month, left_out: Collection[CounterPartyId], sharing: Sharing) -> ActivityShares | None:
        """The shares for a set: the month's own, or else those of the month that the operator has named for it."""
        own = self.own_shares(month, left_out, sharing)
        return own or (self.own_shares(self.stand_ins[month], left_out, sharing) if month in self.stand_ins else None)

    def latest_shares(
        self, month: Month, left_out: Collection[CounterPartyId], sharing: Sharing
    ) -> ActivityShares | None:
        """The shares that a forecast assumes: those for a set, or else those of the latest month that has any."""
        latest = (self.own_shares(it, left_out, sharing) for it in sorted(self.months, reverse=True))
        return self.shares(month, left_out, sharing) or next(filter(None, latest), None)

    def days_lacking(self, month: Month) -> list[date]:
        """The days with no interval data, in a month whose shares rest on some."""
        if all((month, *key) in self.stated for key in self.volumes.months.get(month, ())):
            return []
        known = self.volumes.chargeable, self.volumes.settled
        return [day for day in days(first_day(month), last_day(month)) if not any(day in it for it in known)]

    def lacks_crrs(self, month: Month) -> bool:
        """Whether a month's statements paid CRRs, and no activity of CRRs was sent. Statements do not give that."""
        return month in self._crrs_settled and all(map(_OF_CRRS.isdisjoint, self.months.get(month, {}).values()))

    def _set(self, month: Month, participant: ParticipantId, determinant: Determinant, energy: Energy) -> None:
        self._everyone.pop(month, None)
        firm = self.months.setdefault(month, {}).setdefault(self._market.counter_party(participant), {})
        firm.setdefault(determinant, {})[participant] = energy

    @applies
    def _reported(self, event: ActivityReported) -> None:
        self.stated.add((event.month, event.participant_id, event.determinant))
        self._set(event.month, event.participant_id, event.determinant, event.energy)

    def _sum_again(self, month: Month, keys: Sequence[tuple[ParticipantId, Determinant]]) -> None:
        for key in keys:
            if (month, *key) not in self.stated:
                self._set(month, *key, divide(self.volumes.months[month][key], 4))

    @applies
    def _issued(self, event: StatementsIssued) -> None:
        day, month = event.operating_day, month_of(event.operating_day)
        if event.market == "dam":
            if any(not CRR_CHARGE_TYPES.isdisjoint(it) for it in event.amounts.values()):
                self._crrs_settled.add(month)
        elif event.activity or day in self.volumes.settled:
            sums = {(party, name): it for name, own in event.activity.items() for party, it in own.items()}
            self._sum_again(month, self.volumes.settle(day, sums))

    @applies
    def _metered(self, event: VolumesMetered) -> None:
        self._sum_again(month := month_of(event.day), self.volumes.add(event))
        for party in self.volumes.rmr_sales.get(month, ()):
            self._everyone.pop(month, None)
            self.months.setdefault(month, {}).setdefault(self._market.counter_party(party), {})

    @applies
    def _exempted(self, event: ParticipantExempted) -> None:
        self._everyone.clear()

    @applies
    def _decided(self, event: DecisionCarriedOut) -> None:
        if event.decision.action == "use_activity":
            self.stand_ins[event.decision.subject] = event.decision.target
