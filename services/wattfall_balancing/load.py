"""Load shares: each QSE's MWh in the month's market-wide peak interval (Protocols 7.5.7(3))."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import NamedTuple

from wattfall_core.agenda import Work
from wattfall_core.events.auctions import MARKET_WIDE
from wattfall_core.events.inputs.metering import LoadMetered
from wattfall_core.events.statements import StatementsIssued
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId
from wattfall_core.money import Energy, summed
from wattfall_core.state import State, applies
from wattfall_core.terms import Run, card_day
from wattfall_core.times import Month, at, days, first_day, last_day, local, month_of
from wattfall_core.trace import Trace, figure

Lines = dict[tuple[int, ParticipantId, str], Energy]  # by minute, participant and zone


class LoadShares(NamedTuple):
    """Each QSE's MWh in a month's peak interval, by which CARD and the balancing account are shared."""

    basis: str  # which interval that was, in words
    by_pool: dict[str, dict[ParticipantId, Energy]]  # the market-wide pool, and each zone that has load

    def load_in(self, pool: str) -> Trace:
        """Each QSE's weight in a pool."""
        return figure("own load", self.by_pool[pool], unit="MWh", note=self.basis)


class _Peak(NamedTuple):
    total: Energy
    start: datetime
    loads: dict[tuple[ParticipantId, str], Energy]


class Load(State):
    """Metered load, initial and final. A later line for an interval, QSE and zone replaces the earlier one.

    A month for which no load is sent has that of its initial and final RTM statements.
    """

    def __init__(self, market: Market) -> None:
        self._market = market
        self.sent: set[Month] = set()
        self._settled: dict[tuple[Month, Run], dict[date, _Peak]] = {}  # the statements' peaks
        self._batches: dict[tuple[date, Run], list[LoadMetered]] = {}
        self._peaks: dict[tuple[Month, Run], dict[date, _Peak]] = {}
        self._gaps: dict[Month, dict[date, tuple[int, ParticipantId]]] = {}  # by day, the first with no final load
        self._shares: dict[tuple[Month, Run], LoadShares | None] = {}  # a forecast asks for the latest again and again

    def shares(self, month: Month, run: Run) -> LoadShares | None:
        """The shares in the month's peak interval of one run, the earliest on a tie. None if it has no load."""
        if (month, run) not in self._shares:
            self._shares[month, run] = self._at_peak(month, run)
        return self._shares[month, run]

    def _at_peak(self, month: Month, run: Run) -> LoadShares | None:
        known = self._peaks if month in self.sent else self._settled
        peaks = [peak for peak in known.get((month, run), {}).values() if peak.total]
        if not peaks or self.unsettled_days(month, run):
            return None
        peak = min(peaks, key=lambda it: (-it.total, it.start))
        by_pool = {MARKET_WIDE: summed((qse, energy) for (qse, _), energy in peak.loads.items())}
        for (qse, zone), energy in sorted(peak.loads.items()):
            if zone and energy > 0:
                by_pool.setdefault(zone, {})[qse] = energy
        return LoadShares(f"in the peak interval, from {local(peak.start)}", by_pool)

    def unsettled_days(self, month: Month, run: Run) -> list[date]:
        """The days, from the market's first with load on a statement, whose statement a month's shares wait for."""
        if month in self.sent or (month, "initial") not in self._settled:
            return []
        first = max(first_day(month), min(min(it) for it in self._settled.values()))
        return [day for day in days(first, last_day(month)) if day not in self._settled.get((month, run), {})]

    def initial_shares(self, month: Month) -> LoadShares | None:
        """The shares for a month's close. Final load stands in where there is no initial load."""
        return self.shares(month, "initial") or self.shares(month, "final")

    def latest_shares(self, month: Month) -> LoadShares | None:
        """The shares that a forecast assumes: the month's own, or else those of the latest month with load."""
        months = [month, *sorted({it for it, _ in (*self._peaks, *self._settled)}, reverse=True)]
        return next(filter(None, map(self.initial_shares, months)), None)

    def final_load_gap(self, month: Month) -> str:
        """What a month's final load lacks, in words, or blank once a true-up can use it.

        It must cover each interval of each QSE that had initial load, and must not be all zero.
        """
        if lacking := self.unsettled_days(month, "final"):
            return f"no final RTM statement of {lacking[0]} has had any"
        if gaps := self._gaps.get(month):
            day, (minute, qse) = min(gaps.items())
            first = f"that of {qse} at {local(at(day) + timedelta(minutes=minute))}"
            return f"{first} is missing" if len(gaps) == 1 else f"{len(gaps)} days lack some, the first being {first}"
        return "" if self.shares(month, "final") else "all of it is zero"

    def _lines(self, day: date, run: Run) -> Lines:
        lines: Lines = {}
        for batch in self._batches.get((day, run), ()):
            lines.update(zip(zip(batch.minute, batch.participant, batch.zone, strict=True), batch.energy, strict=True))
        return lines

    @applies
    def _metered(self, event: LoadMetered) -> None:
        day, month = event.day, month_of(event.day)
        self.sent.add(month)
        self._forget_shares(month)
        self._batches.setdefault((day, event.run), []).append(event)
        initial, final = self._lines(day, "initial"), self._lines(day, "final")
        self._peaks.setdefault((month, event.run), {})[day] = _peak(day, final if event.run == "final" else initial)
        covered, gaps = {line[:2] for line in final}, self._gaps.setdefault(month, {})
        gaps.pop(day, None)
        if gap := min((line for line, energy in initial.items() if energy and line[:2] not in covered), default=None):
            gaps[day] = gap[:2]

    @applies
    def _issued(self, event: StatementsIssued) -> None:
        if not event.peak or event.run not in ("initial", "final"):
            return
        day, points = event.operating_day, self._market.points
        run: Run = "final" if event.run == "final" else "initial"
        loads = Counter[tuple[ParticipantId, str]]()
        for point, own in event.peak.by_point.items():
            loads.update({(qse, points[point].zone if point in points else ""): it for qse, it in own.items()})
        peak = _Peak(sum(loads.values()), at(day) + timedelta(minutes=event.peak.minute), dict(loads))
        self._settled.setdefault((month_of(day), run), {})[day] = peak
        self._forget_shares(month_of(day))

    def _forget_shares(self, month: Month) -> None:
        self._shares = {key: it for key, it in self._shares.items() if key[0] != month}


class FinalRuns(State):
    """The months that have had their initial run, and have had final load since they were last trued up.

    CARD and the balancing account each have a subclass, which takes a month out of `_new_load` when it trues it up.
    """

    def __init__(self, market: Market, load: Load) -> None:
        self._market, self._load = market, load
        self._new_load: set[Month] = set()

    def coming(self) -> list[Month]:
        """The months whose final load is complete, and that wait only for their day."""
        return [month for month in self._open() if not self._load.final_load_gap(month)]

    def due(self) -> Iterator[tuple[Month, LoadShares]]:
        """The months to true up today, with their final shares."""
        for month in filter(self._is_due, self.coming()):
            if shares := self._load.shares(month, "final"):
                yield month, shares

    def waiting_for_load(self) -> dict[Month, str]:
        """The months whose day has come, each with what its final load lacks, in words."""
        return {it: gap for it in self._open() if self._is_due(it) and (gap := self._load.final_load_gap(it))}

    def agenda(self) -> Iterator[Work]:
        """When a month is next due, or next found to lack final load."""
        return (Work("month_close", card_day(self._market, it, "final")) for it in self._open())

    def _has_run(self, month: Month) -> bool:
        raise NotImplementedError

    def _open(self) -> list[Month]:
        return sorted(filter(self._has_run, self._new_load))

    def _is_due(self, month: Month) -> bool:
        return card_day(self._market, month, "final") <= self._market.today

    @applies
    def _metered(self, event: LoadMetered) -> None:
        if event.run == "final":
            self._new_load.add(month_of(event.day))

    @applies
    def _issued(self, event: StatementsIssued) -> None:
        if event.peak and event.run == "final" and (month := month_of(event.operating_day)) not in self._load.sent:
            self._new_load.add(month)


def _peak(day: date, lines: Lines) -> _Peak:
    """The interval of a day with the most load, the earliest on a tie."""
    totals: dict[int, Energy] = {}
    for (minute, _, _), energy in lines.items():
        totals[minute] = totals.get(minute, 0) + energy
    peak = min(totals, key=lambda minute: (-totals[minute], minute))
    loads = {(qse, zone): energy for (minute, qse, zone), energy in lines.items() if minute == peak}
    return _Peak(totals[peak], at(day) + timedelta(minutes=peak), loads)
