"""The table of complaints. Its file, its topic and its route follow from this."""

from complaints.events import ComplaintFiled
from wattfall_tables import dates
from wattfall_tables.numbers import POSITIVE_AMOUNT
from wattfall_tables.table import Column, Inputs, Table, as_rows

COMPLAINTS = Table(
    "complaints",
    (Column("complaint_id"), Column("date", dates.day), Column("participant_id"), Column("amount", POSITIVE_AMOUNT)),
    as_rows(ComplaintFiled, day="date"),
)

INPUTS = Inputs(tables=(COMPLAINTS,))
