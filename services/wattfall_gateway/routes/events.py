"""The stream of live updates."""

import asyncio
import time
from collections import Counter
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Depends, Header, Query, Response
from fastapi.sse import KEEPALIVE_COMMENT, EventSourceResponse, format_sse_event

from wattfall_gateway import guard
from wattfall_gateway.access.privacy import readable
from wattfall_gateway.errors import Refusal
from wattfall_gateway.gateway import Call
from wattfall_gateway.routes.reports import check_readable
from wattfall_runtime.kafka.errors import TRANSIENT_ERRORS

router = guard.router("Live updates")
_CHECK_SECONDS = 2
_PING_SECONDS = 14
_HEARTBEAT = format_sse_event(data_str="{}", event="heartbeat")  # a browser hides a comment from its script
_MOST_FOR_A_PARTICIPANT = 50


async def _counted(call: Call) -> AsyncIterator[None]:
    """Counts a stream from its admission to its end. Nothing is awaited between the check and the count."""
    gateway, firm = call.gateway, call.who.counter_party
    listeners = gateway.listeners
    if listeners.total() >= gateway.settings.live_clients or (firm and listeners[firm] >= _MOST_FOR_A_PARTICIPANT):
        raise Refusal("too_busy", "Too many streams are open.", retry_after=10)
    listeners[firm] += 1
    try:
        yield
    finally:
        listeners -= Counter([firm])


@router.get(
    "/events",
    response_class=Response,
    responses={200: {"content": {"text/event-stream": {}}}},
    dependencies=[Depends(_counted, scope="request")],
)
async def events(
    call: Call,
    collection: Annotated[list[str], Query(description="Reports' names. All that may be read, by default.")] = [],  # noqa: B006
    bodies: Annotated[bool, Query(description="If false, only each document's collection and key")] = True,
    heartbeat: Annotated[
        bool, Query(description="If true, an idle stream has a `heartbeat` every two seconds")
    ] = False,
    last_event_id: Annotated[str, Header(alias="Last-Event-ID")] = "",
) -> Response:
    """Server-sent events: `document` with {collection, key, body} for each change, and `reset` to read afresh."""
    wanted = {name for names in collection for name in names.split(",")}
    for name in sorted(wanted):
        check_readable(call, name)
    start = call.gateway.updates.start(last_event_id)
    stream = _stream(call, wanted or set(readable(call.who)), bodies, heartbeat, *start)
    return EventSourceResponse(stream, headers={"X-Accel-Buffering": "no"})


async def _stream(
    call: Call, wanted: set[str], bodies: bool, heartbeat: bool, place: int, greeting: bytes
) -> AsyncIterator[bytes]:
    """While a slow client takes a chunk, only its own task waits."""
    gateway, updates = call.gateway, call.gateway.updates
    firm = None if call.who.is_staff else call.who.counter_party
    filler, idle_seconds = (_HEARTBEAT, _CHECK_SECONDS) if heartbeat else (KEEPALIVE_COMMENT, _PING_SECONDS)
    try:
        yield greeting
        checked = sent = time.monotonic()
        while True:
            # Waking for another firm's update must not move a heartbeat, or its time would betray that update.
            await updates.wait(place, min(_CHECK_SECONDS, sent + idle_seconds - time.monotonic()))
            if updates.is_closed or not gateway.authenticator.is_still_valid(call.who):
                return
            if call.session_id and time.monotonic() - checked >= _CHECK_SECONDS:
                if isinstance(await gateway.authenticator.session_owner(call.session_id), Refusal):
                    return
                checked = time.monotonic()
            place, chunk = updates.after(place, wanted, firm, bodies)
            if chunk or time.monotonic() - sent >= idle_seconds:
                yield chunk or filler
                sent = time.monotonic()
                await asyncio.sleep(0)  # a client that takes all that it is given must still take turns
    except TRANSIENT_ERRORS:
        return  # the client will connect again
