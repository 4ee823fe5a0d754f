"""The elements of ERCOT's statements, Settlement Invoices and DAM awards, as inputs."""

import re
from collections.abc import Callable, Iterator
from copy import deepcopy
from datetime import UTC, date, datetime
from decimal import ROUND_HALF_UP, Decimal
from typing import TypeVar

from lxml import etree

from wattfall_core import ranges
from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.bills import (
    BilledLine,
    BillingDetail,
    DamAward,
    DamAwardsReceived,
    EarlierVersion,
    InvoicedStatement,
    InvoiceReceived,
    InvoiceRun,
    StatementReceived,
)
from wattfall_core.money import CENT_PLACES, ENERGY_PLACES, PRICE_PLACES, Cents
from wattfall_core.times import CENTRAL, DAY, HOUR, YEARS, at, day_of
from wattfall_tables import dates
from wattfall_tables.findings import Findings, Refused, quoted
from wattfall_tables.formats.xml import Element, children, elements, text_at
from wattfall_tables.notation import Notation
from wattfall_tables.numbers import AMOUNT

_T = TypeVar("_T")
_DOUBLE = re.compile(r"[-+]?(\d{1,40}\.?\d{0,60}|\.\d{1,60})([eE][-+]?\d{1,3})?", re.ASCII)
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f]")
_AWARDS = {
    "AwardedEnergyBid": "DAEP",
    "AwardedEnergyOnlyOffer": "DAES",
    "AwardedEnergyOffer": "DAES",
    "AwardedPTPObligation": "RTOBL",
}
_LONGEST = 254  # of any text that the schemas limit


class _Fault(Refused):
    """A fault in one element."""

    def __init__(self, cause: str, line: int | None, column: str, code: str) -> None:
        super().__init__(cause, line, code)
        self.column = column


class Documents:
    """The bills and awards of a folder. A copy, such as one that is also in a zip, counts once."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        self._bills: dict[tuple[type[Input], str], Input] = {}
        self._awards: dict[date, dict[tuple[object, ...], tuple[list[DamAward], Source]]] = {}

    def read(self, root: str, data: bytes, name: str) -> None:
        data = data.lstrip(b" \t\r\n") if b"\0" not in data[:4] else data  # as pasted, before its declaration
        try:
            if root == "Statement":
                self._add(_statement(_whole(data, root), name))
            elif root == "STL_Invoice":
                self._add(_invoice(_whole(data, root), name))
            else:
                self._add_awards(iter([_whole(data, root)]) if root in _AWARDS else elements(data, _AWARDS), name)
        except Refused as fault:
            self._findings.add(name, fault.cause, fault.line, getattr(fault, "column", None), fault.code)

    def inputs(self) -> list[Input]:
        awards = (
            DamAwardsReceived(
                source=next(iter(own.values()))[1],
                day=day,
                awards=tuple(it for key in sorted(own) for it in own[key][0]),
            )
            for day, own in sorted(self._awards.items())
        )
        return [*self._bills.values(), *awards]

    def _add(self, bill: Input) -> None:
        if (first := self._bills.setdefault((type(bill), bill.key), bill)).content() != bill.content():
            cause = f"has the same id as {first.source.file}, with other content; keep only one"
            self._findings.add(bill.source.file, cause, code="repeated")

    def _add_awards(self, found: Iterator[Element], name: str) -> None:
        """Within a file every award counts. Another file that has the same bid and hour must say the same."""
        own: dict[tuple[date, tuple[object, ...]], tuple[list[DamAward], Source]] = {}
        for element in found:
            source, bid = Source(file=name, row=element.sourceline), text_at(element, "bidId")
            for day, it in _award(element):
                key = it.participant_id, it.hour, str(element.tag), it.point, it.sink, it.resource, bid
                own.setdefault((day, key), ([], source))[0].append(it)
        for (day, place), (awards, source) in own.items():
            first, where = self._awards.setdefault(day, {}).setdefault(place, (awards, source))
            if first != awards:
                cause = f"gives this award and hour otherwise than {where}; keep only one"
                self._findings.add(name, cause, source.row, code="repeated")


def _whole(data: bytes, root: str) -> Element:
    """A small document, through the reader that is safe. That one drops each element after use."""
    whole = etree.Element(root)
    whole.extend(deepcopy(it) for it in children(data))
    return whole


def _statement(root: Element, name: str) -> StatementReceived:
    account, current = _child(root, "AccountSection"), _child(_child(root, "Summary"), "CurrentDollars")
    history = (
        EarlierVersion(
            channel=_maybe(it, "PrevChannel", _channel) or "",
            total=_maybe(it, "PrevTotal", _cents),
            invoice_number=_maybe(it, "InvoiceNumber", _text) or "",
        )
        for it in root.iterfind("Summary/History")
    )
    return StatementReceived(
        source=Source(file=name),
        account=(party := _needed(account, "AccountID", _text)),
        name=_maybe(account, "ParticipantName", _text) or "",
        participant_id=party,
        issued=_needed(account, "BatchDate", _day),
        statement_id=_maybe(account, "StatementID", _text) or "",
        market_type=_maybe(account, "MarketType", _text) or "",
        statement_type=_maybe(account, "StatementType", _text) or "",
        operating_day=_needed(account, "OperatingDay", _day),
        channel=_needed(account, "Channel", _channel),
        lines=tuple(map(_line, root.iterfind("DataSection/ChargeType"))),
        history=tuple(history),
        total=_needed(current, "StatementTotal", _cents),
        net=_needed(current, "NetAmount", _cents),
    )


def _line(charge: Element) -> BilledLine:
    details = (
        BillingDetail(
            channel=_needed(it, "SaveChannel", _channel),
            amount=_maybe(it, "Amount", _cents),
            billed=_maybe(it, "BillAmount", _cents),
        )
        for it in charge.iterfind("BillingDetails")
    )
    intervals = charge.findall("Interval")
    return BilledLine(
        code=_maybe(charge, "AmountCode", _text) or "(no code)",
        details=tuple(details),
        count=_maybe(charge, "NumberOfIntervals", _integer),
        numbers=tuple(_parsed(it.get("NUM", "").strip(), it, "NUM", _integer) for it in intervals),
        endings=tuple(_maybe(it, "IntervalEnding", _text) or "" for it in intervals),
        values=tuple(_needed(it, "IntervalValue", _cents) for it in intervals),
    )


def _invoice(root: Element, name: str) -> InvoiceReceived:
    recipient, summary = _child(_child(root, "AccountSection"), "RecipientSection"), _child(root, "SummarySection")
    return InvoiceReceived(
        source=Source(file=name),
        account=(party := _needed(recipient, "RecipientAccountID", _text)),
        name=_maybe(recipient, "RecipientAccountName", _text) or "",
        participant_id=party,
        issued=_needed(summary, "InvoiceDate", _day),
        invoice_number=_needed(summary, "InvoiceID", _text),
        due=_needed(summary, "InvoiceDueDate", _day),
        payout=_needed(summary, "InvoicePayoutDate", _day),
        runs=tuple(run for group in _child(root, "InvoiceData").iterfind("InvoiceGroup") for run in _runs(group)),
        total=_written_amount(text_at(summary, "InvoiceTotal")),
    )


def _runs(group: Element) -> Iterator[InvoiceRun]:
    name, lines = _parsed(group.get("name", ""), group, "name", _text), []
    for it in group:
        if it.tag == "InvoiceDetail":
            line = InvoicedStatement(
                statement_id=_maybe(it, "StatementID", _text) or "",
                statement_type=_maybe(it, "StatementType", _text) or name,
                operating_day=_needed(it, "OperatingDate", _day),
                channel=_maybe(it, "SaveChannel", _channel_or_text) or "",
                amount=_needed(it, "StatementAmount", _cents),
            )
            lines.append(line)
        elif it.tag == "Subtotal":
            subtotal = _parsed((it.text or "").strip(), it, "Subtotal", _cents)
            yield InvoiceRun(group=name, lines=tuple(lines), subtotal=subtotal)
            lines = []
    if lines:
        raise _Fault("is missing after the group's last lines", group.sourceline, "Subtotal", "missing_value")


def _award(element: Element) -> Iterator[tuple[date, DamAward]]:
    """An award for each hour that it spans, with that hour's operating day."""
    start, end = (_needed(element, it, _instant) for it in ("startTime", "endTime"))
    if start.minute or start.second:
        raise _Fault("is not on the hour, and DAM awards are hourly", element.sourceline, "startTime", "bad_value")
    if not start < end <= start + DAY + HOUR:
        raise _Fault("is not within a day after startTime", element.sourceline, "endTime", "bad_value")
    is_path, is_resource = element.tag == "AwardedPTPObligation", element.tag == "AwardedEnergyOffer"
    award = DamAward(
        participant_id=_needed(element, "qse", _text),
        determinant=_AWARDS[str(element.tag)],
        hour=0,
        power=_needed(element, "awardedMW" if is_path else "awardedMWh", _power),
        point="" if is_resource else _needed(element, "source" if is_path else "sp", _text),
        sink=_needed(element, "sink", _text) if is_path else "",
        resource=_needed(element, "resource", _text) if is_resource else "",
        price=_maybe(
            element, "price" if is_path else "spp", lambda it: _units(it, PRICE_PLACES, ranges.DOLLARS_PER_MWH)
        ),
    )
    while start < end:
        yield (day := day_of(start)), award.model_copy(update={"hour": (start - at(day)) // HOUR})
        start += HOUR


def _child(parent: Element, tag: str) -> Element:
    if (found := parent.find(tag)) is None:
        raise _Fault(f"is missing from {parent.tag!s}", parent.sourceline, tag, "missing_value")
    return found


def _maybe(parent: Element, tag: str, parse: Callable[[str], _T]) -> _T | None:
    found = parent.find(tag)
    return _parsed(text, found, tag, parse) if found is not None and (text := (found.text or "").strip()) else None


def _needed(parent: Element, tag: str, parse: Callable[[str], _T]) -> _T:
    if (value := _maybe(parent, tag, parse)) is None:
        raise _Fault("is blank", _child(parent, tag).sourceline, tag, "missing_value")
    return value


def _parsed(text: str, element: Element, name: str, parse: Callable[[str], _T]) -> _T:
    try:
        return parse(text)
    except ValueError as error:
        raise _Fault(f"{quoted(text)} {error}", element.sourceline, name, "bad_value") from None


def _text(text: str) -> str:
    if len(text := " ".join(text.split())) > _LONGEST or _CONTROL.search(text):
        raise ValueError(f"is longer than {_LONGEST} characters, or holds a control character")
    return text


def _day(text: str) -> date:
    return dates.day(text, Notation())


def _instant(text: str) -> datetime:
    """An xs:dateTime. With no offset it is Central."""
    try:
        written = datetime.fromisoformat(text.replace("T24:00", "T00:00"))
    except ValueError:
        raise ValueError("is not a time like 2026-01-31T14:00:00-06:00") from None
    if written.year not in YEARS:
        raise ValueError(f"is outside the years {YEARS[0]} to {YEARS[-1]}")
    written += DAY * ("T24:00" in text)
    return (written if written.tzinfo else written.replace(tzinfo=CENTRAL)).astimezone(UTC)


def _units(text: str, places: int, below: int) -> int:
    """An xs:double, read as a decimal and rounded once. A writer of floats leaves digits beyond the cent."""
    if not _DOUBLE.fullmatch(text):
        raise ValueError("is not a number like -1234.50")
    if abs(number := Decimal(text)) >= below:
        raise ValueError(f"is too large; its size must be below {below:,}")
    return int(number.scaleb(places).to_integral_value(ROUND_HALF_UP))


def _cents(text: str) -> Cents:
    return _units(text, CENT_PLACES, ranges.DOLLARS)


def _power(text: str) -> int:
    if (power := _units(text, ENERGY_PLACES, 10**6)) < 0:
        raise ValueError("is negative, and no award is")
    return power


def _integer(text: str) -> int:
    if not re.fullmatch(r"[-+]?\d{1,9}", text, re.ASCII):
        raise ValueError("is not a whole number")
    return int(text)


def _channel(text: str) -> str:
    return f"{Decimal(_units(text, 6, 10**12)).scaleb(-6).normalize():f}"


def _channel_or_text(text: str) -> str:
    return _channel(text) if _DOUBLE.fullmatch(text) else _text(text)


def _written_amount(text: str) -> Cents | None:
    """An amount as an invoice may print it, such as ($1,234.50) or 1,234.50 CR."""
    bare = re.sub(r"\s*[CD]R$", "", text, flags=re.IGNORECASE)
    try:
        amount: Cents = _cents(bare) if _DOUBLE.fullmatch(bare) else AMOUNT(bare, Notation())
    except ValueError:
        return None
    return -abs(amount) if text.upper().endswith("CR") else amount
