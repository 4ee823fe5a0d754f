"""The tables by which CRRs come to be held outside an auction's awards: opening holdings, PCRRs and transfers."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import compress
from typing import Any, get_args

from wattfall_auctions.inputs.awards import AUCTIONS, AWARDS, RESULTS, check_terms
from wattfall_core.calendars import BLOCKS
from wattfall_core.events.inputs.base import Places, Source
from wattfall_core.events.inputs.crrs import (
    Held,
    HoldingsListed,
    OptionsBid,
    PcrrAllocated,
    Resource,
    Strip,
    TransferRequested,
)
from wattfall_core.model import Hedge
from wattfall_core.times import Month
from wattfall_tables import dates
from wattfall_tables.findings import quoted
from wattfall_tables.notation import Notation
from wattfall_tables.numbers import ENERGY, POWER, PRICE
from wattfall_tables.table import Column, Reader, Refusals, Row, Sheet, Table, as_rows, optional
from wattfall_tables.words import one_of, serial

_COLUMNS = {
    "crr_id": "CRR_ID",
    "holder": "AccountHolder",
    "hedge": "HedgeType",
    "source": "Source",
    "sink": "Sink",
    "block": "TimeOfUse",
    "power": "MW",
    "price": "ShadowPricePerMWH",
}
_YEAR, _WORD = r"(?<!\d)(?P<year>20\d\d)(?!\d)", r"(?<![a-z])(?P<month>[a-z]{3,9})(?![a-z])"
_MONTHS_IN_NAMES = [
    re.compile(pattern, re.ASCII | re.IGNORECASE)
    for pattern in (
        rf"{_YEAR}[-_. ]?{_WORD}",
        rf"{_WORD}[-_. ]?{_YEAR}",
        rf"{_YEAR}[-_.](?P<month>\d\d)(?![-_.]?\d)",  # a whole date is more likely that of the download
    )
]
_ONLY_IN_RESULTS = ("BidType", "StartDate", "EndDate")
_WITH_REFUND = optional("with_refund", one_of({"yes": True, "no": False, "true": True, "false": False}), False)
_STRIP = (
    Column("hedge", one_of(get_args(Hedge))),
    Column("source"),
    Column("sink"),
    Column("block", one_of(BLOCKS)),
    Column("first_month", dates.month),
    Column("last_month", dates.month),
    Column("mw", replace(POWER, least=1)),
)
OPTION_BIDS = Table(
    "option_bids",
    (Column("auction_id"), Column("participant_id"), Column("month", dates.month), Column("option_mwh", ENERGY)),
    as_rows(OptionsBid, energy="option_mwh"),
    notes="All the option MWh that a holder bid for a month, won or not, in an auction run elsewhere. Can be "
    "corrected until it is invoiced",
)


class HoldingsLists(Reader):
    """Reads ERCOT's holdings (BaseLoading) files. A month's files make one list, so a CRR may be in only one."""

    def __init__(self) -> None:
        self._months: dict[Month, dict[str, tuple[Any, ...]]] = {}  # each CRR's file, row and values

    def add(self, sheet: Sheet) -> tuple[()]:
        if "marketresults" in sheet.name.rpartition("/")[2].casefold():
            sheet.refuse(
                None,
                "BidType",
                "a MarketResults file needs BidType, StartDate and EndDate; add them",
                code="bad_header",
            )
            return ()
        written, named = sheet.values["Month"], ""
        if not all(written):
            try:
                named = _month_named(sheet.name)
            except ValueError as error:
                row = sheet.rows[written.index("")] if any(written) else None
                sheet.refuse(row, "Month", f"{error}; give each row a Month, like 2025-06", code="missing_value")
                return ()
        columns = (sheet.values[name] for name in (*_COLUMNS.values(), "with_refund"))
        for month, row, *values in zip(written, sheet.rows, *columns, strict=True):
            line = sheet.name, row, *values
            if (first := self._months.setdefault(month or named, {}).setdefault(values[0], line)) is line:
                continue
            if first[0] == sheet.name:
                sheet.refuse(
                    row, "CRR_ID", f"{quoted(values[0])} is already in row {first[1]}; keep only one", code="repeated"
                )
            else:
                cause = f"{quoted(values[0])} is already held for {month or named} in {first[0]}, row {first[1]}"
                sheet.refuse(
                    row,
                    "CRR_ID",
                    f"{cause}; keep only the later file, which then replaces the earlier",
                    code="repeated",
                )
                break
        return ()

    def rest(self) -> Iterator[HoldingsListed]:
        for month, lines in sorted(self._months.items()):
            names, rows, *columns, marks = zip(*map(lines.__getitem__, sorted(lines)), strict=True)
            file, row, *_ = next(iter(lines.values()))
            source = Source(file=file, row=row)
            yield HoldingsListed(
                source=source,
                month=month,
                is_piece=source.is_record,
                held=Held(**dict(zip(_COLUMNS, columns, strict=True)), with_refund=tuple(compress(columns[0], marks))),
                places=Places.at(names, rows),
            )


def _month_named(path: str) -> Month:
    """The one month that a file's name gives. Raises ValueError if it gives none, or several."""
    name, named = path.rpartition("/")[2], set()
    if Source(file=path).is_record:
        raise ValueError("the month is missing")
    for pattern in _MONTHS_IN_NAMES:
        for found in pattern.finditer(name):
            with suppress(ValueError):
                named.add(dates.month("{month}-{year}".format(**found.groupdict()), Notation()))
    if len(named) > 1:
        raise ValueError(f"the file's name could mean {' or '.join(sorted(named))}")
    if not named:
        raise ValueError("the file's name gives no month, as holdings_JUN_2025.csv would")
    return named.pop()


class Pcrrs(Reader):
    """Reads pre-assigned CRRs, one to a row."""

    def add(self, sheet: Sheet) -> Iterator[PcrrAllocated]:
        for source, strip, rest in _strips(sheet):
            yield PcrrAllocated(source=source, strip=strip, **rest)


class Transfers(Reader):
    """Reads transfers between holders, one to a row."""

    def add(self, sheet: Sheet) -> Iterator[TransferRequested]:
        for source, strip, rest in _strips(sheet):
            if rest["from"] == rest["to"]:
                sheet.refuse(source.row, "to", f"{quoted(rest['to'])} is also the giver; name the holder that receives")
            yield TransferRequested(
                source=source,
                transfer_id=rest["transfer_id"],
                day=rest["date"],
                giver=rest["from"],
                receiver=rest["to"],
                strip=strip,
            )


def _strips(sheet: Sheet) -> Iterator[tuple[Source, Strip, Row]]:
    """Each row's source, its strip of CRRs, and its other cells."""
    check_terms(sheet, "first_month", "last_month")
    for source, row in sheet.records():
        row["power"] = row.pop("mw")
        yield source, Strip(**{name: row.pop(name) for name in Strip.model_fields}), row


HOLDINGS = Table(
    "holdings",
    (*(it for it in RESULTS.columns if it.name not in _ONLY_IN_RESULTS), optional("Month", dates.month), _WITH_REFUND),
    HoldingsLists,
    makes=HoldingsListed,
    is_large=True,
    unless=(*_ONLY_IN_RESULTS, "CRRType", "OriginalCRR_ID", "Bid24Hour", "auction_id", "resource"),
    notes="A CRR held, as in ERCOT's BaseLoading file. Without `Month` the file's name must give one, like "
    "`JUN_2025`. A folder's files for a month replace its last list. A record adds or replaces CRRs by id, "
    "and 0 MW removes one",
)

PCRRS = Table(
    "pcrrs",
    (
        Column("auction_id"),
        Column("crr_id", serial),
        Column("participant_id"),
        Column("resource", one_of(get_args(Resource))),
        *_STRIP,
        Column("price", PRICE),
        _WITH_REFUND,
    ),
    Pcrrs,
    makes=PcrrAllocated,
    notes="A pre-assigned CRR, with the full clearing `price` and an id that is unique in the market. Can be "
    "corrected until it is invoiced",
)
TRANSFERS = Table(
    "transfers",
    (Column("transfer_id"), Column("date", dates.day), Column("from"), Column("to"), *_STRIP),
    Transfers,
    makes=TransferRequested,
    refusals=Refusals("transfers", cause_column="reason"),
    notes="CRRs that pass from one holder to another",
)
# A folder has an auction's row and its results in two files; a message has them side by side.
TABLES = (AWARDS, AUCTIONS, RESULTS, PCRRS, OPTION_BIDS, HOLDINGS, TRANSFERS)
