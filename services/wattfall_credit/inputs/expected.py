"""Reads what a firm expects of the days to come: their prices, its volumes, and any amounts that it knows better."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import get_args

from wattfall_core.events.inputs.base import Places, Source
from wattfall_credit.events import DaysExpected, Expected, VolumeItem
from wattfall_credit.inputs.liability import RATIO
from wattfall_tables import dates
from wattfall_tables.numbers import AMOUNT, ENERGY, PRICE
from wattfall_tables.table import Column, Reader, Sheet, Table, optional

_MWH = {f"{it}_mwh": it for it in get_args(VolumeItem)}
_FACTORS = ("rfaf", "dfaf", "rtaep")


class _Days(Reader):
    """All the sheets make one input, so that a row which is deleted no longer counts."""

    def __init__(self) -> None:
        self._rows: dict[tuple[date, str, str], tuple[Source, Expected]] = {}
        self._factors: dict[tuple[date, str], int] = {}

    def add(self, sheet: Sheet) -> tuple[()]:
        for source, cells in sheet.records():
            filled = {name: value for name, value in cells.items() if value != ""}
            volumes = {item: mwh for name, item in _MWH.items() if (mwh := filled.pop(name, None)) is not None}
            row = Expected(volumes=volumes, **filled)
            if row.rt_price is None and any(volumes.values()):
                sheet.refuse(source.row, "rt_price", "is blank, and the row's MWh need a price")
            if row.dam_price is None and any(mwh for item, mwh in volumes.items() if item.startswith("dam_")):
                sheet.refuse(source.row, "dam_price", "is blank, and the row's day-ahead MWh need a price")
            if row.off_peak_price is not None and (row.dam_price is None or not row.location):
                sheet.refuse(source.row, "off_peak_price", "needs a settlement point in location, and its dam_price")
            for name in (it for it in _FACTORS if it in filled):
                if self._factors.setdefault((row.operating_day, name), filled[name]) != filled[name]:
                    sheet.refuse(source.row, name, "differs from an earlier row of the same day", "repeated")
            first, _ = self._rows.setdefault((row.operating_day, row.participant_id, row.location), (source, row))
            if first is not source:
                cause = f"{first} has the same day, participant and location; keep one"
                sheet.refuse(source.row, "operating_day", cause, "repeated")
        return ()

    def rest(self) -> Iterator[DaysExpected]:
        if self._rows:
            sources, rows = zip(*(self._rows[it] for it in sorted(self._rows)), strict=True)
            yield DaysExpected(source=Source(file=sources[0].file), rows=rows, places=Places.of(sources))


EXPECTED_DAYS = Table(
    "expected_days",
    (
        Column("operating_day", dates.day),
        Column("dam_price", PRICE, blank=""),
        Column("rt_price", PRICE, blank=""),
        optional("participant_id"),
        optional("location"),
        *(optional(it, replace(ENERGY, least=None)) for it in _MWH),
        optional("off_peak_price", PRICE),
        *(optional(f"{it}_amount", AMOUNT) for it in ("dam", "rtm", "final", "true_up")),
        optional("rfaf", RATIO),
        optional("dfaf", RATIO),
        optional("rtaep", PRICE),
    ),
    _Days,
    in_folder=False,
    in_messages=False,
    notes="The prices and volumes that a firm expects, for its desk's outlook. It moves no figure of the books. A new "
    "table replaces the last one whole",
)
