"""The values in camt's elements."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime
from decimal import Decimal

from wattfall.files.bank.checks import check_currency, check_size, check_year
from wattfall.files.findings import Refused, quoted
from wattfall.files.formats.xml import Element, text_at
from wattfall.money import CENT_PLACES, Cents, scaled
from wattfall.times import CENTRAL


def needed(element: Element, path: str) -> Element:
    if (found := element.find(path)) is None:
        raise Refused(f"{element.tag!s} has no {path}", element.sourceline)
    return found


def amount_in(element: Element) -> Cents:
    line, text = element.sourceline, (element.text or "").strip()
    check_currency(element.get("Ccy", ""), line)
    try:
        if not re.fullmatch(r"\+?([0-9]{1,25}(\.[0-9]{0,20})?|\.[0-9]{1,20})", text):
            raise ValueError("is not an amount like 1234.50")
        amount = scaled(Decimal(text), CENT_PLACES)
    except ValueError as error:
        raise Refused(f"{quoted(text)} {error}", line) from None
    check_size(amount, line)
    return amount


def sign_of(element: Element, default: int = 0) -> int:
    side = text_at(element, "CdtDbtInd")
    if not (sign := {"CRDT": 1, "DBIT": -1, "": default}.get(side)):
        raise Refused(f"{element.tag!s} must have a CdtDbtInd of CRDT or DBIT, not {quoted(side)}", element.sourceline)
    return sign


def moment_in(element: Element) -> tuple[date, datetime | None]:
    """The bank's own date, and the instant if it gives one. A time with no offset is Central."""
    text = text_at(element, "DtTm", "Dt", ".")
    with suppress(ValueError):
        day = date.fromisoformat(text[:10])
        check_year(day, element.sourceline)
        if text[10:11] != "T":
            return day, None
        instant = datetime.fromisoformat(text)
        is_date = not (instant.hour or instant.minute or instant.second)  # how some banks write a date
        return day, None if is_date else instant.replace(tzinfo=instant.tzinfo or CENTRAL).astimezone(UTC)
    raise Refused(f"{quoted(text)} is not a date like 2026-01-31 or 2026-01-31T14:30:00-06:00", element.sourceline)
