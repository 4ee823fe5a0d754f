"""What `wattfall run` does."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from wattfall.cli.console import Show, command
from wattfall.cli.options import Target
from wattfall_core.events.inputs.market import RulesAdopted
from wattfall_core.problems import Problem, told
from wattfall_core.times import LONGEST_STEP, day_of, end_of, local
from wattfall_core.wording import counted
from wattfall_intake.folder.reading import read_market
from wattfall_runtime.embedded import Embedded
from wattfall_runtime.environment import collect_seldom
from wattfall_runtime.ports import PROGRESS, StatusStore, staleness
from wattfall_runtime.requests import fresh_in_folder
from wattfall_runtime.sqlite.playing import running

if TYPE_CHECKING:
    from wattfall_runtime.kafka.feeding import Feeder

_MOST_FAILURES = 5  # that a run prints; the alerts have them all


class LongStep(Exception):
    """A run would move the clock far, so the user must confirm it.

    Nothing has been played, and its text is the question.
    """


async def play_folder(folder: Path, moment: datetime, target: Target, show: Show, is_sure: bool = True) -> str:
    """Play a folder into the books, and say what came of it."""
    collect_seldom()
    warnings: list[Problem] = []
    inputs = read_market(folder, lambda file, done, total: show(f"Reading {Path(file).name}", done, total), warnings)
    show("Opening the books", 0, 0)
    async with services_of(target, show) as services:
        market, fresh = services.intake.market, fresh_in_folder(services.intake, inputs, warnings)
        was, rules, until, is_past = market.today, market.rules, day_of(moment), moment < market.now
        asked = until if moment == end_of(until) else local(moment)
        if rules and not is_sure and moment > market.now + LONGEST_STEP:
            raise LongStep(f"The books are at {was}, and never go back. Play {(until - was).days:,} days, to {until}?")

        def on_day(day: date) -> None:
            first = max(was, market.first_day or day)
            show(f"Playing {day}", (day - first).days, (until - first).days)

        taken = await services.play(fresh, moment, on_day)
        if market.rules is None:
            starters = "security, invoice, receipt, auction or opening balance, or with a holdings file's month"
            return "\n".join(
                [f"Nothing happens by {asked}. The clock starts at the first {starters}.", *told(warnings)]
            )
        through, count = market.today if is_past else asked, counted(taken, "new input")
        lines = [f"{market.rules.market} is played through {through}: {count} taken."]
        if is_past:
            lines.append(f"It was already past {asked}, and never goes back.")
        elif rules and any(isinstance(it, RulesAdopted) for it in fresh):
            lines.append(f"The rules have changed. They govern what is decided after {was}; what was recorded stands.")
        return "\n".join(lines + told(warnings) + await _attention(services.status, target))


@asynccontextmanager
async def services_of(target: Target, show: Show) -> "AsyncIterator[Embedded | Feeder]":
    """What plays inputs into the books: the services themselves on a store, or a feeder on a cluster."""
    if target.cluster:
        from wattfall_runtime.kafka.errors import as_os_errors
        from wattfall_runtime.kafka.feeding import feeding

        with as_os_errors():
            async with feeding(target.cluster) as feeder:
                yield feeder
    else:
        async with running(target.store, lambda: show("Waiting for another run on this store", 0, 0)) as embedded:
            yield embedded


async def _attention(status: StatusStore, target: Target) -> list[str]:
    """The lines of a run's summary about what needs a person."""
    debts = sum(debt["outstanding"] != "0.00" for debt in await status.listing("debts"))
    alerts = [alert for alert in await status.listing("alerts") if alert["state"] == "open"]
    waiting = sum(decision["state"] == "waiting" for decision in await status.listing("decisions"))
    counts = (
        (debts, "Overdue invoices", "debts"),
        (waiting, "Decisions that wait for approval", "decisions"),
        (len(alerts), "Open alerts", "alerts"),
    )
    refused = [f"Decision {it['subject']}: {it['text']}" for it in alerts if it["kind"] == "decision_refused"]
    failed = [it["text"] for it in alerts if it["kind"] == "turn_failed"][:_MOST_FAILURES]
    stale = [text] if (text := staleness(await status.listing(PROGRESS))) else []
    return (
        failed
        + stale
        + refused
        + [f"{what}: {n:,}. See {command('report', name, *target.flags)}" for n, what, name in counts if n]
    )
