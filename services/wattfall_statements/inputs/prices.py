"""Reads real-time settlement point prices (NP6-905) and their corrections (NP4-197), as ERCOT publishes them."""

from datetime import date

import numpy as np

from wattfall_statements.columns import Integers, Text
from wattfall_statements.events import RealTimePricesPublished
from wattfall_statements.inputs.gathering import DayReader, mapped, refuse_lines, text
from wattfall_tables import dates
from wattfall_tables.numbers import PRICE, Whole
from wattfall_tables.table import Column, Sheet, Table, optional


class RealTimePriceReader(DayReader):
    kind = RealTimePricesPublished
    key_column = "DeliveryInterval"
    repeat = "the point already has a price for this interval in {}; keep one, or flag a repeated hour Y in DSTFlag"
    later_file_replaces = True

    def add(self, sheet: Sheet) -> tuple[()]:
        cells = sheet.values
        days = mapped(cells["DeliveryDate"], date.toordinal)
        hours = _hours_elapsed(sheet, days)
        arrays: dict[str, Integers | Text] = {
            "point": text(cells["SettlementPointName"]),
            # LZEW and LZ_DCEW are a zone's second, energy-weighted, price.
            "weighted": mapped(cells["SettlementPointType"], lambda it: it.upper().endswith("EW")),
            "interval": 4 * hours + np.asarray(cells["DeliveryInterval"], np.int64) - 1,
            "price": np.asarray(cells["SPPCorrected" if "SPPCorrected" in cells else "SettlementPointPrice"], np.int64),
        }
        if (hours >= 0).all():
            self.gather(sheet, days, cells.get("PriceCorrectionTime", [""] * len(days)), arrays)
        return ()


def _hours_elapsed(sheet: Sheet, days: Integers) -> Integers:
    """The hours from midnight to each row's hour, or -1 for one that its day does not have.

    A file may hold a single interval, so hours are always those of the clock.
    """
    endings = sheet.values["DeliveryHour"]
    repeated = mapped(endings, lambda it: it.repeated) | mapped(sheet.values["DSTFlag"], int)
    whens, places = np.unique((days * 32 + mapped(endings, lambda it: it.hour)) * 2 + repeated, return_inverse=True)
    elapsed, causes = np.full(len(whens), -1), {}
    for place, when in enumerate(whens.tolist()):
        try:
            if (hour := when // 2 % 32) == 25:
                raise ValueError("there is no hour 25; write the repeated hour as 2, and flag it Y in DSTFlag")
            elapsed[place] = dates.elapsed(date.fromordinal(when // 64), hour, bool(when % 2), counted=False)
        except ValueError as error:
            causes[place] = str(error)
    refuse_lines(sheet, elapsed[places] < 0, "DeliveryHour", lambda line: causes[places[line]])
    return elapsed[places]


_WHERE_AND_WHEN = (
    Column("DeliveryDate", dates.day),
    Column("DeliveryHour", dates.hour_ending),
    Column("DeliveryInterval", Whole(1, 4)),
    Column("SettlementPointName"),
    Column("SettlementPointType"),
)
_FLAG = optional("DSTFlag", dates.dst_flag, False, alias="Repeated Hour Flag")
REAL_TIME_PRICES = Table(
    "real_time_prices",
    (*_WHERE_AND_WHEN, Column("SettlementPointPrice", PRICE), _FLAG),
    RealTimePriceReader,
    makes=RealTimePricesPublished,
    takes_file=True,
    in_bulk=True,
    notes="A point's real-time price for 15 minutes, as in ERCOT's NP6-905. A type that ends in `EW` marks a zone's "
    "energy-weighted price. Can be corrected",
)
REAL_TIME_CORRECTIONS = Table(
    "real_time_corrections",
    (
        *_WHERE_AND_WHEN,
        Column("SPPCorrected", PRICE),
        Column("PriceCorrectionTime", dates.receipt_time),
        optional("SPPOriginal", PRICE),
        _FLAG,
    ),
    RealTimePriceReader,
    makes=RealTimePricesPublished,
    takes_file=True,
    notes="A correction of a real-time price, as in ERCOT's NP4-197. It counts from its `PriceCorrectionTime`. "
    "`SPPOriginal` is not checked",
)
