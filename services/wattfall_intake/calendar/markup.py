"""The calendar as XML, after ERCOT's Settlements_Calendar.xsd."""

from collections.abc import Sequence
from datetime import date, time

from lxml import etree

from wattfall_core.market import Market
from wattfall_core.problems import BadInput, Problem
from wattfall_core.times import at, local
from wattfall_intake.calendar.lines import Line


def as_xml(market: Market, lines: Sequence[Line]) -> bytes:
    if not lines:
        raise BadInput([Problem("calendar", "has no lines of that kind, and the XML schema needs at least one")])
    root = etree.Element("SETTLEMENT_CALENDAR_DATA")
    for number, line in enumerate(lines, 1):
        fields = {
            "SETTLEMENTTYPE": line.kind.upper(),
            "OPERATINGDATE": str(line.operating_day or line.month),
            "VERSION": line.auction_id,
            "INVOICEDATE": _instant(line.invoice_date),
            "INVOICEDUEDATE": _instant(line.due_date, market.parameters_on(line.due_date).due_time),
            "INVOICEPAYOUTDATE": _instant(line.payout_date),
            "POSTDATE": _instant(line.statement_date),
            "DISPUTEDATE": _instant(line.dispute_deadline),
        }
        if line.kind == "balancing":  # it is only paid out, so nothing is due at an hour
            fields["INVOICEDUEDATE"] = fields["INVOICEPAYOUTDATE"]
        element = etree.SubElement(root, "SETTLEMENT_CALENDAR", num=str(number))
        for name, value in fields.items():
            if value:
                etree.SubElement(element, name).text = value
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _instant(day: date | None, clock: time = time.min) -> str:
    return local(at(day, clock)) if day else ""
