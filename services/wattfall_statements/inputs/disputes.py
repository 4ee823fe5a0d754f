"""The tables of disputes, and of the steps that people take in them."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import get_args

from wattfall_core.events.disputes import DisputedAmount, DisputeFiled, DisputeStepTaken, Filing, Step
from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.problems import BadInput, Problem
from wattfall_core.times import DAY, at
from wattfall_tables import dates
from wattfall_tables.findings import Refused
from wattfall_tables.limits import CELL_LENGTH
from wattfall_tables.notation import Notation
from wattfall_tables.numbers import POSITIVE_AMOUNT
from wattfall_tables.table import Column, Line, Reader, Row, Sheet, Table, each_row, optional
from wattfall_tables.words import one_of, prose, text

_LONGEST_REASONS = 2000
_MOST_DAYS = 31
_SHARED = ("participant_id", *(it for it in Filing.model_fields if it != "amounts"))
_XML_PATHS = {
    "Info": {
        "market": "market",
        "amount": "amount",
        "dispute_type": "subType",
        "charge_type": "chargeType",
        "reasons": "Description/long",
    },
    "Contact": {"contact_email": "eMail", "contact_phone": "phoneNo"},
    "Schedule": {"operating_day": "operatingDay", "period_start": "startInterval", "period_end": "endInterval"},
}


def _charge_type(cell: str, notation: Notation) -> str:
    return text(cell, notation).upper()


def _paragraph(cell: str, notation: Notation) -> str:
    """The Parser of prose that may be longer than other cells."""
    if len(joined := " ".join(cell.split())) > _LONGEST_REASONS:
        raise ValueError(f"is longer than {_LONGEST_REASONS} characters; shorten it")
    for start in range(0, len(joined), CELL_LENGTH - 1):
        text(f"x{joined[start : start + CELL_LENGTH - 1]}", notation)
    return joined


class _Disputes(Reader):
    """The rows with one id and time are one filing. What they share needs to be only in one of them."""

    def __init__(self) -> None:
        self._filings: dict[tuple[str, datetime, str], list[Line]] = {}

    def add(self, sheet: Sheet) -> list[Input]:
        for source, row in sheet.records():
            key = row["dispute_id"], row["time"], row["entry_id"]
            self._filings.setdefault(key, []).append(Line(sheet, source, row))
        return []

    def rest(self) -> Iterator[Input]:
        for (dispute_id, filed, entry_id), lines in self._filings.items():
            shared = _shared(lines)
            party = shared.pop("participant_id")
            filing = Filing(amounts=_amounts(lines), **shared)
            _check_period(lines[0], filing)
            about = {"dispute_id": dispute_id, "filed": filed, "entry_id": entry_id, "participant_id": party}
            yield DisputeFiled.model_validate(about | {"source": lines[0].source, "filing": filing})


def _shared(lines: list[Line]) -> Row:
    shared: Row = {}
    for line in lines:
        for name in _SHARED:
            if line.row[name] != "" and shared.setdefault(name, line.row[name]) != line.row[name]:
                line.refuse(
                    name, f"differs from an earlier row of dispute {line.row['dispute_id']}, which has only one"
                )
    return shared


def _amounts(lines: list[Line]) -> tuple[DisputedAmount, ...]:
    by_day: dict[str, DisputedAmount] = {}
    for line in lines:
        day = line.row["operating_day"] or None
        if str(day) in by_day:
            line.refuse("operating_day", "is repeated in this dispute; give each day one row", "repeated")
        by_day[str(day)] = DisputedAmount(operating_day=day, amount=line.row["amount"] or None)
    if len(by_day) > _MOST_DAYS:
        lines[_MOST_DAYS].refuse("operating_day", f"a dispute has at most {_MOST_DAYS} days", "too_large")
    return tuple(by_day[it] for it in sorted(by_day))


def _check_period(line: Line, filing: Filing) -> None:
    start, end, days = filing.period_start, filing.period_end, filing.days
    if start and end and end <= start:
        line.refuse("period_end", "is not after period_start", "out_of_range")
    for name, instant in (("period_start", start), ("period_end", end)):
        if instant and days and not at(days[0]) <= instant <= at(days[-1] + DAY):
            line.refuse(name, "is outside the disputed days", "out_of_range")


def rows_in_xml(data: bytes, name: str, given: Mapping[str, str | None]) -> list[Row]:
    """The rows of a filing in ErcotDisputes.xsd, with the cells that are `given` beside it. Raises BadInput."""
    from wattfall_tables.formats.xml import elements, text_at  # most markets never need lxml

    shared, days, is_confidential = dict(given), list[Row](), False
    try:
        for part in elements(data, _XML_PATHS):
            shared |= {column: text_at(part, path) for column, path in _XML_PATHS[str(part.tag)].items()}
            if part.tag == "Contact":
                shared["contact_name"] = f"{text_at(part, 'firstName')} {text_at(part, 'lastName')}".strip()
            is_confidential |= text_at(part, "expirationConfidentiality") in ("true", "1")
            for day in part.iterfind("multiDay"):
                days.append({"operating_day": text_at(day, "operatingDay"), "amount": text_at(day, "amount")})
    except Refused as refusal:
        raise BadInput([Problem(name, refusal.cause, refusal.line, code=refusal.code)]) from None
    if "charge_type" not in shared:
        raise BadInput([Problem(name, "has no Info element, so it is no dispute", code="unreadable_file")])
    if is_confidential and not given.get("confidentiality_expired"):
        cause = "rests on expired confidentiality; give the day as confidentiality_expired"
        raise BadInput([Problem(name, cause, code="missing_value")])
    rows = (shared | it for it in days or [{}])
    return [it | {"operating_day": (it.get("operating_day") or "").partition("T")[0]} for it in rows]


def _step(sheet: Sheet, source: Source, row: Row) -> Input:
    step = row["step"]
    needs = {"extend": "agreed_date", "corrected": "invoice_id"} | dict.fromkeys(("deny", "request_data"), "note")
    if step in needs and not row[needs[step]]:
        sheet.refuse(source.row, needs[step], f"is blank, and {step} needs it", "missing_value")
    for name, takers in (("agreed_date", ("request_data", "extend")), ("invoice_id", ("corrected",))):
        if row[name] and step not in takers:
            sheet.refuse(source.row, name, f"{step} takes no {name}")
    return DisputeStepTaken(source=source, taken=row.pop("time"), **{name: it for name, it in row.items() if it != ""})


DISPUTES = Table(
    "disputes",
    (
        Column("dispute_id"),
        Column("time", dates.receipt_time),
        Column("participant_id"),
        optional("market", one_of(["dam", "rtm"])),
        optional("operating_day", dates.day),
        optional("invoice_id"),
        optional("charge_type", _charge_type),
        optional("amount", POSITIVE_AMOUNT),
        optional("period_start", dates.minute_start),
        optional("period_end", dates.minute_start),
        optional("dispute_type", prose),
        optional("reasons", _paragraph),
        optional("contact_name", prose),
        optional("contact_email"),
        optional("contact_phone"),
        optional("confidentiality_expired", dates.day),
        optional("entry_id"),
    ),
    _Disputes,
    makes=DisputeFiled,
    unless=("step",),
    notes="One operating day of a dispute, or its invoice. `amount` is what the participant asks to get back. Rows "
    "with one id and time are one filing, and a later filing completes a rejected one. `entry_id` tells apart two "
    "of one instant",
)
DISPUTE_STEPS = Table(
    "dispute_steps",
    (
        Column("dispute_id"),
        Column("time", dates.receipt_time),
        Column("step", one_of(get_args(Step))),
        Column("taken_by", prose),
        optional("note", _paragraph),
        optional("agreed_date", dates.day),
        optional("invoice_id"),
        optional("entry_id"),
    ),
    each_row(_step),
    makes=DisputeStepTaken,
    notes="What the operator or the participant does about a dispute. A grant is a decision instead. The participant "
    "can read `note`",
)
