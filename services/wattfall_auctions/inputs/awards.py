"""An auction's results, from ERCOT's MarketResults rows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import chain
from operator import mul
from pathlib import Path
from typing import Any, get_args

from wattfall_core.calendars import BLOCKS
from wattfall_core.events.inputs.base import Places, Source
from wattfall_core.events.inputs.crrs import AuctionCompleted, AuctionKind, Awards
from wattfall_core.model import Hedge
from wattfall_core.problems import FailedLookup
from wattfall_core.times import add_months
from wattfall_tables import dates
from wattfall_tables.findings import quoted
from wattfall_tables.numbers import POWER, PRICE
from wattfall_tables.reading import real
from wattfall_tables.table import Column, Files, Reader, Sheet, Table
from wattfall_tables.words import one_of, serial

_LONGEST_TERM = 120  # months


def read_awards(sheets: Sequence[Sheet]) -> tuple[Awards, Places]:
    """The awards in MarketResults sheets, and where each stood. Sorted, so the rows' order changes nothing."""
    for sheet in sheets:
        check_terms(sheet, "StartDate", "EndDate")
    ids = [crr_id for sheet in sheets for crr_id in sheet.values["CRR_ID"]]
    if len(set(ids)) < len(ids):
        _refuse_repeats(sheets)
    order = sorted(range(len(ids)), key=ids.__getitem__)

    def in_order(parts: Iterator[Sequence[Any]]) -> tuple[Any, ...]:
        return tuple(map(list(chain.from_iterable(parts)).__getitem__, order))

    def column(name: str) -> tuple[Any, ...]:
        return in_order(sheet.values[name] for sheet in sheets)

    awards = Awards(
        crr_id=column("CRR_ID"),
        holder=column("AccountHolder"),
        hedge=column("HedgeType"),
        source=column("Source"),
        sink=column("Sink"),
        block=column("TimeOfUse"),
        first_month=column("StartDate"),
        last_month=column("EndDate"),
        power=tuple(map(mul, column("MW"), column("BidType"))),
        price=column("ShadowPricePerMWH"),
    )
    places = Places(
        files=tuple(sheet.name for sheet in sheets),
        file=in_order([n] * len(sheet.rows) for n, sheet in enumerate(sheets)),
        row=in_order(sheet.rows for sheet in sheets),
    )
    return awards, places


class Auctions(Reader):
    """Reads awards as a message brings them: each row names its own auction."""

    def add(self, sheet: Sheet) -> Iterator[AuctionCompleted]:
        lines_of: dict[str, list[int]] = {}
        for line, auction_id in enumerate(sheet.values["auction_id"]):
            lines_of.setdefault(auction_id, []).append(line)
        for auction_id, lines in lines_of.items():
            rows = [sheet.rows[line] for line in lines]
            values = {name: [column[line] for line in lines] for name, column in sheet.values.items()}
            for name in ("kind", "completed"):
                for row, value in zip(rows, values[name], strict=True):
                    if value != values[name][0]:
                        sheet.refuse(row, name, f"{quoted(value)} differs from row {rows[0]}; an auction has only one")
            awards, places = read_awards([replace(sheet, rows=rows, values=values)])
            yield AuctionCompleted(
                source=Source(file=sheet.name, row=rows[0]),
                auction_id=auction_id,
                kind=values["kind"][0],
                completed=values["completed"][0],
                awards=awards,
                places=places,
            )


class _NoResults(ValueError):
    """A file that an auction names gave no MarketResults, perhaps only because it could not be read."""


class NamedResults(Reader):
    """Reads awards as a folder has them: each row of the auctions table names a MarketResults file."""

    def __init__(self) -> None:
        self._auctions: list[tuple[Path, Sheet]] = []
        self._results: dict[Path, list[Sheet]] = {}  # by real path
        self._named_in: dict[Path, Source] = {}

    def begin(self, files: Files) -> None:
        self._files = files

    def add(self, sheet: Sheet) -> tuple[()]:
        if sheet.table is RESULTS:
            self._results.setdefault(real(self._files.current), []).append(sheet)
        else:
            self._auctions.append((self._files.current, sheet))
        return ()

    def rest(self) -> Iterator[AuctionCompleted]:
        for file, table in self._auctions:
            for source, row in table.records():
                written = row.pop("results")
                try:
                    awards, places = read_awards(self._results_in(*self._files.locate(file, written), source))
                except _NoResults as error:
                    cause = f"{quoted(written)} {error}"
                    table.refuse_lookup(source.row, "results", cause, "bad_value", RESULTS.name, written)
                except ValueError as error:
                    table.refuse(source.row, "results", f"{quoted(written)} {error}", "bad_value")
                else:
                    yield AuctionCompleted(source=source, awards=awards, places=places, **row)
        for sheets in (its for path, its in self._results.items() if its and path not in self._named_in):
            if self._files.is_study:
                yield _portfolio(sheets)
            elif all(table.is_whole for _, table in self._auctions):  # or else a faulty row may name them
                fix = "add a row with auction_id, kind, completed and results, or remove the file"
                cause = f"holds MarketResults that no auctions row names; {fix}"
                sheets[0].findings.keep(FailedLookup(sheets[0].file, cause, code="unknown_name", table=AUCTIONS.name))

    def _results_in(self, path: Path, name: str, source: Source) -> list[Sheet]:
        try:
            if not path.is_file():
                raise ValueError("is not a file; give the path of a MarketResults file from the market folder")
        except OSError as error:
            raise ValueError(f"cannot be opened: {error.strerror}") from None
        if path not in self._files.opened:
            self._results[path] = self._files.sheets_of(path, name)
        sheets, first = self._results.get(path, []), self._named_in.setdefault(path, source)
        if not sheets or any(sheet.table is not RESULTS for sheet in sheets):
            raise _NoResults(f"is not a MarketResults file, whose columns are {', '.join(RESULTS.required)}")
        if first is not source and any(sheet.rows for sheet in sheets):
            raise ValueError(f"is already named in {first}; give each auction its own results")
        return sheets


def _portfolio(sheets: Sequence[Sheet]) -> AuctionCompleted:
    """The results of no auction, as a study may be given them. They have no id and no date yet."""
    awards, places = read_awards(sheets)
    return AuctionCompleted(
        source=Source(file=sheets[0].file),
        auction_id="",
        kind="long_term" if len({*awards.first_month, *awards.last_month}) > 1 else "monthly",
        completed=date.min,
        awards=awards,
        places=places,
    )


def check_terms(sheet: Sheet, start: str, end: str) -> None:
    """Refuse each row whose term, from column `start` to column `end`, is empty or too long."""
    firsts, lasts = sheet.values[start], sheet.values[end]
    terms = set(zip(firsts, lasts, strict=True))
    if bad := {(first, last) for first, last in terms if not first <= last < add_months(first, _LONGEST_TERM)}:
        for row, first, last in zip(sheet.rows, firsts, lasts, strict=True):
            if (first, last) in bad:
                cause = f"the term runs from {first} to {last}; it must last from 1 to {_LONGEST_TERM} months"
                sheet.refuse(row, end, cause)


def _refuse_repeats(sheets: Sequence[Sheet]) -> None:
    seen: dict[str, tuple[str, int]] = {}
    for sheet in sheets:
        for row, crr_id in zip(sheet.rows, sheet.values["CRR_ID"], strict=True):
            if crr_id in seen:
                name, first = seen[crr_id]
                sheet.refuse(
                    row, "CRR_ID", f"{quoted(crr_id)} is already in {name}, row {first}; keep only one", code="repeated"
                )
            else:
                seen[crr_id] = sheet.name, row


_AUCTION = (Column("auction_id"), Column("kind", one_of(get_args(AuctionKind))), Column("completed", dates.day))
AUCTIONS = Table(
    "auctions",
    (*_AUCTION, Column("results")),
    NamedResults,
    in_messages=False,
    notes="An auction that was run elsewhere. `results` is the path of its own MarketResults file",
)
RESULTS = Table(
    "MarketResults",
    (
        Column("CRR_ID", serial),
        Column("AccountHolder"),
        Column("HedgeType", one_of(get_args(Hedge))),
        Column("BidType", one_of({"BUY": 1, "SELL": -1})),
        Column("Source"),
        Column("Sink"),
        Column("StartDate", dates.month_starting),
        Column("EndDate", dates.month_ending),
        Column("TimeOfUse", one_of(BLOCKS)),
        Column("MW", POWER),
        Column("ShadowPricePerMWH", PRICE),
    ),
    NamedResults,
    in_messages=False,
    is_large=True,
    passes_over=("OriginalCRR_ID", "CRRType", "Bid24Hour", "NumberOfHours", "MWh"),
    notes="An award, as in ERCOT's file. A row of `auctions` must name the file",
)
AWARDS = Table(
    "awards",
    (*_AUCTION, *RESULTS.columns),
    Auctions,
    makes=AuctionCompleted,
    passes_over=RESULTS.passes_over,
    in_folder=False,
    notes="An award together with its auction",
)
