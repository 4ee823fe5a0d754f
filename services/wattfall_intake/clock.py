"""Weaves inputs and the timetable's jobs into turns."""

from collections import deque
from collections.abc import Iterator, Sequence
from datetime import datetime

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.events.turns import TurnOpened
from wattfall_core.market import Market
from wattfall_core.times import at, day_of
from wattfall_core.timetable import next_job

_PRICE_DAYS_PER_TURN = 31  # years of history would otherwise make one huge entry


def turns(inputs: Sequence[Input], until: datetime, start_by: datetime | None, market: Market) -> Iterator[list[Event]]:
    """An input comes before a job of the same instant, and a late input acts now."""
    queue = _queued(inputs, start_by, market)
    while queue or market.rules:
        job_time, job = next_job(market) if market.rules else (queue[0][0], None)
        if check := next(iter(market.cover_checks.values()), None):
            yield [TurnOpened(time=market.now), check]
        elif queue and queue[0][0] <= min(job_time, until):
            yield [TurnOpened(time=queue[0][0]), *_of_one_instant(queue)]
        elif job and job_time <= until:
            yield [TurnOpened(time=job_time), job]
        else:
            return


def effective_times(inputs: Sequence[Input], market: Market) -> list[tuple[datetime | None, Input]]:
    """When each input takes effect, under the rules that come with it or else those in force."""
    rules = next((it for it in inputs if isinstance(it, RulesAdopted)), market.rules)
    return [(effective_time(it, rules), it) for it in inputs] if rules else []


def _queued(inputs: Sequence[Input], start_by: datetime | None, market: Market) -> deque[tuple[datetime, Input]]:
    effective = effective_times(inputs, market)
    if market.rules:
        start = market.now
    elif starts := list(
        filter(None, [start_by, *(time or it.needed_from() for time, it in effective if it.starts_clock)])
    ):
        start = at(day_of(min(starts)))
    else:
        return deque()
    timed = [(max(time or start, start), it.rank, time or start, it) for time, it in effective]
    return deque((time, it) for time, _, _, it in sorted(timed, key=lambda item: item[:3]))


def effective_time(offered: Input, rules: RulesAdopted) -> datetime | None:
    time = offered.effective(rules.periods[0].parameters.opening_time)
    if time is None or len(rules.periods) == 1:
        return time
    return offered.effective(rules.parameters_on(day_of(time)).opening_time)


def _of_one_instant(queue: deque[tuple[datetime, Input]]) -> list[Input]:
    instant, taken, price_days = queue[0][0], [], 0
    while queue and queue[0][0] == instant and price_days < _PRICE_DAYS_PER_TURN:
        taken.append(queue.popleft()[1])
        price_days += isinstance(taken[-1], PricesPublished)
    return taken
