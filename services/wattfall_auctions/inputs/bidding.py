"""The tables of an auction that is run here: notices, credit limits, and bids in ERCOT's CSV or XML."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, get_args

from wattfall_auctions.inputs.awards import check_terms
from wattfall_auctions.inputs.networks import YES_OR_NO
from wattfall_core.bids import TENTH, Bids, TimeOfUse
from wattfall_core.events.inputs.base import Input, Places, Source
from wattfall_core.events.inputs.bidding import AuctionAnnounced, CreditLimitChosen, PortfolioSubmitted
from wattfall_core.events.inputs.crrs import AuctionKind
from wattfall_core.model import Hedge
from wattfall_core.times import add_months, first_day
from wattfall_tables import dates, limits
from wattfall_tables.findings import Refused, quoted
from wattfall_tables.numbers import PART_OF_AMOUNT, POWER, PRICE, percent
from wattfall_tables.table import Column, Reader, Row, Sheet, Table, each_row, optional
from wattfall_tables.words import one_of, serial

if TYPE_CHECKING:
    from wattfall_tables.formats.xml import Element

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
_OF_TITLE = ("auctionName", "portfolioName")
_OF_BID = (
    *("bidID", "crrID", "accountHolder", "source", "sink", "mw", "pricePerMW"),
    *("tou", "type", "hedgeType", "startDate", "endDate"),
)
XML_COLUMNS = (*_OF_TITLE, *_OF_BID)
_LONGEST_AUCTION = 36  # months


class Portfolios(Reader):
    """Gathers rows of bids and offers into each holder's portfolios.

    A file that names no auction and no portfolio gives them by its own name, as in JUL25_hedges.csv.
    """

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
                sheet.refuse(
                    first,
                    f"{parameter}Name",
                    f"is empty; give it in each row, or {parameter}= in POST /bids",
                    code="missing_value",
                )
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
            sheet.refuse(row, "sink", "is empty; fill it in, or remove the row", code="missing_value")
        elif hedge != "FGR" and sink == source:
            sheet.refuse(row, "sink", f"{quoted(sink)} is also the source; a path needs two points")
        if power % TENTH:
            sheet.refuse(row, "mw", "has more than one decimal; CRRs come in tenths of a MW", code="bad_value")


def _ids(sheet: Sheet, lines: Sequence[int]) -> dict[int, str]:
    """Each line's bid id. A bid that has none is numbered by its place in the portfolio, as in n3."""
    ids, seen = {line: sheet.values["bidID"][line] or f"n{n}" for n, line in enumerate(lines, 1)}, dict[str, int]()
    for line, bid_id in ids.items():
        if (first := seen.setdefault(bid_id, line)) != line:
            cause = f"{quoted(bid_id)} is already in row {sheet.rows[first]}; give each bid its own"
            sheet.refuse(sheet.rows[line], "bidID", cause, code="repeated")
    return ids


def portfolio_rows(data: bytes) -> Iterator[tuple[int, tuple[str, ...]]]:
    """ERCOT's CRR Auction Portfolio XML as rows of the bids table, each with its line in the file."""
    from wattfall_tables.formats.xml import elements  # most markets never need lxml

    title, count = list[str](), 0
    for element in elements(data, ("title", "bid")):
        if (element.tag == "title") == bool(title):
            raise Refused("must have one title, before its first bid", element.sourceline)
        if not title:
            title = _cells(element, _OF_TITLE, "portfolioDescription")
            if not all(title):
                raise Refused("its title needs an auctionName and a portfolioName", element.sourceline)
        elif (count := count + 1) > limits.RECORDS:
            raise Refused(f"has more than {limits.RECORDS:,} bids", element.sourceline, code="too_large")
        else:
            yield element.sourceline or 1, (*title, *_cells(element, _OF_BID, "description"))
    if not count:
        raise Refused("has no bid; to withdraw a portfolio, send one bid of 0 MW")


def _cells(element: "Element", names: tuple[str, ...], unread: str) -> list[str]:
    cells: dict[str, str] = {}
    for child in element:
        if (name := str(child.tag)) not in (*names, unread):
            cause = f"{quoted(name)} is no part of a {element.tag!s}, which has {', '.join(names)} and {unread}"
            raise Refused(cause, child.sourceline)
        if name in cells or len(child):
            raise Refused(f"{name} must come once in a {element.tag!s}, with only text in it", child.sourceline)
        cells[name] = (child.text or "").strip()
    return [cells.get(it, "") for it in names]


def _notice(sheet: Sheet, source: Source, row: Row) -> Input:
    notice = AuctionAnnounced(source=source, **row | {"announced": row["announced"] or row["bids_open"]})
    longest = 1 if notice.kind == "monthly" else _LONGEST_AUCTION
    if not notice.first_month <= notice.last_month < add_months(notice.first_month, longest):
        sold = "one month" if longest == 1 else f"from 1 to {longest} months"
        sheet.refuse(source.row, "last_month", f"a {notice.kind} auction sells {sold}, starting with first_month")
    if notice.bids_open < notice.announced:
        sheet.refuse(source.row, "announced", f"'{notice.announced}' must not be after bids_open")
    if not notice.bids_open <= notice.bids_close < first_day(notice.first_month):
        cause = f"'{notice.bids_close}' must be from bids_open on, and before {notice.first_month} begins"
        sheet.refuse(source.row, "bids_close", cause)
    return notice


def _limit(sheet: Sheet, source: Source, row: Row) -> Input:
    return CreditLimitChosen(source=source, **{name: value for name, value in row.items() if value != ""})


NOTICES = Table(
    "auction_notices",
    (
        Column("auction_id"),
        Column("kind", one_of(get_args(AuctionKind))),
        Column("first_month", dates.month),
        Column("last_month", dates.month),
        Column("bids_open", dates.day),
        Column("bids_close", dates.day),
        Column("network"),
        Column("capacity_percent", percent),
        optional("announced", dates.day),
        optional("cancelled", YES_OR_NO, blank=False),
    ),
    each_row(_notice),
    makes=AuctionAnnounced,
    notes="An auction to be run here. `capacity_percent` is the share of each rating on offer. Can be corrected "
    "in part",
)
# The names are those of ERCOT's XML, and the aliases those of its CSV.
BIDS = Table(
    "bids",
    (
        Column("accountHolder"),
        Column("source", serial),
        Column("sink", serial, blank=""),
        Column("mw", POWER),
        Column("pricePerMW", PRICE, alias="Price $/MWh"),
        Column("tou", one_of(get_args(TimeOfUse)), alias="Time of Use"),
        Column("type", one_of({"BUY": 1, "SELL": -1}), alias="Buy/Sell"),
        Column("hedgeType", one_of(get_args(Hedge))),
        Column("startDate", dates.month_starting),
        Column("endDate", dates.month_ending),
        optional("bidID", serial),
        optional("crrID", serial),
        optional("auctionName", alias="auction_id"),
        optional("portfolioName", alias="portfolio"),
        optional("submitted", dates.receipt_time),
    ),
    Portfolios,
    makes=PortfolioSubmitted,
    passes_over=("Description",),
    takes_file=True,
    notes="A bid or an offer. A portfolio can be replaced until bids close",
)
CREDIT_LIMITS = Table(
    "credit_limits",
    (
        Column("counter_party"),
        Column("credit_limit", PART_OF_AMOUNT, blank=""),
        optional("auction_id"),
        optional("participant_id"),
    ),
    each_row(_limit),
    makes=CreditLimitChosen,
    notes="A firm's own limit for one auction, or with no `auction_id` for all others. With `participant_id` it "
    "is that account holder's, within the firm's. A blank lifts it. Can be corrected",
)
TABLES = (NOTICES, CREDIT_LIMITS, BIDS)
