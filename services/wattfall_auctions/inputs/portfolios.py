"""Rows of bids and offers, gathered into each holder's portfolios."""

from collections.abc import Iterator, Sequence
from typing import Any

from wattfall_auctions.inputs.awards import check_terms
from wattfall_core.bids import TENTH, Bids
from wattfall_core.events.inputs.base import Places, Source
from wattfall_core.events.inputs.bidding import PortfolioSubmitted
from wattfall_tables.findings import quoted
from wattfall_tables.table import Reader, Sheet

_COLUMNS = {
    "holder": "accountHolder",
    "hedge": "hedgeType",
    "source": "source",
    "time_of_use": "tou",
    "first_month": "startDate",
    "last_month": "endDate",
    "price": "pricePerMW",
    "crr_id": "crrID",
}


class Portfolios(Reader):
    """A file that names no auction and no portfolio gives them by its own name, as in JUL25_hedges.csv."""

    def add(self, sheet: Sheet) -> Iterator[PortfolioSubmitted]:
        check_terms(sheet, "startDate", "endDate")
        _check_rows(sheet)
        values, stem = sheet.values, sheet.stem
        lines_of: dict[tuple[Any, ...], list[int]] = {}
        names = ("auctionName", "accountHolder", "portfolioName", "submitted")
        for line, (auction, holder, name, time) in enumerate(zip(*map(values.__getitem__, names), strict=True)):
            lines_of.setdefault((auction or stem.partition("_")[0], holder, name or stem, time), []).append(line)
        for (auction, holder, name, time), lines in lines_of.items():
            first = sheet.rows[lines[0]]
            for parameter in (it for it, given in (("auction", auction), ("portfolio", name)) if not given):
                sheet.refuse(first, f"{parameter}Name", f"is empty; give it in each row, or {parameter}= in POST /bids")
            ids = _ids(sheet, lines)
            # In the order of their ids, so that the order of the rows is no part of the content.
            kept = sorted((it for it in lines if values["mw"][it]), key=lambda it: (len(ids[it]), ids[it]))
            columns = {field: [values[column][it] for it in kept] for field, column in _COLUMNS.items()}
            columns["bid_id"] = [ids[it] for it in kept]
            columns["sink"] = [values["sink"][it] or values["source"][it] for it in kept]
            columns["power"] = [values["mw"][it] * values["type"][it] for it in kept]
            yield PortfolioSubmitted(
                source=Source(file=sheet.name, row=first),
                auction_id=auction,
                holder=holder,
                name=name,
                submitted=time or None,
                bids=Bids.model_validate(columns),
                places=Places(files=(sheet.name,), file=(0,) * len(kept), row=tuple(sheet.rows[it] for it in kept)),
            )


def _check_rows(sheet: Sheet) -> None:
    columns = (sheet.values[it] for it in ("hedgeType", "source", "sink", "mw"))
    for row, hedge, source, sink, power in zip(sheet.rows, *columns, strict=True):
        if hedge == "FGR" and sink not in ("", source):
            sheet.refuse(row, "sink", "a flowgate right has none; give its flowgate as source, and leave this blank")
        elif hedge != "FGR" and not sink:
            sheet.refuse(row, "sink", "is empty; fill it in, or remove the row")
        elif hedge != "FGR" and sink == source:
            sheet.refuse(row, "sink", f"{quoted(sink)} is also the source; a path needs two points")
        if power % TENTH:
            sheet.refuse(row, "mw", "has more than one decimal; CRRs come in tenths of a MW")


def _ids(sheet: Sheet, lines: Sequence[int]) -> dict[int, str]:
    """A bid that has none is numbered by its place in the portfolio, as in n3."""
    ids, seen = {line: sheet.values["bidID"][line] or f"n{n}" for n, line in enumerate(lines, 1)}, dict[str, int]()
    for line, bid_id in ids.items():
        if (first := seen.setdefault(bid_id, line)) != line:
            cause = f"{quoted(bid_id)} is already in row {sheet.rows[first]}; give each bid its own"
            sheet.refuse(sheet.rows[line], "bidID", cause)
    return ids
