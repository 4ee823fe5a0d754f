"""Plays the demo's market in stages, and keeps the reports of each."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from wattfall.demo.market import plot
from wattfall.demo.stage import Stage, stage_of
from wattfall_core.times import at, end_of
from wattfall_intake.folder.reading import read_market
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.journal import SqliteJournal
from wattfall_runtime.sqlite.playing import running
from wattfall_runtime.sqlite.status import SqliteStatus
from wattfall_studies.audit import Audit, audit


@dataclass(frozen=True)
class Played:
    calm: Stage
    cut_off: Stage
    refunds_start: Stage
    pause: Stage
    audit: Audit


async def play(market: Path, store: Path, show: Callable[[str, int, int], None]) -> Played:
    show("Reading the market", 0, 0)
    inputs, stages, length = read_market(market), [], (plot.PAUSE - plot.OPENING).days

    def on_day(day: date) -> None:
        show(f"Playing {day}", (day - plot.OPENING).days, length)

    async with running(store) as services:
        for day in (plot.CALM, plot.STORM_PAYOUT, plot.REFUNDS_START, plot.PAUSE):
            inputs = services.intake.screen(inputs)
            await services.play(inputs, min(end_of(day), at(plot.PAUSE, plot.PAUSE_TIME)), on_day)
            stages.append(await stage_of(services.status, day))
        # The days to come wait in the books, so that whoever steps the clock needs no folder.
        await services.take_turn(services.intake.deferral(services.intake.screen(inputs)))
        await services.settle()
    show("Auditing the journal", length, length)
    with reading(store) as connection:
        audited = await audit(SqliteJournal(connection), SqliteStatus(connection))
    calm, cut_off, refunds_start, pause = stages
    return Played(calm, cut_off, refunds_start, pause, audited)
