"""Explains what has moved a firm's exposure since a day. It reads the status documents, outside the service."""

from collections import Counter
from datetime import date

from wattfall_core.events.credit import CAUSES, Cause
from wattfall_core.money import Cents, cents, dollars
from wattfall_core.problems import BadInput, Problem
from wattfall_core.times import DAY, month_of, months
from wattfall_core.trace import Trace, figure
from wattfall_runtime.ports import PROGRESS, StatusStore
from wattfall_runtime.reports.explanations import Node

_MEANINGS: dict[Cause, str] = {
    "time": "hours and months ran off, old prices left the look-back, or payments left DIE",
    "prices": "new or corrected prices, proxies and exclusions",
    "awards": "CRRs gained or lost, and clearing prices",
    "invoices": "invoices issued",
    "payments": "payments, draws, offsets, returns and write-offs",
    "unbilled": "upstream's estimate",
    "statements": "statements, estimates and priced volumes",
    "stated": "stated figures, forward factors and the credit profile",
    "uplift": "forecast uplift",
    "rules": "parameters, or the independent amount of a new participant",
}


async def with_change(status: StatusStore, nodes: list[Node], firm: str, since: date | None, flag: str) -> list[Node]:
    """Add to a firm's explanation its change since that day, or by default any change since yesterday.

    `firm` is blank when another kind of figure is explained. `flag` is the caller's name for `since`, for a refusal.
    """
    if not firm:
        if since:
            raise BadInput([Problem(flag, "is only for a counter-party", code="bad_argument")])
        return nodes
    today = await _assessed_on(status)
    if since and since > today:
        raise BadInput([Problem(flag, f"{since} is after the day that is explained, {today}", code="out_of_range")])
    change = await _change_since(status, firm, since or today - DAY)
    return [*nodes, change] if since or "inputs" in change else nodes


async def _assessed_on(status: StatusStore) -> date:
    """The market day that credit's documents have reached."""
    progress = await status.get(PROGRESS, "credit")
    return date.fromisoformat(progress["market_time"][:10]) if progress else date.min


async def _change_since(status: StatusStore, firm: str, day: date) -> Node:
    """The change in exposure and FCE from the end of that day to now, by cause. It has no inputs if nothing moved."""
    moved = {"exposure": Counter[str](), "fce": Counter[str]()}
    last_moved = ""
    for month in months(month_of(day), month_of(await _assessed_on(status))):
        if document := await status.get("exposure-changes", f"{firm} {month}"):
            columns, last_moved = document["columns"], month
            for name, sums in moved.items():
                for on, cause, amount in zip(columns["date"], columns["cause"], columns[name], strict=True):
                    if on > day.isoformat():
                        sums[cause] += cents(amount)
    now = await status.get("exposure", firm) or {}
    if now.get("provisional") and (history := await status.get("exposure-history", f"{firm} {last_moved}")):
        now = {name: history["columns"][name][-1] for name in moved}  # the causes add up to the recorded figures
    parts = [
        _by_cause(label, moved[name], cents(now.get(name, "0.00")))
        for name, label in (("exposure", "Exposure"), ("fce", "FCE"))
        if any(moved[name].values())
    ]
    return figure(f"Change since the end of {day}", None, *parts, note="" if parts else "none").told_to()


def _by_cause(label: str, sums: Counter[str], now: Cents) -> Trace:
    causes = (figure(cause, sums[cause], note=_MEANINGS[cause]) for cause in CAUSES if sums[cause])
    return figure(label, sums.total(), *causes, note=f"from {dollars(now - sums.total())} to {dollars(now)}")
