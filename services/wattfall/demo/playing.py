"""Clears the demo's folder, plays its market in stages, and keeps the reports of each stage."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from wattfall.demo import treasury
from wattfall.demo.market import FILES, FORMER_FILES, plot
from wattfall_core.events.inputs.base import without
from wattfall_core.problems import BadInput, Problem
from wattfall_core.times import at, end_of
from wattfall_gateway.backends import key_value as memory
from wattfall_intake.folder.reading import read_market
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.listing import Row, rows_of
from wattfall_runtime.sqlite.database import FILE, reading
from wattfall_runtime.sqlite.journal import SqliteJournal
from wattfall_runtime.sqlite.playing import exclusive, running
from wattfall_runtime.sqlite.status import SqliteStatus
from wattfall_studies.audit import Audit, audit

_MARK = ".wattfall-demo"
_TABLES = (*FILES, *FORMER_FILES)
_DATABASES = (FILE, memory.FILE, memory.WEBHOOKS_FILE)


@contextmanager
def cleared(
    folder: Path, tables: str = "market", books: str = "store", files: Collection[str] = _TABLES
) -> Iterator[tuple[Path, Path]]:
    """Where a demo's files and its store go, both empty, with any other demo kept out meanwhile."""
    market, store = folder / tables, folder / books
    if cause := _objection(folder, market, store, files):
        raise BadInput(
            [Problem(str(folder), f"{cause}; move it away, or name another folder with --into", code="bad_argument")]
        )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _MARK).touch()
    with exclusive(folder):
        with exclusive(store):
            databases = (store / f"{name}{part}" for name in _DATABASES for part in ("", "-wal", "-shm"))
            for file in (*(market / it for it in files), *databases):
                file.unlink(missing_ok=True)
        yield market, store


def _objection(folder: Path, market: Path, store: Path, files: Collection[str]) -> str:
    if folder.is_dir() and any(folder.iterdir()) and not (folder / _MARK).is_file():
        return "holds files, and is not an earlier demo"
    strangers = [it for it in (market, store) if it.is_symlink() or it.is_file()]
    # A table that someone added would change the story.
    own = {*(market / it for it in files), *((market / it).parent for it in files)}
    strangers += [it for it in sorted(market.rglob("[!.]*")) if it not in own or (it.is_symlink() and it.is_dir())]
    return f"holds {strangers[0].relative_to(folder)}, which the demo did not write" if strangers else ""


_REPORTS = (
    "participants debts claims payouts forecast forecast-sales exposure liability calls decisions"
    " breaches lots lot-bids lot-proceeds rights trial-balance"
)
# The days on which the story looks at the books before the pause. The first is before the spike is known.
_DAYS = (*plot.STORM, plot.TOPPED_UP, plot.STORM_INVOICE, plot.STORM_PAYOUT, plot.TERMINATED)


@dataclass(frozen=True)
class Stage:
    """The reports as they stood at the end of one day."""

    day: date
    reports: dict[str, list[Row]]

    def rows(self, report: str, **where: str) -> list[Row]:
        return [row for row in self.reports[report] if all(row[column] == it for column, it in where.items())]

    def firm_of(self, row: Row) -> str:
        return self.rows("participants", participant_id=row["participant_id"])[0]["counter_party"]


async def stage_of(status: StatusStore, day: date) -> Stage:
    return Stage(day, {name: await rows_of(status, name) for name in _REPORTS.split()})


@dataclass(frozen=True)
class Played:
    """The stages that the story compares, by day, the audit of the whole, and a report of the bank's to load."""

    stages: dict[date, Stage]
    audit: Audit
    bank_report: str


async def play(market: Path, store: Path, show: Callable[[str, int, int], None]) -> Played:
    show("Reading the market", 0, 0)
    inputs, stages, length = read_market(market), {}, (plot.PAUSE - plot.OPENING).days

    def on_day(day: date) -> None:
        show(f"Playing {day}", (day - plot.OPENING).days, length)

    async with running(store) as services:
        inputs = services.intake.screen(inputs)

        async def play_to(until: datetime) -> None:
            nonlocal inputs
            due = services.intake.due_by(inputs, until)
            await services.play(due, until, on_day)
            inputs = without(inputs, due)

        for day in _DAYS:
            await play_to(end_of(day))
            stages[day] = await stage_of(services.status, day)
        await play_to(at(plot.EVE, plot.RELEASE_TIME))
        bank_report = await treasury.release(services)
        await play_to(at(plot.PAUSE, plot.PAUSE_TIME))
        stages[plot.PAUSE] = await stage_of(services.status, plot.PAUSE)
        # The days to come wait in the books, so that whoever steps the clock needs no folder.
        await services.take_turn(services.intake.deferral(services.intake.screen(inputs)))
        await services.settle()
    show("Auditing the journal", length, length)
    with reading(store) as connection:
        audited = await audit(SqliteJournal(connection), SqliteStatus(connection))
    return Played(stages, audited, bank_report)
