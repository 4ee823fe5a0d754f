"""ERCOT's CRR Auction Portfolio XML, as rows of the bids table."""

from collections.abc import Iterator

from wattfall_tables import limits
from wattfall_tables.findings import Refused, quoted
from wattfall_tables.formats.xml import Element, elements

_OF_TITLE = ("auctionName", "portfolioName")
_OF_BID = (
    *("bidID", "crrID", "accountHolder", "source", "sink", "mw", "pricePerMW"),
    *("tou", "type", "hedgeType", "startDate", "endDate"),
)
COLUMNS = (*_OF_TITLE, *_OF_BID)


def portfolio_rows(data: bytes) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Each bid with its line in the file."""
    title, count = list[str](), 0
    for element in elements(data, ("title", "bid")):
        if (element.tag == "title") == bool(title):
            raise Refused("must have one title, before its first bid", element.sourceline)
        if not title:
            title = _cells(element, _OF_TITLE, "portfolioDescription")
            if not all(title):
                raise Refused("its title needs an auctionName and a portfolioName", element.sourceline)
        elif (count := count + 1) > limits.RECORDS:
            raise Refused(f"has more than {limits.RECORDS:,} bids", element.sourceline)
        else:
            yield element.sourceline or 1, (*title, *_cells(element, _OF_BID, "description"))
    if not count:
        raise Refused("has no bid; to withdraw a portfolio, send one bid of 0 MW")


def _cells(element: Element, names: tuple[str, ...], unread: str) -> list[str]:
    cells: dict[str, str] = {}
    for child in element:
        if (name := str(child.tag)) not in (*names, unread):
            cause = f"{quoted(name)} is no part of a {element.tag!s}, which has {', '.join(names)} and {unread}"
            raise Refused(cause, child.sourceline)
        if name in cells or len(child):
            raise Refused(f"{name} must come once in a {element.tag!s}, with only text in it", child.sourceline)
        cells[name] = (child.text or "").strip()
    return [cells.get(it, "") for it in names]
