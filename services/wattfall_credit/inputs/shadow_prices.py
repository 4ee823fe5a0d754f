"""Reads ERCOT's SourceAndSinkShadowPrices: the price that an auction gave each settlement point."""

from collections.abc import Iterator

from wattfall_core.auction_names import AuctionName, auction_of_prices
from wattfall_core.calendars import BLOCKS, Block
from wattfall_core.events.inputs.base import Source
from wattfall_core.model import Point
from wattfall_core.money import Price
from wattfall_core.times import Month
from wattfall_credit.events import PointsPriced
from wattfall_tables import dates
from wattfall_tables.findings import quoted
from wattfall_tables.notation import Notation
from wattfall_tables.numbers import PRICE
from wattfall_tables.table import Column, Reader, Sheet, Table
from wattfall_tables.words import one_of

_Prices = dict[tuple[Point, Block], Price]


def _period(text: str, notation: Notation) -> Month:
    """A month, which ERCOT writes like JUN_2025."""
    return dates.month(text.replace("_", "-"), notation)


class _ShadowPriceReader(Reader):
    """Gathers one input for each auction and month. Where two files of an auction price a point, the later stands."""

    def __init__(self) -> None:
        self._prices: dict[tuple[AuctionName, Month], tuple[Source, _Prices]] = {}
        self._unplaced: dict[str, int] = {}

    def add(self, sheet: Sheet) -> tuple[()]:
        auction = auction_of_prices(sheet.file, self._unplaced)
        own: dict[Month, tuple[Source, _Prices]] = {}
        cells = zip(sheet.rows, *(sheet.values[it.name] for it in SHADOW_PRICES.columns), strict=True)
        for row, point, month, block, price in cells:
            if month not in own:
                own[month] = Source(file=sheet.name, row=row), {}
            if own[month][1].setdefault((point, block), price) != price:
                cause = f"{quoted(point)} already has another price for {block} in {month}; give each auction a file"
                sheet.refuse(row, "ShadowPricePerMWH", cause, "repeated")
        for month, (source, prices) in own.items():
            self._prices.setdefault((auction, month), (source, {}))[1].update(prices)
        return ()

    def rest(self) -> Iterator[PointsPriced]:
        for ((order, auction), month), (source, prices) in sorted(self._prices.items(), key=lambda it: it[0]):
            points = tuple(sorted({point for point, _ in prices}))
            by_block = {block: tuple(prices.get((it, block)) for it in points) for block in BLOCKS}
            yield PointsPriced(source=source, auction=auction, order=order, month=month, points=points, prices=by_block)


SHADOW_PRICES = Table(
    "SourceAndSinkShadowPrices",
    (
        Column("SourceSink", alias="point"),
        Column("CalendarPeriod", _period, alias="month"),
        Column("TimeOfUse", one_of(BLOCKS), alias="block"),
        Column("ShadowPricePerMWH", PRICE),
    ),
    _ShadowPriceReader,
    unless=("CRR_ID",),
    is_large=True,
    in_folder=False,
    in_messages=False,
    notes="A settlement point's shadow price in the auction that the file's name gives. A desk marks its CRRs to them",
)
