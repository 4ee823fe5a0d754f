"""A filing as XML in ERCOT's ErcotDisputes.xsd. `as_xml` needs no market.

The schema has no place for the participant, an invoice's id or the day on which confidentiality expired. The first
travels beside the file, and the others are written into its short description.
"""

import re
from collections.abc import Mapping
from datetime import date, datetime

from lxml import etree
from lxml.etree import _Element as Element

from wattfall_core.events.disputes import Filing
from wattfall_core.money import plain
from wattfall_core.problems import BadInput, Problem
from wattfall_core.times import at, local
from wattfall_runtime.ports import StatusStore

_NAMESPACE = "http://www.ercot.com/schema/2007-06/nodal/ews"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def as_xml(filing: Filing, invoice_date: date | None = None) -> bytes:
    """Raises ValueError if it has neither an operating day nor an `invoice_date`. Anything else may be blank."""
    if not (first := min(filing.days, default=invoice_date)):
        raise ValueError("has no operating day or invoice date, and the schema needs one")
    root = etree.Element(f"{{{_NAMESPACE}}}Dispute", nsmap={None: _NAMESPACE})
    info = {
        "market": (filing.market or "").upper(),
        "amount": plain(filing.total),
        "type": "Settlement Disputes",
        "subType": filing.dispute_type,
        "chargeType": filing.charge_type,
    }
    short = f"{filing.charge_type} " + (f"on invoice {filing.invoice_id}" if filing.invoice_id else f"of {first}")
    if released := filing.confidentiality_expired:
        short += f"; confidentiality expired on {released}"
    _add(_add(root, "Info", info), "Description", {"short": short.strip(), "long": filing.reasons})
    given, _, family = filing.contact_name.rpartition(" ")
    names = {"lastName": family or None, "firstName": given or None}
    _add(root, "Contact", {"phoneNo": filing.contact_phone, "eMail": filing.contact_email} | names)
    times = {
        "endInterval": _instant(filing.period_end),
        "operatingDay": _instant(at(first)),
        "expirationConfidentiality": "true" if released else None,
        "startInterval": _instant(filing.period_start),
    }
    schedule = _add(root, "Schedule", times)
    for it in filing.amounts if len(filing.amounts) > 1 else ():
        _add(
            schedule,
            "multiDay",
            {"amount": plain(it.amount or 0), "operatingDay": local(at(it.operating_day or first))},
        )
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


async def dispute_xml(status: StatusStore, dispute_id: str) -> bytes | None:
    """A dispute in the books, or None if there is none. Raises BadInput for one that the schema cannot hold."""
    if not (dispute := await status.get("disputes", dispute_id)):
        return None
    invoice_date = date.fromisoformat(dispute["invoice_date"]) if dispute["invoice_date"] else None
    try:
        return as_xml(Filing.model_validate_json(dispute["as_stored"]), invoice_date)
    except ValueError as error:
        raise BadInput([Problem(dispute_id, str(error), code="missing_value")]) from None


def _instant(instant: datetime | None) -> str | None:
    return local(instant) if instant else None


def _add(parent: Element, tag: str, fields: Mapping[str, str | None]) -> Element:
    element = etree.SubElement(parent, f"{{{_NAMESPACE}}}{tag}")
    for name, text in fields.items():
        if text is not None:
            etree.SubElement(element, f"{{{_NAMESPACE}}}{name}").text = _NOT_XML.sub(" ", text)
    return element
