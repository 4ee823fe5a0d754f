"""What the firm would download from ERCOT, in ERCOT's layouts and under its names. Every figure is invented."""

import math
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from random import Random

from wattfall_core.calendars import BLOCKS
from wattfall_core.times import DAY, days, first_day, hours_in, last_day, months

FIRM, QSE, HOLDER = "LARKSPUR", "QLARK", "XLARK"
TODAY = date(2026, 8, 12)
ZONE = "LZ_NORTH"  # of its load
_STORM = date(2021, 2, 13), date(2021, 2, 19)
_PRICED = (date(2021, 2, 1), date(2021, 2, 28)), (date(2023, 7, 1), TODAY)  # a storm to replay, and FCE's three years
_MONTHS = months("2026-07", "2026-12")
# Each point's usual dollars above the north hub. Only hubs and zones have prices, as in ERCOT's yearly workbooks.
_PREMIUM = {"HB_NORTH": 0.0, "HB_WEST": -3.0, ZONE: 0.6, "LZ_WEST": 1.5, "SAGE_WIND_RN": -6.0, "MESA_SOLAR_RN": -2.0}
_SWING = {"HB_NORTH": 0.0, "HB_WEST": 5.0, ZONE: 0.5, "LZ_WEST": 3.0}
_CRRS = (  # hedge type, source, sink, block and MW
    ("OBL", "HB_WEST", "HB_NORTH", "PeakWD", 25),
    ("OBL", "HB_NORTH", ZONE, "PeakWD", 60),
    ("OBL", "HB_NORTH", ZONE, "Off-peak", 40),
    ("OBL", "SAGE_WIND_RN", "HB_NORTH", "Off-peak", 10),
    ("OBL", "LZ_WEST", "HB_WEST", "PeakWE", 15),
    ("OPT", "MESA_SOLAR_RN", ZONE, "PeakWD", 8),
)
_EARLIER, _LATER = "2026.2nd6.AnnualAuction.Seq2", "2026.2nd6.AnnualAuction.Seq1"


def table(header: str, rows: Iterable[Iterable[object]]) -> str:
    return "".join(",".join(map(str, it)) + "\n" for it in (header.split(), *rows))


@cache
def prices(day: date) -> dict[str, list[float]]:
    """A day's DAM prices by hour. Congestion comes and goes over weeks, and summer afternoons are dear."""
    dice, number = Random(day.toordinal()), day.toordinal()
    level = (28 + 6 * math.cos((day.timetuple().tm_yday - 215) / 58)) * dice.uniform(0.85, 1.15)
    level *= 150 if _STORM[0] <= day <= _STORM[1] else 1
    shape = [1 + 0.35 * math.sin((hour - 11) * math.pi / 12) for hour in range(hours_in(day))]
    congestion = math.sin(number / 37) + 0.6 * math.sin(number / 11) + dice.uniform(-0.5, 0.5)
    return {
        point: [round((level + _PREMIUM[point] + swing * congestion) * it, 2) for it in shape]
        for point, swing in _SWING.items()
    }


def files() -> Iterator[tuple[str, str]]:
    priced = [day for first, last in _PRICED for day in days(first, last)]
    header = "DeliveryDate HourEnding SettlementPoint SettlementPointPrice"
    for year in sorted({it.year for it in priced}):
        yield f"dam_prices_{year}.csv", table(header, (row for it in priced if it.year == year for row in _hours(it)))
    header = "CRR_ID AccountHolder HedgeType BidType Source Sink StartDate EndDate TimeOfUse MW ShadowPricePerMWH"
    yield f"Common_MarketResults_{_EARLIER}_AUCTION.csv", table(header, _awards())
    header = "CRR_ID AccountHolder Source Sink HedgeType TimeOfUse MW ShadowPricePerMWH"
    for month in _MONTHS:
        allocated = [(900 + _MONTHS.index(month), HOLDER, "HB_WEST", ZONE, "OPT", "PeakWD", 5, 3.6)]
        name = f"Common_BaseLoading_{_EARLIER}_AUCTION_{_named(month)}.csv"
        yield name, table(header, allocated)
    header = "SourceSink CalendarPeriod TimeOfUse ShadowPricePerMWH"
    for auction, spread in (_EARLIER, 1.0), (_LATER, 1.15):
        rows = (
            (point, _named(month), block, f"{0 - premium * spread:.2f}")
            for month in _MONTHS
            for block in BLOCKS
            for point, premium in _PREMIUM.items()
        )
        yield f"Common_SourceAndSinkShadowPrices_{auction}_AUCTION.csv", table(header, rows)
    adders = (("05/13/2026", "SAGE_WIND_RN", "HB_NORTH", "Off-peak", _us(first_day(it)), -9.4, 6) for it in _MONTHS)
    yield (
        f"{_LATER}_AnnualPathSpecificAdders.CSV",
        table("TargetDate Source Sink TimeOfUse StartDate ACI99 ACP", adders),
    )
    nodes = ((it.removesuffix("_RN"), "LZ_WEST", it) for it in _PREMIUM if it.endswith("_RN"))
    yield "Settlement_Points_07012026_000000.csv", table("ELECTRICAL_BUS SETTLEMENT_LOAD_ZONE RESOURCE_NODE", nodes)


def _hours(day: date) -> Iterator[tuple[object, ...]]:
    written = _us(day)
    for hour in range(hours_in(day)):
        yield from ((written, f"{hour + 1:02d}:00", point, own[hour]) for point, own in prices(day).items())


def _awards() -> Iterator[tuple[object, ...]]:
    """The firm's strips, and one of another holder, which the desk never shows."""
    term = _us(first_day(_MONTHS[0])), _us(last_day(_MONTHS[-1]))
    held = [(HOLDER, *it) for it in _CRRS] + [("XTEASEL", "OBL", "HB_WEST", "HB_NORTH", "PeakWD", 40)]
    for number, (holder, hedge, source, sink, block, mw) in enumerate(held, 101):
        yield number, holder, hedge, "BUY", source, sink, *term, block, mw, f"{_PREMIUM[sink] - _PREMIUM[source]:.2f}"


def _named(month: str) -> str:
    names = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
    return f"{names.split()[int(month[5:]) - 1]}_{month[:4]}"


def _us(day: date) -> str:
    return f"{day:%m/%d/%Y}"


def last_days(count: int) -> list[date]:
    """So many days that end with the firm's today."""
    return list(days(TODAY - (count - 1) * DAY, TODAY))
