"""Explains what has moved a firm's exposure since a day. It reads the status documents, outside the service."""

from collections import Counter, defaultdict
from collections.abc import Container
from datetime import date

from wattfall_core.catalogue import REPORTS
from wattfall_core.events.credit import CAUSES, Cause
from wattfall_core.money import Cents, cents, dollars
from wattfall_core.problems import BadInput, Problem
from wattfall_core.state import Body
from wattfall_core.times import DAY, month_of, months
from wattfall_core.trace import Trace, figure
from wattfall_runtime.ports import PROGRESS, StatusStore
from wattfall_runtime.reports.explanations import Node
from wattfall_runtime.reports.listing import condition, rows_of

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
_MOST_DEFAULTERS = 8


async def with_change(
    status: StatusStore, nodes: list[Node], firm: str, since: date | None, flag: str, *, is_for_staff: bool = False
) -> list[Node]:
    """Add to a firm's explanation its change since that day, or by default any change since yesterday.

    `firm` is blank when another kind of figure is explained. `flag` is the caller's name for `since`, for a refusal.
    Only staff are told whose defaults lie behind a change in forecast uplift.
    """
    if not firm:
        if since:
            raise BadInput([Problem(flag, "is only for a counter-party", code="bad_argument")])
        return nodes
    today = await _assessed_on(status)
    if since and since > today:
        raise BadInput([Problem(flag, f"{since} is after the day that is explained, {today}", code="out_of_range")])
    change = await _change_since(status, firm, since or today - DAY, is_for_staff)
    return [*nodes, change] if since or "inputs" in change else nodes


async def _assessed_on(status: StatusStore) -> date:
    """The market day that credit's documents have reached."""
    progress = await status.get(PROGRESS, "credit")
    return date.fromisoformat(progress["market_time"][:10]) if progress else date.min


async def _change_since(status: StatusStore, firm: str, day: date, is_for_staff: bool) -> Node:
    """The change in exposure and FCE from the end of that day to now, by cause. It has no inputs if nothing moved."""
    moved = {"exposure": Counter[str](), "fce": Counter[str]()}
    last_moved, today = "", await _assessed_on(status)
    for month in months(month_of(day), month_of(today)):
        if document := await status.get("exposure-changes", f"{firm} {month}"):
            columns, last_moved = document["columns"], month
            for name, sums in moved.items():
                for on, cause, amount in zip(columns["date"], columns["cause"], columns[name], strict=True):
                    if on > day.isoformat():
                        sums[cause] += cents(amount)
    now = await status.get("exposure", firm) or {}
    if now.get("provisional") and (history := await status.get("exposure-history", f"{firm} {last_moved}")):
        now = {name: history["columns"][name][-1] for name in moved}  # the causes add up to the recorded figures
    defaults = await _defaults_since(status, day) if is_for_staff and moved["exposure"]["uplift"] else []
    parts = [
        _by_cause(label, moved[name], cents(now.get(name, "0.00")), defaults)
        for name, label in (("exposure", "Exposure"), ("fce", "FCE"))
        if any(moved[name].values())
    ]
    return figure(f"Change since the end of {day}", None, *parts, note="" if parts else "none").told_to()


def _by_cause(label: str, sums: Counter[str], now: Cents, defaults: list[Trace]) -> Trace:
    causes = (
        figure(cause, sums[cause], *defaults, note=f"{_MEANINGS[cause]}, of all these together")
        if cause == "uplift" and defaults
        else figure(cause, sums[cause], note=_MEANINGS[cause])
        for cause in CAUSES
        if sums[cause]
    )
    return figure(label, sums.total(), *causes, note=f"from {dollars(now - sums.total())} to {dollars(now)}")


async def _defaults_since(status: StatusStore, day: date) -> list[Trace]:
    """The firms whose defaults can have moved forecast uplift since that day: new ones first, and the largest first.

    The forecast shares out all losses together, so no part of the change is put down to any one of them.
    """
    wanted = "notice in repayment,write_off", f"time>={day + DAY}"
    lowered = await rows_of(status, "notices", conditions=[condition(REPORTS["notices"], it) for it in wanted])
    lowered_since, debts = {it["invoice_id"] for it in lowered}, defaultdict[str, list[Body]](list)
    for debt in await status.listing("debts"):
        if _loss(debt) and (cents(debt["outstanding"]) or debt["invoice_id"] in lowered_since or _is_new(debt, day)):
            debts[debt["counter_party"]].append(debt)

    def size(firm: str) -> tuple[Cents, Cents]:
        return sum(_loss(it) for it in debts[firm] if _is_new(it, day)), sum(map(_loss, debts[firm]))

    firms = sorted(debts, key=size, reverse=True)
    before_cut_off = {it["cycle_id"] for it in await rows_of(status, "short-pays", {"state": "overdue"})}
    others = [figure(f"{len(rest):,} more", None)] if (rest := firms[_MOST_DEFAULTERS:]) else []
    return [*(_default(firm, debts[firm], day, before_cut_off) for firm in firms[:_MOST_DEFAULTERS]), *others]


def _default(firm: str, debts: list[Body], day: date, before_cut_off: Container[str]) -> Trace:
    new = [it for it in debts if _is_new(it, day)]
    awaits_cut_off = all(it["cycle_id"] in before_cut_off for it in new)
    kind = "Earlier default" if not new else "Short-pay" if awaits_cut_off else "Default"
    loss = f"it left {dollars(sum(map(_loss, new)))} unpaid, and " if new else "it "
    return figure(
        f"{kind} of {firm}, due {min(it['due_date'] for it in new or debts)}",
        None,
        note=f"{loss}now has {dollars(sum(cents(it['outstanding']) for it in debts))} overdue",
        document=f"invoices/{max(new or debts, key=_loss)['invoice_id']}",
    )


def _loss(debt: Body) -> Cents:
    """What a short-pay has left for others to bear, after late payment, draws and offsets."""
    return sum(cents(debt[it]) for it in ("recovered", "written_off", "outstanding"))


def _is_new(debt: Body, day: date) -> bool:
    """Whether its cut-off came after that day."""
    return date.fromisoformat(debt["payout_date"]) > day
