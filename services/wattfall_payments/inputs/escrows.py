"""The table of deposits in the securitization escrows."""

from typing import get_args

from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.securitization import Charge, EscrowForm, EscrowPosted
from wattfall_tables import dates
from wattfall_tables.numbers import AMOUNT
from wattfall_tables.table import Column, Row, Sheet, Table, each_row, optional
from wattfall_tables.words import one_of


def _deposit(sheet: Sheet, source: Source, row: Row) -> Input:
    day, amount, expires = row.pop("date"), row.pop("deposit"), row.pop("expires") or None
    if not amount:
        sheet.refuse(source.row, "deposit", "is zero; give a posting as positive and a return as negative", "bad_value")
    if expires and (row["form"] == "cash" or expires < day):
        cause = "cash does not expire; leave it blank" if row["form"] == "cash" else "is before the date"
        sheet.refuse(source.row, "expires", f"'{expires}': {cause}")
    return EscrowPosted(source=source, day=day, amount=amount, expires=expires, **row)


# Its amount has another name than that of ordinary security, so that neither table can pass for the other.
ESCROW = Table(
    "escrow",
    (
        Column("escrow_id"),
        Column("date", dates.day),
        Column("counter_party"),
        Column("charge", one_of(get_args(Charge))),
        Column("form", one_of(get_args(EscrowForm))),
        Column("deposit", AMOUNT),
        optional("expires", dates.day),
    ),
    each_row(_deposit),
    makes=EscrowPosted,
    notes="A deposit in a firm's escrow for one securitization charge, or a return if negative. `expires` is a "
    "letter's last good day",
)
