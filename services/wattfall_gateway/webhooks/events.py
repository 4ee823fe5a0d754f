"""What has happened to calls and short-pays since a cursor, from the status documents.

Redis may be empty, or be filling again with old versions, so a cursor only ever moves forward.
"""

from datetime import datetime
from typing import Any, NamedTuple

from pydantic import BaseModel

from wattfall_core.money import cents
from wattfall_runtime.ports import PROGRESS, StatusStore

_STAGES = {"open": 1, "missed": 2}
_CLOSED = 3
_WAS_MISSED = ("missed", "cured_late", "lapsed")


class Cursor(BaseModel):
    """How far an endpoint has been told."""

    notices: int = 0  # how many have been read
    credit: tuple[int, int] = (0, 0)  # the turn and step at which the calls were last read
    calls_since: datetime | None = None  # a call sent before then is closed and told, unless it is in `calls`
    calls: dict[str, tuple[int, int]] = {}  # the stage and the cents that each was last told at


class WebhookEvent(NamedTuple):
    kind: str
    key: str  # among those of its kind
    time: str
    data: dict[str, Any]


async def starting_point(status: StatusStore) -> Cursor | None:
    """Where a new endpoint starts: now. None until there are reports, since then all history would look new."""
    if not await status.get(PROGRESS, "payments"):
        return None
    cursor, _ = await _calls(status, Cursor(notices=len(await status.listing("notices"))))
    return cursor if cursor.calls_since and await status.get(PROGRESS, "payments") else None


async def events_since(status: StatusStore, cursor: Cursor) -> tuple[Cursor, list[WebhookEvent]]:
    """The events after a cursor in the order of time, and the new cursor."""
    cursor, short_pays = await _short_pays(status, cursor)
    cursor, calls = await _calls(status, cursor)
    return cursor, sorted(short_pays + calls, key=lambda it: datetime.fromisoformat(it.time))


async def _short_pays(status: StatusStore, cursor: Cursor) -> tuple[Cursor, list[WebhookEvent]]:
    """New short-pays, from the notices, which are numbered and never change."""
    count, news = cursor.notices, []
    while notice := await status.get("notices", key := f"{count + 1:010d}"):
        if notice["notice"] == "short_pay":
            if not (payer := await status.get("participants", notice["participant_id"])):
                break
            news.append(
                WebhookEvent("short_pay", key, notice["time"], notice | {"counter_party": payer["counter_party"]})
            )
        count += 1
    return cursor.model_copy(update={"notices": count}), news


async def _calls(status: StatusStore, cursor: Cursor) -> tuple[Cursor, list[WebhookEvent]]:
    """The stages that each collateral call has passed since it was last told of."""
    progress = await status.get(PROGRESS, "credit")
    if not progress or (position := (progress["turn"], progress["step"])) <= cursor.credit:
        return cursor, []
    calls = await status.listing("calls")
    if not await status.get(PROGRESS, "credit"):  # wiped meanwhile, so the listing may be short
        return cursor, []
    now, known, news = datetime.fromisoformat(progress["market_time"]), {}, list[WebhookEvent]()
    for call in calls:
        key, sent = call["call_id"], datetime.fromisoformat(call["sent"])
        if key not in cursor.calls and cursor.calls_since and sent < cursor.calls_since:
            continue
        told = cursor.calls.get(key, (0, 0))
        stage, amount = max(told, (_STAGES.get(call["state"], _CLOSED), cents(call["amount"])))
        passed = (
            ("sent", key, call["sent"], not told[0]),
            ("raised", f"{key} {amount}", progress["market_time"], told[0] and amount > told[1]),
            ("missed", key, call["due"], told[0] < _STAGES["missed"] and call["state"] in _WAS_MISSED),
            ("closed", key, call["closed"], told[0] < stage == _CLOSED),
        )
        news += (WebhookEvent(f"call.{name}", about, time, call) for name, about, time, is_new in passed if is_new)
        if stage < _CLOSED or sent >= now:
            known[key] = stage, amount
    return cursor.model_copy(update={"credit": position, "calls_since": now, "calls": known}), news
