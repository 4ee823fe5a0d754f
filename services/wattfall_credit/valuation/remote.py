"""The valuation by workers. Credit keeps each firm's results, and no lot, portfolio or price window."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

from wattfall_core.delegation import PARTITIONS, Ask, WorkFailed
from wattfall_core.events.base import Event
from wattfall_core.events.credit import Cause
from wattfall_core.model import CounterPartyId, Point
from wattfall_core.money import Cents, Price
from wattfall_core.parameters import Parameters
from wattfall_core.times import Month
from wattfall_credit.assessment import MOVE_VALUATION, AsOf, OutdatedFirms, PendingEvents
from wattfall_credit.bidding.screening import PathPrices
from wattfall_credit.incremental.bases import Share
from wattfall_credit.incremental.fce import LargestPaths
from wattfall_credit.incremental.paths import Path
from wattfall_credit.valuation import messages
from wattfall_credit.valuation.interface import Caveats, MonthValue, Shortfalls, Valuation
from wattfall_credit.valuation.messages import FirmDetails, FirmValue, Totals, Values

_M = TypeVar("_M", bound=messages.Message)
_NO_VALUE = FirmValue((0, 0), Caveats("", "", ""), False, "")
_NO_DETAILS = FirmDetails([], [], [([], 0), ([], 0)])
_PATHS_AT_ONCE = 4000  # so that a question fits in the smallest record that a topic may allow


class RemoteValuation(Valuation):
    """Asks the workers only after an event that can move a valuation. `ask` is set only while it may wait for them."""

    def __init__(self, as_of: AsOf, outdated: OutdatedFirms) -> None:
        self._as_of, self._outdated = as_of, outdated
        self.pending: PendingEvents | None = None
        self.ask: Ask | None = None
        self._is_current = False
        self._rules: Parameters | None = None
        self._totals: Totals = {}
        self._values: dict[CounterPartyId, FirmValue] = {}
        self._partitions: dict[CounterPartyId, int] = {}  # of the firms that have ever held a CRR
        self._details: dict[CounterPartyId, FirmDetails] = {}
        self._shortfalls = Shortfalls([], [], {}, [])
        self.lacking_details: set[CounterPartyId] = set()

    def _inputs_changed(self, event: Event) -> None:
        self._is_current = False

    handlers = dict.fromkeys(MOVE_VALUATION, _inputs_changed)

    @property
    def is_current(self) -> bool:
        return self._is_current and self._rules is self._as_of.adopted

    def by_cause(self, pending: PendingEvents) -> Iterator[Cause | None]:
        if not pending.moves_valuation:
            self.refresh()
            yield None
            yield from pending.apply_by_cause()
            return
        replies = self._ask_values(with_pending=True)
        for it in replies:
            self._set_totals({firm: it.before.get(firm, own.totals) for firm, own in it.firms.items()})
        yield None
        for cause in pending.apply_by_cause():
            for it in replies:
                self._set_totals(it.stages.get(pending.stage, {}))
            yield cause
        self._take(replies)

    def refresh(self) -> None:
        if not self.is_current:
            self._take(self._ask_values())

    def fetch_details(self, most: int) -> None:
        """Get what the reports and explanations show of at most so many of the firms that have been valued anew."""
        self.refresh()
        by_partition, chosen = defaultdict(list), sorted(self.lacking_details)[:most]
        for firm in chosen:
            by_partition[self._partitions[firm]].append(firm)
        asked = {partition: messages.AskDetails(firms=firms) for partition, firms in by_partition.items()}
        for reply in self._replies(asked, messages.Details).values():
            for firm, details in reply.firms.items():
                if firm not in self._details or details.shares != self._details[firm].shares:
                    self._outdated.to_show_by_basis.add(firm)
                self._details[firm] = details
        self._outdated.to_show_by_month.update(chosen)  # after a failure here, theirs went out with the old details
        self.lacking_details.difference_update(chosen)

    def of(self, firm: CounterPartyId) -> tuple[Cents, Cents]:
        return self._totals.get(firm, (0, 0))

    def caveats(self, firm: CounterPartyId) -> Caveats:
        return self._values.get(firm, _NO_VALUE).caveats

    def is_incomplete(self, firm: CounterPartyId) -> bool:
        return self._values.get(firm, _NO_VALUE).is_incomplete

    def shortfalls(self) -> Shortfalls:
        return self._shortfalls

    def months(self, firm: CounterPartyId) -> list[MonthValue]:
        return self._details.get(firm, _NO_DETAILS).months

    def shares(self, firm: CounterPartyId) -> list[Share]:
        return self._details.get(firm, _NO_DETAILS).shares

    def largest_paths(self, firm: CounterPartyId) -> tuple[LargestPaths, LargestPaths]:
        obligations, options = self._details.get(firm, _NO_DETAILS).largest
        return LargestPaths(*obligations), LargestPaths(*options)

    def holds_crrs(self, firm: CounterPartyId) -> bool:
        self.refresh()
        if firm not in self._partitions:
            return False
        [reply] = self._replies({self._partitions[firm]: messages.AskHolding(firm=firm)}, messages.Holding).values()
        return reply.holds_crrs

    def path_prices(self, paths: Sequence[Path], months: Sequence[Month], in_force: bool) -> PathPrices:
        adders: dict[Path, Price] = {}
        eacps: dict[Month, dict[Path, Price]] = defaultdict(dict)
        runs = [list(paths[start : start + _PATHS_AT_ONCE]) for start in range(0, len(paths), _PATHS_AT_ONCE)]
        for first in range(0, len(runs), PARTITIONS):
            asked = {
                partition: messages.AskPrices(paths=run, months=list(months), in_force=in_force)
                for partition, run in enumerate(runs[first : first + PARTITIONS])
            }
            for partition, reply in self._replies(asked, messages.PricesOfPaths).items():
                run = asked[partition].paths
                adders.update((run[place], it) for place, it in reply.adders.items())
                for month, prices in reply.eacps.items():
                    eacps[month].update((run[place], it) for place, it in prices.items())
        return PathPrices(adders, dict(eacps))

    def _ask_values(self, with_pending: bool = False) -> list[Values]:
        """In the order of the partitions."""
        asked = dict.fromkeys(range(PARTITIONS), messages.AskValues())
        return list(self._replies(asked, Values, with_pending).values())

    def _replies(
        self, asked: Mapping[int, messages.Asked], kind: type[_M], with_pending: bool = False
    ) -> dict[int, _M]:
        if not asked:
            return {}
        if not self.ask:
            raise WorkFailed("the workers have not valued these portfolios")
        with_pending = with_pending or not (self.pending and self.pending.moves_valuation)
        questions = {n: messages.Question(asked=it, with_pending=with_pending).to_bytes() for n, it in asked.items()}
        return {partition: kind.model_validate_json(it) for partition, it in sorted(self.ask(questions).items())}

    def _set_totals(self, totals: Totals) -> None:
        self._outdated.crrs_changed(firm for firm, it in totals.items() if it != self.of(firm))
        self._totals.update(totals)

    def _take(self, replies: list[Values]) -> None:
        values = {firm: it for reply in replies for firm, it in reply.firms.items()}
        self._partitions = {firm: partition for partition, it in enumerate(replies) for firm in it.firms}
        revalued = {firm for firm, it in values.items() if it != self._values.get(firm)}
        self._outdated.crrs_changed(revalued)
        self.lacking_details |= revalued
        self._values, self._totals = values, {firm: it.totals for firm, it in values.items()}
        missing, short, ended, unknown = zip(*(it.shortfalls for it in replies), strict=True)
        by_day = {day: _joined(it.get(day, []) for it in ended) for day in sorted(set().union(*ended))}
        self._shortfalls = Shortfalls(_joined(missing), _joined(short), by_day, _joined(unknown))
        self._is_current, self._rules = True, self._as_of.adopted


def _joined(lists: Iterable[list[Point]]) -> list[Point]:
    return sorted(set().union(*lists))
