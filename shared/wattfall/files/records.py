"""The tables in which one row is one input."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from wattfall.events.inputs import (
    ActivityReported,
    Input,
    InvoiceSubmitted,
    ParticipantRegistered,
    PointListed,
    ReceiptReported,
    RentReported,
    SecurityPosted,
)
from wattfall.files.sheets import Sheet
from wattfall.files.tables import PARTICIPANTS
from wattfall.money import plain


class Records:
    def __init__(self) -> None:
        self._postings: Counter[str] = Counter()  # over all files, so that ids differ

    def read(self, sheet: Sheet) -> Iterator[Input]:
        for source, row in sheet.records():
            match sheet.table.name:
                case "participants":
                    bank = {name: value for name in PARTICIPANTS.optional if (value := row.pop(name))}
                    yield ParticipantRegistered(source=source, bank_details=bank, **row)
                case "security":
                    row["security_id"] = row["security_id"] or self._security_id(row)
                    yield SecurityPosted(source=source, day=row.pop("date"), **row)
                case "invoices":
                    invoice = InvoiceSubmitted(source=source, **row)
                    _check_parts(invoice, sheet)
                    yield invoice
                case "receipts":
                    yield ReceiptReported(source=source, received=row.pop("time"), **row)
                case "settlement_points":
                    yield PointListed(source=source, **row)
                case "congestion_rent":
                    yield RentReported(source=source, **row)
                case "activity":
                    yield ActivityReported(source=source, energy=row.pop("mwh"), **row)

    def _security_id(self, row: dict[str, Any]) -> str:
        stem = f"{row['date']} {row['counter_party']} {row['form']}"
        self._postings[stem] += 1
        return f"{stem} #{self._postings[stem]}"


def _check_parts(invoice: InvoiceSubmitted, sheet: Sheet) -> None:
    for column, part, whole, side in (
        ("rmr", invoice.rmr, -invoice.amount, "a credit (a negative amount)"),
        ("admin_fee", invoice.admin_fee, invoice.amount, "a debit (a positive amount)"),
    ):
        if part > max(whole, 0):
            fix = "it cannot be larger than the amount" if whole > 0 else "leave it blank"
            cause = f"'{plain(part)}' must be part of {side}, and the amount is {plain(invoice.amount)}; {fix}"
            sheet.refuse(invoice.source.row, column, cause)
