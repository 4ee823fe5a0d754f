"""The market's time, its timetable, and how current the documents are."""

from collections.abc import Iterator
from copy import copy
from datetime import date, datetime
from itertools import islice, takewhile
from typing import Literal

from pydantic import BaseModel, Field

from wattfall_core.catalogue import SERVICES
from wattfall_core.events.turns import JobDue
from wattfall_core.market import Market
from wattfall_core.times import DAY, at, day_of, local
from wattfall_core.timetable import has_run, next_job
from wattfall_gateway import guard
from wattfall_gateway.gateway import Call, Gateway
from wattfall_runtime.reports.staleness import staleness

router = guard.router("Market")
_MOST_JOBS_AHEAD = 500


class Job(BaseModel):
    job: str
    time: str


class TodaysJob(Job):
    done: bool


class Lag(BaseModel):
    service: str
    turn: int
    lag_turns: int
    market_time: str


class Overview(BaseModel):
    name: str
    rulebook: str
    now: str
    today: date
    clock: Literal["live", "driven"]
    timetable: list[TodaysJob]
    next: Job
    next_cut_off: str
    stops_paying: dict[str, date] = Field(description="The scenario's defaulters. Empty for a participant.")
    services: list[Lag] = Field(description="Empty for a participant")
    stale: str = Field(description="Why the documents may be out of date. Blank if they are current.")


@router.get("/market")
async def market(call: Call) -> Overview:
    """The market's time and timetable, and how far each service's documents reach."""
    gateway, oversees = call.gateway, "oversee" in call.who.rights
    market, now = gateway.market(), gateway.now()
    assert market.rules
    services, stale = await currency(gateway)
    time, due = next_job(market)
    return Overview(
        name=market.rules.market,
        rulebook=market.rules.rulebook,
        now=local(now),
        today=day_of(now),
        clock=gateway.settings.clock,
        timetable=_timetable(market, day_of(now)),
        next=Job(job=due.job, time=local(time)),
        next_cut_off=next((local(time) for time, it in _coming(market) if it.job == "cut_off"), ""),
        stops_paying=market.scenario.stops_paying if oversees else {},
        services=services if oversees else [],
        stale=stale,
    )


async def currency(gateway: Gateway) -> tuple[list[Lag], str]:
    """Each service's lag, and why the documents may be out of date."""
    present = gateway.backend.present
    progress, doubt = await gateway.backend.progress()
    reach = {it["service"]: (int(it["turn"]), str(it["market_time"])) for it in progress}
    last = max([present.turn if present else 0, *(turn for turn, _ in reach.values())])
    reached = ((name, *reach.get(name, (0, ""))) for name in SERVICES)
    lags = [Lag(service=name, turn=turn, lag_turns=last - turn, market_time=time) for name, turn, time in reached]
    return lags, doubt or staleness(progress, last)


def _timetable(market: Market, day: date) -> list[TodaysJob]:
    dawn = copy(market)
    dawn.now, dawn.last_job = at(day), JobDue(day=day - DAY, job="auction")
    jobs = takewhile(lambda it: it[1].day == day, _coming(dawn))
    return [TodaysJob(job=it.job, time=local(time), done=has_run(market, day, it.job)) for time, it in jobs]


def _coming(market: Market) -> Iterator[tuple[datetime, JobDue]]:
    def jobs(ahead: Market) -> Iterator[tuple[datetime, JobDue]]:
        while True:
            ahead.now, ahead.last_job = due = next_job(ahead)
            yield due

    return islice(jobs(copy(market)), _MOST_JOBS_AHEAD)
