"""The market's time and timetable, how current its documents are, and the routes that drive a simulation."""

import logging
from collections.abc import Iterator
from copy import copy
from datetime import date, datetime
from itertools import islice, takewhile
from typing import Annotated, Literal

from fastapi import Response
from pydantic import BaseModel, Field

from wattfall_core.events.inputs.base import Source
from wattfall_core.events.turns import JobDue
from wattfall_core.market import Market
from wattfall_core.times import DAY, LONGEST_STEP, at, day_of, end_of, local
from wattfall_core.timetable import has_run, next_job
from wattfall_gateway import guard
from wattfall_gateway.errors import Refusal, bad
from wattfall_gateway.gateway import Call, Gateway
from wattfall_gateway.idempotency import Attempt, Key, run_idempotently
from wattfall_gateway.routes.desk import desk_for
from wattfall_gateway.routes.shapes import Day, Strict, Text
from wattfall_runtime.kafka.records import until_of
from wattfall_runtime.ports import reporting_services, staleness
from wattfall_runtime.requests import Request

log = logging.getLogger("wattfall.clock")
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
    desk: str = Field(description="The firm, if the books are its desk and the caller may see that")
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
    gateway, oversees = call.gateway, call.who.is_staff
    market, now = gateway.market(), gateway.now()
    assert market.rules
    services, stale = await freshness(gateway)
    time, due = next_job(market)
    return Overview(
        name=market.rules.market,
        rulebook=market.rules.rulebook,
        desk=desk.counter_party if (desk := desk_for(call)) else "",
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


async def freshness(gateway: Gateway) -> tuple[list[Lag], str]:
    """Each service's lag, and why the documents may be out of date."""
    latest = gateway.backend.latest
    progress, stale = await gateway.backend.progress()
    reach = {str(it["service"]): (int(it["turn"]), str(it["market_time"])) for it in progress}
    last = max([latest.turn if latest else 0, *(turn for turn, _ in reach.values())])
    reached = ((name, *reach.get(name, (0, ""))) for name in reporting_services(reach))
    lags = [Lag(service=name, turn=turn, lag_turns=last - turn, market_time=time) for name, turn, time in reached]
    return lags, stale or staleness(progress, last)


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


class Step(Strict):
    until: Annotated[
        Text, Field(description="next_job, next_day (to tomorrow's end), a date or a time", examples=["next_job"])
    ]


class Stepped(BaseModel):
    now: str
    today: date


class Twist(Strict):
    stops_paying: Annotated[Text, Field(description="A counter-party")] = ""
    since: Annotated[Day | None, Field(description="The first due date that it misses. Today by default.")] = None
    resumes: Annotated[Text, Field(description="A counter-party that pays again")] = ""


class Scenario(BaseModel):
    stops_paying: dict[str, date]


@router.post("/clock", response_model=Stepped)
async def step_clock(call: Call, body: Step, key: Key = None) -> Response:
    """Run the timetable up to a time. The market's time is then that of the last job or input on the way."""
    if call.gateway.is_live:
        raise Refusal("clock_is_live", "This market's clock is live. Only a driven one can be stepped.")

    async def write(attempt: Attempt) -> Stepped:
        named = {"next_job": attempt.next_job, "next_day": end_of(day_of(attempt.now) + DAY)}
        try:
            until = named.get(body.until) or until_of(body.until)
        except ValueError as error:
            raise bad("body", str(error)) from None
        if until < attempt.now:
            raise bad(
                "until", f"is past: the market is at {local(attempt.now)}, and never goes back", code="out_of_range"
            )
        if until > attempt.now + LONGEST_STEP:
            raise bad(
                "until",
                f"is more than {LONGEST_STEP.days} days on; go there in steps if you mean it",
                code="out_of_range",
            )
        # A step is no input, so the journal has no place for its sender. It is logged first, in case it is cut short.
        log.info("%s steps the clock from %s to %s", call.who.name, local(attempt.now), local(until))
        await call.gateway.backend.submit(Request(until=until), dry_run=False)
        market = call.gateway.market()
        return Stepped(now=local(market.now), today=market.today)

    return await run_idempotently(call, key, body.model_dump_json().encode(), write)


@router.post("/scenario", response_model=Scenario)
async def change_scenario(call: Call, body: Twist, key: Key = None) -> Response:
    """Make a firm stop paying, or pay again, in a market whose scenario pays invoices without receipts."""
    if bool(body.stops_paying) == bool(body.resumes) or (body.resumes and body.since):
        raise bad("body", "give either stops_paying, with since if you like, or resumes")

    async def write(attempt: Attempt) -> Scenario:
        scenario = call.gateway.market().scenario
        if not scenario.pay_on_time:
            raise Refusal("no_scenario", "This market has no scenario: only receipts pay its invoices.")
        if body.resumes and body.resumes not in scenario.stops_paying:
            raise bad("resumes", f"{body.resumes!r} has not stopped paying", code="conflict")
        stops = {firm: day for firm, day in scenario.stops_paying.items() if firm != body.resumes}
        if body.stops_paying:
            stops[body.stops_paying] = body.since or min(day_of(attempt.now), stops.get(body.stops_paying, date.max))
        changed = scenario.model_copy(
            update={"source": Source(file=f"{attempt.origin}scenario"), "stops_paying": stops}
        )
        await call.gateway.backend.submit(Request([changed]), dry_run=False)
        return Scenario(stops_paying=stops)

    return await run_idempotently(call, key, body.model_dump_json().encode(), write)
