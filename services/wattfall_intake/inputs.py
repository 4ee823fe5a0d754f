"""The tables that intake reads for all the services: participants, settlement points, and a published calendar."""

from typing import get_args

from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.market import (
    ADDRESS,
    MONTHLY_KINDS,
    CalendarKind,
    DatesPublished,
    ParticipantRegistered,
    PointListed,
    Role,
)
from wattfall_core.times import DAY, month_of
from wattfall_tables import dates
from wattfall_tables.table import Column, Inputs, Row, Sheet, Table, as_rows, each_row, optional
from wattfall_tables.words import one_of, prose, zone

_BANK_DETAILS = ("bank_name", "routing_number", "account_number")


def _participant(sheet: Sheet, source: Source, row: Row) -> Input:
    bank, address = ({name: value for name in names if (value := row.pop(name))} for names in (_BANK_DETAILS, ADDRESS))
    return ParticipantRegistered(source=source, bank_details=bank, address=address, **row)


def _dates(sheet: Sheet, source: Source, row: Row) -> Input:
    """One line of a published calendar. Only a monthly kind has a period, and its dates must be in order."""
    line = DatesPublished(source=source, **row)
    if bool(line.period) != (line.kind in MONTHLY_KINDS) and line.kind != "auction":
        fix = "leave it blank" if line.period else "give the month that it settles"
        sheet.refuse(source.row, "period", f"a {line.kind} line has {'no' if line.period else 'a'} period; {fix}")
    elif line.kind in MONTHLY_KINDS and month_of(line.invoice_date) <= line.period:
        sheet.refuse(source.row, "invoice_date", f"'{line.invoice_date}' must be after the end of {line.period}")
    if line.due_date <= line.invoice_date:
        sheet.refuse(source.row, "due_date", f"'{line.due_date}' must be after the invoice date")
    elif line.payout_date < line.due_date + DAY * (line.kind != "balancing"):
        sheet.refuse(source.row, "payout_date", f"'{line.payout_date}' must be after the due date")
    return line


PARTICIPANTS = Table(
    "participants",
    (
        Column("participant_id"),
        Column("name", prose),
        Column("role", one_of(get_args(Role))),
        Column("counter_party"),
        optional("bank_name", prose),
        optional("routing_number"),
        optional("account_number"),
        *(optional(name, prose) for name in ADDRESS),
    ),
    each_row(_participant),
    makes=ParticipantRegistered,
    notes="A QSE, a CRR account holder (`crrah`), or the `trustee` of securitization bonds. Can be corrected, "
    "except for its role and counter-party",
)
POINTS = Table(
    "settlement_points",
    (Column("point"), Column("zone", zone, blank=""), optional("proxy")),
    as_rows(PointListed),
    passes_any_words=True,
    notes="A place with a price. On a day without one it takes that of its `proxy`. Can be corrected",
)
CALENDAR = Table(
    "calendar",
    (
        Column("kind", one_of(get_args(CalendarKind))),
        Column("period", dates.month, blank=""),
        Column("invoice_date", dates.day),
        Column("due_date", dates.day),
        Column("payout_date", dates.day),
    ),
    each_row(_dates),
    makes=DatesPublished,
    unless=("participant_id", "cycle_id"),
    notes="A line of a published calendar, which overrides computed dates. `period` is the month that it settles. "
    "Can be corrected",
)
INPUTS = Inputs(tables=(PARTICIPANTS, POINTS, CALENDAR))
