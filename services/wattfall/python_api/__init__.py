"""The Python API. Import its names from `wattfall`: where they are defined is private."""

import asyncio
import gc
import os
import warnings
from collections.abc import Callable, Coroutine, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from threading import Event
from typing import Any, TypeVar

import polars as pl

from wattfall.cli.books import journal_of, status_of
from wattfall.cli.options import DEFAULT_STORE, Target
from wattfall.explaining import as_text, explained
from wattfall.python_api import arguments
from wattfall.python_api.frames import Frame, frame, prices_in
from wattfall_core.catalogue import REPORTS
from wattfall_core.problems import BadInput, Problem
from wattfall_core.wording import did_you_mean
from wattfall_credit.inputs.prices import with_prices
from wattfall_desk.bid_credit.answer import TABLES as BID_CREDIT_TABLES
from wattfall_desk.bid_credit.files import amounts_in, bid_credit_of_files
from wattfall_desk.parts import PARTS
from wattfall_desk.picture import TABLES, answers, check_options, tables_of
from wattfall_desk.portfolio.from_files import value_files
from wattfall_desk.shadow.running import shadow_folder
from wattfall_desk.updating import updated
from wattfall_intake.folder.loose import read_loose
from wattfall_intake.folder.reading import read_market
from wattfall_runtime.environment import collect_seldom
from wattfall_runtime.reports.listing import rows_of
from wattfall_runtime.requests import fresh_in_folder
from wattfall_runtime.sqlite.playing import running
from wattfall_studies.adders import listing
from wattfall_studies.change import Change
from wattfall_studies.study import Study
from wattfall_studies.what_if import what_if
from wattfall_tables.numbers import AMOUNT, PRICE

_T = TypeVar("_T")
File = str | os.PathLike[str]
Number = Decimal | int | float | str
Check = Callable[..., None]  # called as work goes on; it raises once the caller has been interrupted


@dataclass(frozen=True, eq=False)
class WhatIf:
    """`table` has who gains and loses. `notes` say what was assumed: read them before trusting it."""

    table: pl.DataFrame
    notes: list[str]

    def __repr__(self) -> str:
        return "\n".join([*self.notes, str(self.table)])


@dataclass(frozen=True, eq=False)
class Adders:
    """`table` has a row for each path. `notes` say what the files lack, and how many published figures match."""

    table: pl.DataFrame
    notes: list[str]


def adders(
    paths: File,
    *,
    prices: File | Iterable[File] = (),
    awards: File | Iterable[File] = (),
    points: File | None = None,
    rulebook: str = "combined",
    strict: bool = False,
) -> Adders:
    """Each path's adder from files of prices, and its EACP from files of awards, as `wattfall adders` gives them."""
    files = arguments.path(paths), arguments.paths(prices), arguments.paths(awards)
    with arguments.named_for_flags():
        found = listing(*files, arguments.path(points) if points else None, rulebook, strict, lambda *_: None)
    return Adders(frame(found.report, found.rows), found.notes)


@dataclass(frozen=True, eq=False)
class Valuation:
    """`table` has cost, value and gain. `notes` say what has no mark or only a floor: read them before trusting it."""

    table: pl.DataFrame
    notes: list[str]


def value(
    holdings: File | Iterable[File],
    *,
    marks: File | Iterable[File],
    awards: File | Iterable[File] = (),
    holder: str | Iterable[str] = (),
    by: str = "month",
) -> Valuation:
    """CRRs at the marks of auctions, as `wattfall value` gives them: `by` month, block, path or auction."""
    files = arguments.paths(holdings), arguments.paths(marks), arguments.paths(awards)
    with arguments.named_for_flags():
        found = value_files(*files, arguments.names(holder), by)
    return Valuation(frame(found.report, found.rows), found.notes)


@dataclass(frozen=True, eq=False)
class Desk:
    """One firm's picture. `tables` has every part's data frames by name, with `summary` and `files`.

    `notes` are about the run itself: read them, as they say if the store was left as it was.
    """

    counter_party: str
    holders: tuple[str, ...]
    as_of: date
    tables: dict[str, pl.DataFrame]
    notes: list[str]

    def __repr__(self) -> str:
        headlines = self.tables["summary"].filter(kind="headline")["text"]
        return "\n".join([f"{self.counter_party}, as of {self.as_of}", *headlines, *self.notes])


@dataclass(frozen=True, eq=False)
class BidCredit:
    """`table` has a row for each bid, and `total` one for them all. `notes` say what the adders lack."""

    table: pl.DataFrame
    total: pl.DataFrame
    notes: list[str]


def bid_credit(
    bids: File,
    *,
    adders: File | Iterable[File],
    limit: Number | None = None,
    assume_adder: Number | None = None,
    strict: bool = False,
) -> BidCredit:
    """The credit that a portfolio will lock, and the bids to drop to fit a limit, as `wattfall bid-credit` has it."""
    with arguments.named_for_flags():
        amounts = amounts_in(*(None if it is None else str(it) for it in (limit, assume_adder)))
        answer = bid_credit_of_files(arguments.path(bids), arguments.paths(adders), *amounts, strict)
    table, total = (frame(report, answer.tables[name]) for name, report in BID_CREDIT_TABLES.items())
    return BidCredit(table, total, [*answer.headlines, *answer.notes])


@dataclass(frozen=True, eq=False)
class Shadow:
    """`table` has what differs, largest first. `tables` also has what was not checked, and the draft disputes."""

    table: pl.DataFrame
    tables: dict[str, pl.DataFrame]
    differs: bool
    notes: list[str]


def shadow(
    folder: File,
    *,
    holder: str | Iterable[str] = (),
    as_of: date | str | None = None,
    options: Mapping[str, object] | None = None,
) -> Shadow:
    """ERCOT's statements, invoices and credit figures beside ours, as `wattfall shadow` has them. It keeps no books."""
    asked = arguments.path(folder), arguments.names(holder), arguments.day("as_of", as_of)
    chosen = {name: str(it) for name, it in (options or {}).items()}
    with arguments.named_for_flags():
        found = _run_blocking(lambda check: shadow_folder(*asked, chosen, check))
    frames = {name: frame(TABLES[name], rows) for name, rows in found.answer.tables.items()}
    notes = [found.title, *found.answer.headlines, *found.answer.notes, *map(str, found.warnings)]
    return Shadow(frames["shadow"], frames, found.differs, notes)


class Store:
    """The books in a folder, which the first `play` makes. Nothing is held open between calls."""

    def __init__(self, path: File = DEFAULT_STORE) -> None:
        self._path = arguments.path(path).absolute()

    def __repr__(self) -> str:
        return f"Store({str(self._path)!r})"

    def play(self, folder: File, *, until: date | datetime | str, prices: Frame | Sequence[Frame] = ()) -> int:
        """Play a market folder through the end of a day, or to a time. Gives the number of new inputs taken.

        `prices` are data frames of DAM prices or of their corrections. They count as files after the folder's own.
        """
        moment, more, cautions = arguments.moment("until", until), prices_in("prices", prices), list[Problem]()

        async def played(check: Check) -> tuple[int, str]:
            inputs = with_prices(read_market(arguments.path(folder), check, cautions), more)
            async with running(self._path, self._refuse) as services:
                market = services.intake.market
                note = f"The books are at {market.today}, and never go back to {until}." * (moment < market.now)
                taken = await services.play(fresh_in_folder(services.intake, inputs, cautions), moment, check)
                return taken, note if market.rules else f"Nothing happens in this market by {until}."

        taken, note = _run_blocking(played)
        for text in filter(None, [note, *map(str, cautions)]):
            warnings.warn(text, stacklevel=2)
        return taken

    def _refuse(self) -> None:
        raise OSError(f"{self._path} is in use by another run, or by `wattfall serve`. Play when that has ended.")

    def desk(
        self,
        folder: File,
        *,
        holder: str | Iterable[str] = (),
        as_of: date | str | None = None,
        options: Mapping[str, object] | None = None,
        start_over: bool = False,
    ) -> Desk:
        """Bring a firm's desk up to date from its folder, as `wattfall desk` does, and give every part's tables."""
        holders, day = arguments.names(holder), arguments.day("as_of", as_of)
        check_options(chosen := {name: str(it) for name, it in (options or {}).items()})

        async def drawn(check: Check) -> Desk:
            places = arguments.path(folder), holders, self._path
            async with updated(*places, day, start_over=start_over, progress=check, on_wait=self._refuse) as run:
                books, tables = run.books, tables_of(await answers(run.books, PARTS.values(), chosen), run.files)
                aside = [f"The store is left as it was: {run.not_recorded}."] if run.not_recorded else []
                frames = {name: frame(TABLES[name], rows) for name, rows in tables.items()}
                return Desk(books.firm, books.holders, books.day, frames, [*run.notes, *aside, *map(str, run.warnings)])

        with arguments.named_for_flags():
            return _run_blocking(drawn)

    def report(self, name: str, *, as_of: date | str | None = None) -> pl.DataFrame:
        """A report as it is now, or as it was at the end of a past day. Amounts are decimals, and a blank is null."""
        if name not in REPORTS:
            advice = did_you_mean(str(name), REPORTS) or f"; choose from {', '.join(REPORTS)}"
            raise BadInput([Problem("name", f"there is no report {name!r}{advice}", code="unknown_name")])

        async def listed(_: Check) -> pl.DataFrame:
            async with status_of(Target(self._path), arguments.day("as_of", as_of)) as status:
                return frame(REPORTS[name], await rows_of(status, name))

        return _run_blocking(listed)

    def explain(self, figure_id: str, *, as_of: date | str | None = None) -> str:
        """How an invoice, receipt, payout, claim or right, or a counter-party's exposure, came about. Print it."""

        async def told(_: Check) -> str:
            async with status_of(Target(self._path), arguments.day("as_of", as_of)) as status:
                return as_text(await explained(status, figure_id))

        return _run_blocking(told)

    def what_if(
        self,
        *files: File,
        stops_paying: str | Iterable[str] | Mapping[str, date | str | None] = (),
        post: Mapping[str, Number] | None = None,
        shift_prices: Mapping[str, Number] | None = None,
        sell: Mapping[str, Number] | None = None,
        rulebook: str | None = None,
        prices: Frame | Sequence[Frame] = (),
        both: File | Iterable[File] = (),
        until: date | str | None = None,
        from_start: bool = False,
    ) -> WhatIf:
        """Play a change on a copy of the books, as `wattfall what-if` does. The store is only read."""
        more = prices_in("prices", prices)
        if not (files or stops_paying or post or shift_prices or sell or rulebook or more):
            raise BadInput(
                [
                    Problem(
                        "what_if",
                        "give a file, stops_paying, post, shift_prices, sell, prices or rulebook",
                        code="bad_argument",
                    )
                ]
            )
        loose = read_loose(arguments.paths(files))
        change = Change(
            replace(loose, inputs=with_prices(loose.inputs, more)),
            rulebook or "",
            arguments.stops(stops_paying),
            arguments.numbers("post", post, AMOUNT),
            arguments.numbers("shift_prices", shift_prices, PRICE),
            arguments.numbers("sell", sell, AMOUNT),
        )
        last_day, alike = arguments.day("until", until), read_loose(arguments.paths(both))

        async def played(check: Check) -> Study:
            async with journal_of(Target(self._path)) as journal:
                return await what_if(journal, change, last_day, alike, from_start, check)

        with arguments.named_for_flags():
            study = _run_blocking(played)
        return WhatIf(frame(study.report, study.rows), study.notes)


def _run_blocking(work: Callable[[Check], Coroutine[Any, Any, _T]]) -> _T:
    """Run a coroutine for a caller that cannot await, and may be inside a notebook's own event loop.

    `work` calls its check as it makes progress, and ends there if the caller has been interrupted.
    """
    abandoned, thresholds = Event(), gc.get_threshold()

    def check(*_: object) -> None:
        if abandoned.is_set():
            raise asyncio.CancelledError

    collect_seldom()
    with ThreadPoolExecutor(1) as thread:
        try:
            return thread.submit(lambda: asyncio.run(work(check))).result()
        finally:
            abandoned.set()
            gc.set_threshold(*thresholds)
