"""A statement as XML, in ERCOT's Statements.xsd."""

from collections.abc import Mapping
from datetime import date

from lxml import etree
from lxml.etree import _Element as Element

from wattfall_core.money import plain
from wattfall_core.problems import BadInput, Problem
from wattfall_core.times import hours_in
from wattfall_runtime.ports import StatusStore
from wattfall_statements.charge_types import description
from wattfall_statements.reading import by_interval, ending, lines_of, products_of

_LONGEST = 64  # of a name and of an account's id


async def statement_xml(status: StatusStore, statement_id: str) -> bytes | None:
    """None if there is no such statement. Raises BadInput for one that the schema cannot hold."""
    if not (statement := await status.get("settlement-statements", statement_id)):
        return None
    party, number, kind = statement["participant_id"], statement["version"], statement["type"]
    if len(party) > _LONGEST:
        cause = f"cannot be written as XML: its schema allows a participant's id {_LONGEST} characters"
        raise BadInput([Problem(statement_id, cause, code="too_large")])
    day, lines = date.fromisoformat(statement["operating_day"]), await lines_of(status, statement_id)
    products, root = await products_of(status, statement, lines), etree.Element("Statement")
    account = {
        "MarketType": statement["market"].upper(),
        "OperatingDay": f"{day:%m/%d/%Y}",
        "BatchDate": f"{date.fromisoformat(statement['issued']):%m/%d/%Y}",
        "StatementType": kind,
        "Channel": number,
        "ParticipantName": " ".join(statement["name"].split())[:_LONGEST].strip(),
        "AccountID": party,
        "StatementID": statement_id,
    }
    _add(root, "AccountSection", account)
    data = _add(root, "DataSection")
    for order, line in enumerate(lines, 1):
        about = {"AmountDescription": description(line.code), "AmountCode": line.code}
        charge = _add(data, "ChargeType", about | {"SortGroup": statement["market"].upper(), "SortOrder": order})
        amounts = {"Amount": plain(line.amount), "BillAmount": plain(line.billed)}
        _add(charge, "BillingDetails", {"Activity": "Current", "SaveChannel": number, "StatementType": kind, **amounts})
        if intervals := by_interval(line, products):
            count = hours_in(day) * 60 // line.minutes
            _add(charge, "NumberOfIntervals").text = str(count)
            for it in range(1, count + 1):
                fields = {"IntervalEnding": ending(day, it, line.minutes), "IntervalValue": plain(intervals.get(it, 0))}
                _add(charge, "Interval", fields).set("NUM", str(it))
    summary = _add(root, "Summary")
    for earlier in range(1, number):
        if before := await status.get(
            "settlement-statements", statement_id.replace(f"-v{number}.", f"-v{earlier}.", 1)
        ):
            history = {"PrevStatementType": before["type"], "PrevChannel": earlier, "PrevTotal": before["total"]}
            _add(summary, "History", history)
    _add(summary, "CurrentDollars", {"StatementTotal": statement["total"], "NetAmount": statement["billed"]})
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)


def _add(parent: Element, tag: str, fields: Mapping[str, object] | None = None) -> Element:
    element = etree.SubElement(parent, tag)
    for name, value in (fields or {}).items():
        etree.SubElement(element, name).text = str(value)
    return element
