"""The values in camt's elements."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, tzinfo
from decimal import Decimal
from typing import NamedTuple, Self

from wattfall_core.money import CENT_PLACES, Cents, scaled
from wattfall_core.times import CENTRAL
from wattfall_payments.inputs.bank_files.checks import check_currency, check_size, check_year, is_foreign
from wattfall_tables.findings import Refused, quoted
from wattfall_tables.formats.xml import Element, text_at


def needed(element: Element, path: str) -> Element:
    if (found := element.find(path)) is None:
        raise Refused(f"{element.tag!s} has no {path}", element.sourceline)
    return found


def is_dollars(amount: Element) -> bool:
    return not is_foreign(amount.get("Ccy", ""))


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


def moment_in(element: Element, zone: tzinfo) -> tuple[date, datetime | None]:
    """The date as it is written, and the instant if there is a time. `zone` is that of a time with no offset."""
    day, written = _written(element)
    return day, written and written.replace(tzinfo=written.tzinfo or zone).astimezone(UTC)


def _written(element: Element) -> tuple[date, datetime | None]:
    text = text_at(element, "DtTm", "Dt", ".")
    with suppress(ValueError):
        day = date.fromisoformat(text[:10])
        check_year(day, element.sourceline)
        if text[10:11] != "T" or text[11:19] == "24:00:00":  # XML's name for the day's end
            return day, None
        written = datetime.fromisoformat(text)
        return day, written if written.hour or written.minute or written.second else None  # midnight stands for a date
    raise Refused(f"{quoted(text)} is not a date like 2026-01-31 or 2026-01-31T14:30:00-06:00", element.sourceline)


class Zones(NamedTuple):
    """The bank's time zone as the operator has set it, and as the header of a file shows it."""

    setting: tzinfo | None = None
    shown: tzinfo | None = None

    def with_header(self, created: Element) -> Self:
        """UTC shows nothing of where the bank is. Central's own offset is Central, with its changes of the clock."""
        _, written = _written(created)
        offset = written and written.utcoffset()
        is_telling = written and offset and offset != written.astimezone(CENTRAL).utcoffset()
        return self._replace(shown=written.tzinfo if written and is_telling else None)

    @property
    def of_times(self) -> tzinfo:
        """The zone of a time with no offset."""
        return self.setting or self.shown or CENTRAL

    def day_in(self, element: Element) -> date:
        """The day at the bank. Without the setting, an offset other than UTC's is taken as the bank's own."""
        day, written = _written(element)
        if not (written and written.tzinfo) or (written.utcoffset() and not self.setting):
            return day
        return written.astimezone(self.of_times).date()
