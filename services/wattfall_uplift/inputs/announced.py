"""The tables in which a firm notes what ERCOT has announced. Only a desk reads them."""

from typing import get_args

from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.times import first_day, month_of
from wattfall_tables import dates
from wattfall_tables.numbers import ENERGY, PART_OF_AMOUNT
from wattfall_tables.table import Column, Row, Sheet, Table, each_row, optional
from wattfall_tables.words import one_of
from wattfall_uplift.events import DefaultAnnounced, ShareAnnounced, Shared


def _default(sheet: Sheet, source: Source, row: Row) -> Input:
    default = DefaultAnnounced(source=source, **{name: value for name, value in row.items() if value != ""})
    start = first_day(default.due_month)
    if default.from_plan > default.short_paid:
        sheet.refuse(source.row, "from_plan", "is more than was short-paid")
    if default.due_date and month_of(default.due_date) != default.due_month:
        sheet.refuse(source.row, "due_date", f"'{default.due_date}' is not in the due month, {default.due_month}")
    if default.first_invoice and default.first_invoice <= (default.due_date or start):
        sheet.refuse(source.row, "first_invoice", f"'{default.first_invoice}' is not after the short-pay")
    return default


def _share(sheet: Sheet, source: Source, row: Row) -> Input:
    share = ShareAnnounced(source=source, **row)
    if not share.market_mwh:
        sheet.refuse(source.row, "market_mwh", "must be above zero", "out_of_range")
    elif share.firm_mwh > share.market_mwh:
        sheet.refuse(source.row, "firm_mwh", "is more than the whole market's; are the two columns swapped?")
    return share


DEFAULTS = Table(
    "announced_defaults",
    (
        Column("due_month", dates.month),
        Column("short_paid", PART_OF_AMOUNT, alias="TSPA"),
        optional("from_plan", PART_OF_AMOUNT),
        optional("defaulters_mma", ENERGY),
        optional("due_date", dates.day),
        optional("first_invoice", dates.day),
        optional("announced", dates.day),
    ),
    each_row(_default),
    in_folder=False,
    in_messages=False,
    notes="For a desk: all the short-pays that fell due in a month. TSPA is `short_paid` less `from_plan`. "
    "`defaulters_mma` is an estimate of what MMATOT still includes of the defaulters. Can be corrected",
)
SHARES = Table(
    "announced_shares",
    (
        Column("month", dates.month),
        Column("firm_mwh", ENERGY, alias="MMA"),
        Column("market_mwh", ENERGY, alias="MMATOT"),
        optional("share_of", one_of(get_args(Shared)), "default_uplift"),
    ),
    each_row(_share),
    in_folder=False,
    in_messages=False,
    notes="For a desk: the firm's and the market's MWh in a month, by which default uplift or one securitization "
    "charge is shared. For the `uplift_charge` they are load. Can be corrected",
)
TABLES = (DEFAULTS, SHARES)
