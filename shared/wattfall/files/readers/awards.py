"""An auction's results, from ERCOT's MarketResults rows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from operator import mul
from typing import Any

from wattfall.events.inputs.base import Places, Source
from wattfall.events.inputs.crrs import AuctionCompleted, Awards
from wattfall.files.findings import quoted
from wattfall.files.table import Reader, Sheet
from wattfall.times import add_months

_LONGEST_TERM = 120  # months


def read_awards(sheets: Sequence[Sheet]) -> tuple[Awards, Places]:
    """Sorted by CRR_ID, so that the order of the rows is no part of the content."""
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
    """The auctions of award rows that each name their own."""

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


def check_terms(sheet: Sheet, start: str, end: str) -> None:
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
                sheet.refuse(row, "CRR_ID", f"{quoted(crr_id)} is already in {name}, row {first}; keep only one")
            else:
                seen[crr_id] = sheet.name, row
