"""ERCOT's holdings (BaseLoading) files, gathered into months."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from wattfall_core.events.inputs.base import Places, Source
from wattfall_core.events.inputs.crrs import Held, HoldingsListed
from wattfall_core.times import Month
from wattfall_tables import dates
from wattfall_tables.findings import quoted
from wattfall_tables.notation import Notation
from wattfall_tables.table import Reader, Sheet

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


class HoldingsLists(Reader):
    """The files of one month make one list, so a CRR may be in only one of them."""

    def __init__(self) -> None:
        self._months: dict[Month, dict[str, tuple[Any, ...]]] = {}  # each CRR's file, row and values

    def add(self, sheet: Sheet) -> tuple[()]:
        if "marketresults" in sheet.name.rpartition("/")[2].casefold():
            sheet.refuse(None, "BidType", "a MarketResults file needs BidType, StartDate and EndDate; add them")
            return ()
        written, named = sheet.values["Month"], ""
        if not all(written):
            try:
                named = _month_named(sheet.name)
            except ValueError as error:
                row = sheet.rows[written.index("")] if any(written) else None
                sheet.refuse(row, "Month", f"{error}; give each row a Month, like 2025-06")
                return ()
        columns = (sheet.values[name] for name in _COLUMNS.values())
        for month, row, *values in zip(written, sheet.rows, *columns, strict=True):
            line = sheet.name, row, *values
            if (first := self._months.setdefault(month or named, {}).setdefault(values[0], line)) is line:
                continue
            if first[0] == sheet.name:
                sheet.refuse(row, "CRR_ID", f"{quoted(values[0])} is already in row {first[1]}; keep only one")
            else:
                cause = f"{quoted(values[0])} is already held for {month or named} in {first[0]}, row {first[1]}"
                sheet.refuse(row, "CRR_ID", f"{cause}; keep only the later file, which then replaces the earlier")
                break
        return ()

    def rest(self) -> Iterator[HoldingsListed]:
        for month, lines in sorted(self._months.items()):
            names, rows, *columns = zip(*map(lines.__getitem__, sorted(lines)), strict=True)
            file, row, *_ = next(iter(lines.values()))
            source = Source(file=file, row=row)
            yield HoldingsListed(
                source=source,
                month=month,
                is_piece=source.is_record,
                held=Held(**dict(zip(_COLUMNS, columns, strict=True))),
                places=Places.at(names, rows),
            )


def _month_named(path: str) -> Month:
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
