"""What the operator's bank reports, for systems that have already read its files."""

from typing import get_args

from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported, BounceReported, EntryKind, Method
from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.times import day_of
from wattfall_tables import dates
from wattfall_tables.numbers import AMOUNT
from wattfall_tables.table import Column, Row, Sheet, Table, as_rows, each_row, optional
from wattfall_tables.words import one_of, prose


def _entry(sheet: Sheet, source: Source, row: Row) -> Input:
    day, booked = row.pop("booking_date"), row.pop("time") or None
    if not row["amount"]:
        sheet.refuse(source.row, "amount", "is zero; give a credit as positive and a debit as negative")
    if booked and abs((day_of(booked) - day).days) > 5:
        sheet.refuse(source.row, "time", f"is on {day_of(booked)}, far from the booking date {day}; correct one")
    account, value_day = row.pop("bank_account"), row.pop("value_date") or None
    return BankEntryReported(source=source, account=account, day=day, booked=booked, value_day=value_day, **row)


ENTRIES = Table(
    "bank_entries",
    (
        Column("entry_id"),
        Column("bank_account"),
        Column("booking_date", dates.day),
        Column("amount", AMOUNT),
        optional("time", dates.receipt_time),
        optional("method", one_of(get_args(Method)), "wire"),
        optional("kind", one_of(get_args(EntryKind)), "payment"),
        optional("text", prose),
        optional("bank_reference"),
        optional("reference"),
        optional("party_name", prose),
        optional("party_account"),
        optional("value_date", dates.day),
    ),
    each_row(_entry),
)
BALANCES = Table(
    "bank_balances",
    (Column("bank_account"), Column("date", dates.day), Column("closing_balance", AMOUNT)),
    as_rows(BankBalanceReported, account="bank_account", day="date", amount="closing_balance"),
)
BOUNCES = Table(
    "bounces",
    (Column("bounced_instruction_id"), Column("time", dates.receipt_time), optional("reason", prose)),
    as_rows(BounceReported, instruction_id="bounced_instruction_id", bounced="time"),
)
TABLES = (ENTRIES, BALANCES, BOUNCES)
