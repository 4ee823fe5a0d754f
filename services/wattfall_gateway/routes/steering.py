"""Stepping the driven clock, and changing who pays in a scenario."""

import logging
from datetime import date
from typing import Annotated

from fastapi import Response
from pydantic import BaseModel, Field

from wattfall_core.events.inputs.base import Source
from wattfall_core.times import DAY, LONGEST_STEP, day_of, end_of, local
from wattfall_gateway import guard
from wattfall_gateway.errors import Refusal, bad
from wattfall_gateway.gateway import Call
from wattfall_gateway.idempotency import Attempt, Key, once
from wattfall_gateway.routes.shapes import Day, Strict, Text
from wattfall_runtime.kafka.records import until_of
from wattfall_runtime.requests import Request

log = logging.getLogger("wattfall.clock")
router = guard.router("Market")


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
        raise Refusal(409, "This market's clock is live. Only a driven one can be stepped.")

    async def write(attempt: Attempt) -> Stepped:
        named = {"next_job": attempt.next_job, "next_day": end_of(day_of(attempt.now) + DAY)}
        try:
            until = named.get(body.until) or until_of(body.until)
        except ValueError as error:
            raise bad("body", str(error)) from None
        if until < attempt.now:
            raise bad("until", f"is past: the market is at {local(attempt.now)}, and never goes back")
        if until > attempt.now + LONGEST_STEP:
            raise bad("until", f"is more than {LONGEST_STEP.days} days on; go there in steps if you mean it")
        # A step is no input, so the journal has no place for its sender. It is logged first, in case it is cut short.
        log.info("%s steps the clock from %s to %s", call.who.name, local(attempt.now), local(until))
        await call.gateway.backend.submit(Request(until=until), dry_run=False)
        market = call.gateway.market()
        return Stepped(now=local(market.now), today=market.today)

    return await once(call, key, body.model_dump_json().encode(), write)


@router.post("/scenario", response_model=Scenario)
async def change_scenario(call: Call, body: Twist, key: Key = None) -> Response:
    """Make a firm stop paying, or pay again, in a market whose scenario pays invoices without receipts."""
    if bool(body.stops_paying) == bool(body.resumes) or (body.resumes and body.since):
        raise bad("body", "give either stops_paying, with since if you like, or resumes")

    async def write(attempt: Attempt) -> Scenario:
        scenario = call.gateway.market().scenario
        if not scenario.pay_on_time:
            raise Refusal(409, "This market has no scenario: only receipts pay its invoices.")
        if body.resumes and body.resumes not in scenario.stops_paying:
            raise bad("resumes", f"{body.resumes!r} has not stopped paying")
        stops = {firm: day for firm, day in scenario.stops_paying.items() if firm != body.resumes}
        if body.stops_paying:
            stops[body.stops_paying] = body.since or min(day_of(attempt.now), stops.get(body.stops_paying, date.max))
        changed = scenario.model_copy(
            update={"source": Source(file=f"{attempt.origin}scenario"), "stops_paying": stops}
        )
        await call.gateway.backend.submit(Request([changed]), dry_run=False)
        return Scenario(stops_paying=stops)

    return await once(call, key, body.model_dump_json().encode(), write)
