"""What `wattfall run` does."""

import gc
from datetime import date
from pathlib import Path

from wattfall.cli.progress import Show
from wattfall.events.inputs import RulesAdopted
from wattfall.files import read_market
from wattfall.runtime.ports import StatusStore
from wattfall.store.playing import running
from wattfall.times import end_of


async def play_folder(folder: Path, until: date, store: Path, show: Show) -> str:
    """Play a folder into a store, and say what came of it."""
    gc.set_threshold(100_000, 20, 100)  # the books hold millions of objects that never form cycles
    inputs = read_market(folder, lambda file, done, total: show(f"Reading {Path(file).name}", done, total))
    show("Opening the store", 0, 0)
    async with running(store, on_wait=lambda: show("Waiting for another run on this store", 0, 0)) as services:
        market, fresh = services.intake.market, services.intake.screen(inputs)
        was, rules = market.today, market.rules

        def on_day(day: date) -> None:
            first = max(was, market.first_day or day)
            show(f"Playing {day}", (day - first).days, (until - first).days)

        taken = await services.play(fresh, end_of(until), on_day)
        if market.rules is None:
            return f"Nothing happens by {until}. The clock starts at the first security, invoice, receipt or auction."
        lines = [f"{market.rules.market} is played through {market.today}: {taken:,} new inputs taken."]
        if until < was:
            lines = [f"{market.rules.market} was already played through {was}, and never goes back. Nothing was taken."]
        elif rules and any(isinstance(it, RulesAdopted) for it in fresh):
            lines.append(f"The rules have changed. They govern what is decided after {was}; what was recorded stands.")
        return "\n".join(lines + await _attention(services.status))


async def _attention(status: StatusStore) -> list[str]:
    debts = sum(debt["outstanding"] != "0.00" for debt in await status.listing("debts"))
    alerts = sum(alert["state"] == "open" for alert in await status.listing("alerts"))
    counts = (debts, "Overdue invoices", "debts"), (alerts, "Open alerts", "alerts")
    return [f"{what}: {count:,}. See `wattfall report {report}`." for count, what, report in counts if count]
