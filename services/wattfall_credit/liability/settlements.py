"""A firm's statements, estimates and priced volumes, with the sums over windows that the formulas take of them.

Each comes from the market's own statements or from a table. A table's row wins, whichever of the two came first.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple, get_args

from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents, Energy, Price
from wattfall_credit.events import EnergyMarket, StatementRun, VolumeItem
from wattfall_credit.liability.windows import MarketDay

_ByDay = dict[date, dict[ParticipantId, Cents]]
_ITEMS: tuple[VolumeItem, ...] = get_args(VolumeItem)


class Statement(NamedTuple):
    """What one statement bills."""

    issued: date
    amount: Cents
    is_from_table: bool

    def replaces(self, earlier: "Statement | None") -> bool:
        return earlier is None or self.is_from_table or not earlier.is_from_table


class Amount(NamedTuple):
    """What a participant's operating day comes to in one market and run."""

    participant_id: ParticipantId
    market: EnergyMarket
    run: StatementRun
    operating_day: date
    amount: Cents
    issued: date | None = None  # None while it is only an estimate


class Volume(NamedTuple):
    """A row of the table of priced volumes."""

    operating_day: date
    item: VolumeItem
    energy: Energy
    price: Price

    @property
    def value(self) -> int:
        return self.energy * self.price


class Settlements:
    """The statements and estimates of a firm's QSEs, or of its account holders."""

    def __init__(self) -> None:
        self._initial: dict[EnergyMarket, dict[date, dict[ParticipantId, Statement]]] = {"dam": {}, "rtm": {}}
        self._later: dict[tuple[StatementRun, date, ParticipantId], Statement] = {}  # finals and true-ups
        # What those bill, by run, day of issue and operating day.
        self._billed: dict[StatementRun, dict[date, _ByDay]] = {"final": {}, "true_up": {}}
        self._unsettled: dict[EnergyMarket, _ByDay] = {"dam": {}, "rtm": {}}  # estimates with no statement yet
        self._rtm_estimates: _ByDay = {}
        self._real_time: dict[date, Cents] = {}
        # A new day needs only one new sum of a window, so the look-back's are kept, as far as they still hold.
        self._rtm_sums: dict[date, Cents] = {}
        self._sums_hold_before = date.max
        self._resettled: dict[StatementRun, tuple[tuple[date, ...], tuple[Cents, int]]] = {}  # the last answers

    def add_statement(
        self, market: EnergyMarket, run: StatementRun, day: date, participant_id: ParticipantId, statement: Statement
    ) -> None:
        if run != "initial":
            self._add_later(run, day, participant_id, statement)
            return
        of_day = self._initial[market].setdefault(day, {})
        if not statement.replaces(earlier := of_day.get(participant_id)):
            return
        of_day[participant_id] = statement
        if waiting := self._unsettled[market].get(day):
            waiting.pop(participant_id, None)
            if not waiting:
                del self._unsettled[market][day]
        if market == "rtm":
            self._sums_hold_before = min(self._sums_hold_before, statement.issued, (earlier or statement).issued)
            if participant_id not in self._rtm_estimates.get(day, ()):
                self._real_time[day] = (
                    self._real_time.get(day, 0) + statement.amount - (earlier.amount if earlier else 0)
                )

    def _add_later(self, run: StatementRun, day: date, participant_id: ParticipantId, statement: Statement) -> None:
        if not statement.replaces(earlier := self._later.get((run, day, participant_id))):
            return
        if earlier:  # a correction may give another date
            then = self._billed[run][earlier.issued]
            del then[day][participant_id]
            if not then[day]:
                del then[day]
        self._resettled.pop(run, None)
        self._later[run, day, participant_id] = statement
        self._billed[run].setdefault(statement.issued, {}).setdefault(day, {})[participant_id] = statement.amount

    def add_estimate(self, market: EnergyMarket, day: date, participant_id: ParticipantId, estimate: Cents) -> None:
        statement = self._initial[market].get(day, {}).get(participant_id)
        if not statement:
            self._unsettled[market].setdefault(day, {})[participant_id] = estimate
        if market == "rtm":
            of_day = self._rtm_estimates.setdefault(day, {})
            before = of_day.get(participant_id, statement.amount if statement else 0)
            of_day[participant_id], self._real_time[day] = estimate, self._real_time.get(day, 0) + estimate - before

    def windows_moved(self) -> None:
        """The rules or the calendar have changed, so a past day's window may have other days in it."""
        self._sums_hold_before = date.min

    def amounts(self) -> Iterator[Amount]:
        """Every statement, and every estimate that has none yet."""
        for market, by_day in self._initial.items():
            for day, own in by_day.items():
                yield from (Amount(name, market, "initial", day, it.amount, it.issued) for name, it in own.items())
            for day, estimates in self._unsettled[market].items():
                yield from (Amount(name, market, "initial", day, it) for name, it in estimates.items())
        for (run, day, name), it in self._later.items():
            yield Amount(name, "rtm", run, day, it.amount, it.issued)

    def stated(self, market: EnergyMarket, window: Iterable[date], by: date) -> Cents:
        """The sum of a window's initial statements that were issued by a day. A missing one is zero."""
        of_days = filter(None, map(self._initial[market].get, window))
        return sum([amount for it in of_days for issued, amount, _ in it.values() if issued <= by])

    def rtm_sums(self, look_back: Sequence[MarketDay]) -> list[Cents]:
        """RTM(d) for each day d of a look-back: the sum of its window, as that stood on the day."""
        known, before, sums = self._rtm_sums, self._sums_hold_before, {}
        for it in look_back:
            day = it.day
            sums[day] = known[day] if day < before and day in known else self.stated("rtm", it.rtm_window, by=day)
        self._rtm_sums, self._sums_hold_before = sums, date.max
        return list(sums.values())

    def unsettled(self, market: EnergyMarket, through: date) -> dict[date, Cents]:
        """By operating day, the estimates of the participants that have no initial statement for it."""
        return {day: sum(it.values()) for day, it in self._unsettled[market].items() if day <= through}

    def real_time(self, days: Iterable[date]) -> dict[date, Cents]:
        """By operating day, each participant's RTM estimate, or else its initial statement."""
        return {day: self._real_time.get(day, 0) for day in days}

    def resettled(self, run: StatementRun, issued_on: tuple[date, ...]) -> tuple[Cents, int]:
        """What the final or true-up statements of those days of issue bill, and how many operating days they cover."""
        if run not in self._resettled or self._resettled[run][0] != issued_on:
            issues = list(filter(None, map(self._billed[run].get, issued_on)))
            billed = sum([sum(it.values()) for issue in issues for it in issue.values()])
            self._resettled[run] = issued_on, (billed, len(set().union(*issues)))
        return self._resettled[run][1]


class Volumes:
    """MWh × price of each of MCE's items, by operating day, in the product of their stored units."""

    def __init__(self) -> None:
        self._from_books: dict[date, Mapping[str, int]] = {}
        self._from_table: dict[date, dict[VolumeItem, dict[str, Volume]]] = {}  # by location
        self._totals: dict[date, list[int]] = {}  # in the order of the items

    def set_day(self, day: date, values: Mapping[str, int]) -> None:
        """Take a day's values from its latest statements, for the items of which the table has no row that day."""
        self._from_books[day], typed = values, self._from_table.get(day, {})
        self._totals[day] = [
            sum(row.value for row in typed[it].values()) if it in typed else values.get(it, 0) for it in _ITEMS
        ]

    def has_day(self, day: date) -> bool:
        """Whether statements have given values for the day."""
        return bool(self._from_books.get(day))

    def add_row(self, location: str, row: Volume) -> None:
        day, item = row.operating_day, row.item
        rows = self._from_table.setdefault(day, {}).setdefault(item, {})
        totals, place = self._totals.setdefault(day, [0] * len(_ITEMS)), _ITEMS.index(item)
        totals[place] = (totals[place] if rows else 0) + row.value - (rows[location].value if location in rows else 0)
        rows[location] = row

    def rows(self) -> list[Volume]:
        """All that the table has given."""
        return [it for items in self._from_table.values() for rows in items.values() for it in rows.values()]

    def over(self, window: Iterable[date]) -> dict[VolumeItem, int]:
        """Each item's sum over some days."""
        totals = list(filter(None, map(self._totals.get, window))) or [[0] * len(_ITEMS)]
        return dict(zip(_ITEMS, map(sum, zip(*totals, strict=True)), strict=True))
