"""Each firm's exposure day by day, and what moved it. A document holds one firm's month."""

from functools import partial

from wattfall_core.events.credit import CAUSES, Cause, Exposure, ExposureAssessed
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import Cents, plain
from wattfall_core.state import Body, Changes, State, applies

_AMOUNTS = ("fceobl", "fceopt", "die", "fce", "exposure", "security")
_Levels = dict[str, Exposure]  # by day, as it ended
_Moves = list[tuple[str, dict[Cause, tuple[Cents, Cents]]]]


class Timeline(State):
    """It keeps only each firm's latest month: an earlier one never changes."""

    def __init__(self, market: Market, changes: Changes) -> None:
        self._market, self._changes = market, changes
        self._latest: dict[CounterPartyId, tuple[str, _Levels, _Moves]] = {}

    @applies
    def _assessed(self, event: ExposureAssessed) -> None:
        today, show = self._market.today.isoformat(), self._changes.show
        for firm, exposure in event.exposures.items():
            key = f"{firm} {today[:7]}"
            if firm not in self._latest or self._latest[firm][0] != key:
                self._latest[firm] = key, {}, []
            _, levels, moves = self._latest[firm]
            levels[today] = exposure
            show("exposure-history", key, partial(_history, firm, levels))
            if causes := event.causes.get(firm):
                moves.append((today, causes))
                show("exposure-changes", key, partial(_changes, firm, moves))


def _history(firm: CounterPartyId, levels: _Levels) -> Body:
    amounts = {name: [plain(getattr(it, name)) for it in levels.values()] for name in _AMOUNTS}
    columns = {"date": list(levels), **amounts, "status": [it.status for it in levels.values()]}
    return {"counter_party": firm, "columns": columns}


def _changes(firm: CounterPartyId, moves: _Moves) -> Body:
    sums: dict[tuple[str, int], tuple[Cents, Cents]] = {}
    for day, causes in moves:
        for cause, (fce, exposure) in causes.items():
            key = day, CAUSES.index(cause)
            before = sums.get(key, (0, 0))
            sums[key] = before[0] + fce, before[1] + exposure
    rows = [(day, CAUSES[cause], plain(it[0]), plain(it[1])) for (day, cause), it in sorted(sums.items()) if any(it)]
    names = ("date", "cause", "fce", "exposure")
    return {"counter_party": firm, "columns": {name: [row[n] for row in rows] for n, name in enumerate(names)}}
