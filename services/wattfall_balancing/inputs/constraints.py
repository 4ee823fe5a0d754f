"""The DAM's binding constraints, as ERCOT publishes them: shadow prices (NP4-191) and shift factors (NP4-793)."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from typing import Any

from wattfall_balancing.events import BindingConstraint, ShadowPricesPublished, ShiftFactorsPublished
from wattfall_balancing.formulas import FACTOR_PLACES, WHOLE, Factor
from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.model import Point
from wattfall_tables import dates
from wattfall_tables.findings import quoted
from wattfall_tables.notation import Notation
from wattfall_tables.numbers import PRICE, Number
from wattfall_tables.table import Column, Reader, Sheet, Table, optional


@dataclass(frozen=True)
class Ratio(Number):
    """A Parser of a factor or a share. These are quotients with no last digit, so unlike money they are rounded."""

    is_part: bool = False  # of a whole, and so at most 1

    def __call__(self, text: str, notation: Notation) -> int:
        if (units := super().__call__(text, notation)) > WHOLE and self.is_part:
            raise self._too_large()
        return units

    def _units(self, number: Decimal) -> int:
        if number.copy_abs() >= self.below:
            raise self._too_large()
        return int(number.scaleb(self.places).to_integral_value(ROUND_HALF_UP))

    def _too_large(self) -> ValueError:
        return ValueError("must be from 0 to 1; write 25% as 0.25") if self.is_part else super()._too_large()


SHARE = Ratio(FACTOR_PLACES, 2, "times the whole", least=0, is_part=True)
_Key = tuple[int, str]  # the hours elapsed since midnight, and the constraint's name


class _ConstraintRows(Reader):
    """What the two reports share. All files' rows make one input for each day."""

    def __init__(self) -> None:
        self._sources: dict[date, Source] = {}

    def _placed(self, sheet: Sheet, *columns: str) -> Iterator[tuple[int, date, _Key, list[Any]]]:
        """Each row's number, day, hour and constraint, with its cells in `columns`."""
        hours: dict[date, set[int]] = defaultdict(set)
        for day, ending in set(zip(sheet.values["DeliveryDate"], sheet.values["HourEnding"], strict=True)):
            hours[day].add(ending.hour)

        @cache
        def elapsed(day: date, ending: dates.Ending, flagged: bool) -> int:
            return dates.elapsed(day, ending.hour, ending.repeated or flagged, dates.are_counted(day, hours[day]))

        cells = (sheet.values[it] for it in (*(it.name for it in _WHICH), *columns))
        for row, day, ending, name, contingency, flagged, *values in zip(sheet.rows, *cells, strict=True):
            try:
                hour = elapsed(day, ending, flagged)
            except ValueError as error:
                sheet.refuse(row, "DSTFlag" if flagged else "HourEnding", str(error))
                continue
            if day not in self._sources:
                self._sources[day] = Source(file=sheet.name, row=row)
            yield row, day, (hour, f"{name} ({contingency})"), values


class ShadowPriceReader(_ConstraintRows):
    """Within a file a constraint comes once an hour. A later file corrects it, or adds its deration factor."""

    def __init__(self) -> None:
        super().__init__()
        self._days: dict[date, dict[_Key, BindingConstraint]] = defaultdict(dict)

    def add(self, sheet: Sheet) -> tuple[()]:
        rows: dict[tuple[date, _Key], int] = {}
        for row, day, key, (price, drf) in self._placed(sheet, "ShadowPrice", "DRF"):
            if (first := rows.setdefault((day, key), row)) != row:
                cause = f"{quoted(key[1])} is already in row {first} for this hour; keep only one"
                sheet.refuse(row, "ConstraintName", cause, "repeated")
            if drf == "":
                drf = earlier.drf if (earlier := self._days[day].get(key)) else None
            self._days[day][key] = BindingConstraint(hour=key[0], name=key[1], shadow_price=price, drf=drf)
        return ()

    def rest(self) -> Iterator[Input]:
        for day, known in sorted(self._days.items()):
            constraints = tuple(known[key] for key in sorted(known))
            yield ShadowPricesPublished(source=self._sources[day], day=day, constraints=constraints)


class ShiftFactorReader(_ConstraintRows):
    """Within a file a point comes once for a constraint and hour. A later file corrects it."""

    def __init__(self) -> None:
        super().__init__()
        self._days: dict[date, dict[_Key, dict[Point, Factor]]] = defaultdict(dict)

    def add(self, sheet: Sheet) -> tuple[()]:
        given: dict[tuple[date, _Key], dict[Point, Factor]] = defaultdict(dict)
        for row, day, key, (point, factor) in self._placed(sheet, "SettlementPoint", "ShiftFactor"):
            if point in (factors := given[day, key]):
                cause = f"{quoted(point)} already has a shift factor on {quoted(key[1])} in this hour; keep only one"
                sheet.refuse(row, "SettlementPoint", cause, "repeated")
            factors[point] = factor
        for (day, key), factors in given.items():
            self._days[day].setdefault(key, {}).update(factors)
        return ()

    def rest(self) -> Iterator[Input]:
        for day, known in sorted(self._days.items()):
            constraints = tuple(
                BindingConstraint(hour=hour, name=name, shift_factors=dict(sorted(factors.items())))
                for (hour, name), factors in sorted(known.items())
            )
            yield ShiftFactorsPublished(source=self._sources[day], day=day, constraints=constraints)


_WHICH = (
    Column("DeliveryDate", dates.day),
    Column("HourEnding", dates.hour_ending),
    Column("ConstraintName"),
    Column("ContingencyName"),
    optional("DSTFlag", dates.dst_flag, False),
)
_OF_ELEMENT = "ConstraintID", "FromStation", "ToStation", "FromStationkV", "ToStationkV"
SHADOW_PRICES = Table(
    "shadow_prices",
    (*_WHICH, Column("ShadowPrice", replace(PRICE, least=0)), optional("DRF", SHARE)),
    ShadowPriceReader,
    makes=ShadowPricesPublished,
    unless=("ShiftFactor", "SettlementPoint"),
    passes_over=(*_OF_ELEMENT, "ConstraintLimit", "ConstraintValue", "ViolationAmount", "DeliveryTime"),
    notes="A constraint that binds in an hour of the DAM, as in ERCOT's report NP4-191. `DRF`, from 0 to 1, is its "
    "oversold MW over all positive CRR flow on it; without one it derates nothing. Can be corrected",
)
SHIFT_FACTORS = Table(
    "shift_factors",
    (*_WHICH, Column("SettlementPoint"), Column("ShiftFactor", Ratio(FACTOR_PLACES, 10, "MW per MW"))),
    ShiftFactorReader,
    makes=ShiftFactorsPublished,
    passes_over=(*_OF_ELEMENT, "Limit", "ShadowPrice"),
    notes="A point's shift factor on a constraint in an hour of the DAM, as in ERCOT's report NP4-793. It is rounded "
    "to 9 decimals, and is zero where there is no row. Can be corrected",
)
TABLES = SHADOW_PRICES, SHIFT_FACTORS
