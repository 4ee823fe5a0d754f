"""ERCOT's names for its CRR auctions. Its files carry no date, so their names say which auction came later."""

import re
from typing import NamedTuple

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_LONG_TERM = re.compile(r"(20\d\d)[._ -]?(1st6|2nd6).*?Seq[._ -]?([1-6])(?!\d)", re.IGNORECASE)
_MONTHLY = re.compile(rf"(20\d\d)[._ -]({'|'.join(_MONTHS)})[._ -]Monthly", re.IGNORECASE)
_MONTH_FIRST = re.compile(rf"({'|'.join(_MONTHS)})(20\d\d)[._ -]?Monthly", re.IGNORECASE)
_ANY_SEQUENCE = re.compile(r"(?<![a-z])Seq[._ -]?0?([1-6])(?!\d)", re.IGNORECASE)
MONTHLY = 7  # the order of a monthly auction


class AuctionName(NamedTuple):
    """An auction. Those for one month sort by `order`: 1 for Seq6, up to 6 for Seq1, and then the monthly one."""

    order: int
    name: str  # "2027.2nd6.Seq5" or "2025.JUN.Monthly"


def auction_named(path: str) -> AuctionName | None:
    """The auction in a file's name, or else in that of the nearest zip or folder around it."""
    for name in reversed(path.split("/")):
        if found := _LONG_TERM.search(name):
            return AuctionName(MONTHLY - int(found[3]), f"{found[1]}.{found[2].lower()}.Seq{found[3]}")
        if found := _MONTHLY.search(name):
            return AuctionName(MONTHLY, f"{found[1]}.{found[2].upper()}.Monthly")
        if found := _MONTH_FIRST.search(name):
            return AuctionName(MONTHLY, f"{found[2]}.{found[1].upper()}.Monthly")
    return None


def auction_of(path: str) -> AuctionName | None:
    """The same for a file that is known to be some auction's. `Seq5` or `Monthly` in its name or its zip's will do."""
    if named := auction_named(path):
        return named
    own, *around = reversed(path.split("/"))
    for name in (own, *(it for it in around if it.lower().endswith(".zip"))):
        if found := _ANY_SEQUENCE.search(name):
            return AuctionName(MONTHLY - int(found[1]), f"Seq{found[1]}")
        if "monthly" in name.lower():
            return AuctionName(MONTHLY, "Monthly")
    return None


def auction_of_prices(path: str, unplaced: dict[str, int]) -> AuctionName:
    """Files of prices that name no auction count as the latest, in the order asked for, and are added to `unplaced`."""
    return auction_of(path) or AuctionName(unplaced.setdefault(path, MONTHLY + 1 + len(unplaced)), path)
