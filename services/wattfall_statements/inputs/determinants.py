"""Reads what upstream settlement sends: interval determinants, and the charges that it computes itself."""

import re
from collections.abc import Collection
from datetime import datetime
from typing import Any

import numpy as np

from wattfall_core.money import ENERGY_PLACES
from wattfall_core.times import at, day_of, local
from wattfall_statements.charge_types import CHARGES, CRR_CHARGES, DETERMINANTS, METER_PRICED, METERED, PATHS
from wattfall_statements.columns import Columns, Integers, Text, integers
from wattfall_statements.events import ChargesReported, DeterminantsReported
from wattfall_statements.inputs.gathering import DayReader, mapped, refuse_lines, text
from wattfall_tables import dates
from wattfall_tables.notation import Notation
from wattfall_tables.numbers import AMOUNT, PRICE, Number
from wattfall_tables.table import Column, Sheet, Table, day_and_minute, optional
from wattfall_tables.words import one_of

# Ten times the whole market's peak. Below it, a site's revenue × a resource's telemetry fits the formulas' 128 bits.
_QUANTITY = Number(ENERGY_PLACES, 10**6, "MW or MWh")
_AT_A_SITE = ("MEB", "GSSPLITSCA")


class DeterminantsReader(DayReader):
    kind = DeterminantsReported
    key_column = "interval_start"
    repeat = "this interval of the determinant is already in {}; keep only one, or give each its own `device`"

    def add(self, sheet: Sheet) -> tuple[()]:
        cells = sheet.values
        starts, names, value = cells["interval_start"], text(cells["determinant"]), np.asarray(cells["value"], np.int64)
        minute, has_price = mapped(starts, lambda it: day_and_minute(it)[1]), mapped(cells["price"], _is_given)
        sink, site = text(cells["sink"]), text(cells["site"])
        kinds = [DETERMINANTS[it] for it in names.names]

        def check(wrong: Integers, column: str, cause: str) -> None:
            refuse_lines(
                sheet, wrong, column, lambda line: cause.format(cells["determinant"][line], local(starts[line]))
            )

        minutes = np.array([it.minutes for it in kinds], np.int64)[names.codes]
        least = np.array([0 if it.sign == "positive" else -(2**62) for it in kinds], np.int64)[names.codes]
        is_path, has_sink = _among(names, PATHS), ~_among(sink, ("",))
        check(minute % minutes != 0, "interval_start", "{1} starts no interval of {0}; DAM awards are by the hour")
        check(value < least, "value", "{0} must not be negative")
        charging = [name for name, it in DETERMINANTS.items() if it.sign == "negative"]
        check((value > 0) & _among(names, charging), "value", "{0} is energy taken, so write it as a negative number")
        check(is_path & ~has_sink, "sink", "{0} needs the sink of its path")
        check(has_sink & ~is_path, "sink", "{0} has no sink; leave the cell empty")
        check(~_among(site, ("",)) & ~_among(names, _AT_A_SITE), "site", "{0} has no site; leave the cell empty")
        check((has_price == 1) & ~_among(names, METER_PRICED), "price", "{0} takes no meter price; leave it empty")
        arrays: dict[str, Integers | Text] = {
            "participant": text(cells["participant_id"]),
            "determinant": names,
            "point": text(cells["settlement_point"]),
            "sink": sink,
            "site": site,
            "device": text(cells["device"]),
            "interval": minute // 15,
            "value": value,
            "price": mapped(cells["price"], lambda it: it or 0),
            "has_price": has_price,
        }
        self.gather(sheet, mapped(starts, lambda it: day_of(it).toordinal()), cells["received"], arrays)
        return ()

    def further(self, rows: Columns) -> dict[str, Any]:
        names = Text(rows.names("determinant"), integers(rows.array("determinant")))
        has_run = _among(names, METERED) & (integers(rows.array("value")) != 0)
        return {"metered": Text(rows.names("participant"), integers(rows.array("participant"))[has_run]).tidied().names}


class ChargesReader(DayReader):
    kind = ChargesReported
    key_column = "charge_type"
    repeat = "the participant's amount of this charge type and day is already in {}; give one row with their sum"

    def add(self, sheet: Sheet) -> tuple[()]:
        cells = sheet.values
        arrays: dict[str, Integers | Text] = {
            "participant": text(cells["participant_id"]),
            "market": text(cells["market"]),
            "charge_type": text(cells["charge_type"]),
            "amount": np.asarray(cells["amount"], np.int64),
        }
        self.gather(sheet, mapped(cells["operating_day"], lambda it: it.toordinal()), cells["received"], arrays)
        return ()


def _is_given(cell: object) -> bool:
    return cell != ""


def _among(column: Text, names: Collection[str]) -> Integers:
    return np.array([it in names for it in column.names], bool)[column.codes]


def _midnight(cell: str, notation: Notation) -> datetime:
    return at(dates.day(cell, notation))


def _charge_type(cell: str, notation: Notation) -> str:
    """A code that is not computed here, under its own name or that of its total, or it would be billed twice."""
    if not re.fullmatch(r"[A-Z][A-Z0-9_]{0,63}", code := cell.upper()):
        raise ValueError("is not the code of a charge type; write it like LARTRNAMT, in at most 64 letters and digits")
    if (own := code.removesuffix("QSETOT").removesuffix("OTOT")) in CHARGES or own in CRR_CHARGES:
        raise ValueError("is computed here, and would be billed twice; remove the row")
    return code


DETERMINANTS_TABLE = Table(
    "determinants",
    (
        Column("interval_start", dates.minute_start),
        Column("participant_id"),
        Column("determinant", one_of(list(DETERMINANTS))),
        Column("settlement_point", alias="source"),
        Column("value", _QUANTITY),
        optional("sink"),
        optional("site"),
        optional("device"),
        optional("price", PRICE),
        optional("received", _midnight),
    ),
    DeterminantsReader,
    makes=DeterminantsReported,
    takes_file=True,
    in_bulk=True,
    notes="One interval of an award, trade, self-schedule or meter, for the statements. `device` names a meter or "
    "resource, and `price` is a meter's own. A row counts from the day `received`, and stands against one received "
    "earlier. Can be corrected",
)
UPSTREAM_CHARGES = Table(
    "upstream_charges",
    (
        Column("operating_day", dates.day),
        Column("market", one_of(["dam", "rtm"])),
        Column("participant_id"),
        Column("charge_type", _charge_type),
        Column("amount", AMOUNT),
        optional("received", _midnight),
    ),
    ChargesReader,
    makes=ChargesReported,
    notes="A participant's whole amount for a day of a charge type that Wattfall does not compute, as a line of its "
    "statement. Can be corrected",
)
