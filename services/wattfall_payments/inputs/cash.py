"""The tables of security, invoices, receipts and returns, and of the bank's entries, balances and bounces.

The bank's tables are for systems that have already read its files. `bank_files/` reads the files themselves.
"""

from collections import Counter
from collections.abc import Iterator
from typing import get_args

from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported, BounceReported, EntryKind, Method
from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.cash import (
    InvoiceSubmitted,
    ReceiptReported,
    ReceiptReturned,
    SecurityForm,
    SecurityPosted,
)
from wattfall_core.money import plain
from wattfall_core.times import day_of
from wattfall_payments.inputs import collateral, defaults
from wattfall_tables import dates
from wattfall_tables.numbers import AMOUNT, PART_OF_AMOUNT, POSITIVE_AMOUNT, Whole
from wattfall_tables.table import Column, Reader, Refusals, Row, Sheet, Table, as_rows, each_row, optional
from wattfall_tables.words import one_of, prose, serial

RECEIPTS = Table(
    "receipts",
    (
        Column("receipt_id"),
        Column("time", dates.receipt_time),
        Column("participant_id", blank=""),
        Column("amount", POSITIVE_AMOUNT),
        optional("invoice_id"),
        optional("method", one_of(["wire", "ach"]), "wire"),
    ),
    as_rows(ReceiptReported, received="time"),
    notes="Money that reached the bank, and the invoice that it quotes",
)
RETURNS = Table(
    "returns",
    (Column("returned_receipt_id"), Column("time", dates.receipt_time), optional("reason", prose)),
    as_rows(ReceiptReturned, receipt_id="returned_receipt_id", returned="time"),
    notes="A receipt that the payer's bank took back",
)
BALANCES = Table(
    "bank_balances",
    (Column("bank_account"), Column("date", dates.day), Column("closing_balance", AMOUNT)),
    as_rows(BankBalanceReported, account="bank_account", day="date", amount="closing_balance"),
    notes="An account's balance at the end of a day. Can be corrected",
)
BOUNCES = Table(
    "bounces",
    (Column("bounced_instruction_id"), Column("time", dates.receipt_time), optional("reason", prose)),
    as_rows(BounceReported, instruction_id="bounced_instruction_id", bounced="time"),
    notes="A payment instruction whose money came back",
)


class _Security(Reader):
    def __init__(self) -> None:
        self._postings: Counter[str] = Counter()  # over all files, so that ids differ

    def add(self, sheet: Sheet) -> Iterator[Input]:
        for source, row in sheet.records():
            row["expires"] = row["expires"] or None
            if row["expires"] and (row["form"] == "cash" or row["expires"] < row["date"]):
                cause = "cash does not expire; leave it blank" if row["form"] == "cash" else "is before the date"
                sheet.refuse(source.row, "expires", f"'{row['expires']}': {cause}")
            row["evergreen"] = None if row["evergreen"] == "" else row["evergreen"]
            posted = SecurityPosted(source=source, day=row.pop("date"), **row)
            for column, cause in _misplaced_terms(posted):
                sheet.refuse(source.row, column, cause)
            yield posted if posted.security_id else self._numbered(posted)

    def _numbered(self, posted: SecurityPosted) -> SecurityPosted:
        """Give an id to a row that has none. Intake may change its number, as it knows which have been taken."""
        self._postings[first := posted.numbered_id(1)] += 1
        return posted.model_copy(update={"security_id": posted.numbered_id(self._postings[first]), "is_numbered": True})


def _misplaced_terms(posted: SecurityPosted) -> Iterator[tuple[str, str]]:
    """Each cell about an instrument that the row cannot have, with the cause."""
    if posted.instrument and posted.form == "cash":
        yield "instrument", f"'{posted.instrument}': cash has no number; leave it blank"
    if posted.issuer and posted.form in ("cash", "guarantee"):
        yield "issuer", f"'{posted.issuer}': only a letter of credit or a surety bond has one; leave it blank"
    elif posted.issuer and posted.amount <= 0 and not posted.instrument:
        yield "instrument", "is blank; give the number of the instrument that this row amends"
    if posted.evergreen and not posted.instrument_number:
        yield "evergreen", f"'{posted.evergreen}': only a numbered instrument renews itself; give its number"
    elif posted.evergreen is not None and posted.amount < 0:
        yield "evergreen", f"'{posted.evergreen}': a return changes no terms; give those in a row with the amount 0"


def _invoice(sheet: Sheet, source: Source, row: Row) -> Input:
    invoice = InvoiceSubmitted(source=source, operating_day=row.pop("operating_day") or None, **row)
    for column, part, whole, side in (
        ("rmr", invoice.rmr, -invoice.amount, "a credit (a negative amount)"),
        ("admin_fee", invoice.admin_fee, invoice.amount, "a debit (a positive amount)"),
    ):
        if part > max(whole, 0):
            fix = "it cannot be larger than the amount" if whole > 0 else "leave it blank"
            cause = f"'{plain(part)}' must be part of {side}, and the amount is {plain(invoice.amount)}; {fix}"
            sheet.refuse(invoice.source.row, column, cause)
    return invoice


SECURITY = Table(
    "security",
    (
        Column("date", dates.day),
        Column("counter_party"),
        Column("form", one_of(get_args(SecurityForm))),
        Column("amount", AMOUNT),
        optional("security_id"),
        optional("expires", dates.day),
        optional("instrument", serial),
        optional("issuer"),
        optional("evergreen", Whole(0, 120)),
    ),
    _Security,
    makes=SecurityPosted,
    refusals=Refusals("security-refusals", states=()),
    needed_in_messages=("security_id",),
    notes="Security that is posted, or returned if negative. `expires` is its last good day. A row with the "
    "number of an `instrument` that is held amends it, and `amount` is then the change. `evergreen` is the months by "
    "which it renews itself",
)
INVOICES = Table(
    "invoices",
    (
        Column("invoice_id"),
        Column("kind", one_of(["dam", "rtm"])),
        Column("invoice_date", dates.day),
        Column("participant_id"),
        Column("amount", AMOUNT),
        optional("rmr", PART_OF_AMOUNT, 0),
        optional("admin_fee", PART_OF_AMOUNT, 0),
        optional("operating_day", dates.day),
    ),
    each_row(_invoice),
    makes=InvoiceSubmitted,
    in_pieces=True,
    notes="An invoice from upstream, which the participant pays if it is positive. `rmr` is a part of a credit, "
    "and `admin_fee` a part of a debit",
)


def _entry(sheet: Sheet, source: Source, row: Row) -> Input:
    day, booked = row.pop("booking_date"), row.pop("time") or None
    if not row["amount"]:
        sheet.refuse(
            source.row, "amount", "is zero; give a credit as positive and a debit as negative", code="bad_value"
        )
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
    makes=BankEntryReported,
    notes="An entry of the bank's, from a system that has already read its files. A debit is negative",
)


TABLES = (SECURITY, *collateral.TABLES, INVOICES, RECEIPTS, RETURNS, *defaults.TABLES, ENTRIES, BALANCES, BOUNCES)
