"""Reads what ERCOT sends a firm: Statements.xsd, Settlement_Invoice.xsd and ErcotAwards.xsd, and two small tables.

A file is refused only for what its schema forbids too. What merely contradicts our reading of it is kept, for the desk
to report.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.bills import CodeMapped, CreditFigureReported
from wattfall_tables import dates
from wattfall_tables.findings import Findings
from wattfall_tables.formats.encodings import decode, xml_root
from wattfall_tables.numbers import AMOUNT
from wattfall_tables.table import Column, Format, Row, Sheet, Table, as_rows, each_row, optional

if TYPE_CHECKING:
    from wattfall_statements.inputs.bills_xml import Documents

_WRAPPERS = ("Envelope", "ResponseMessage", "Payload")  # in which ERCOT's web service sends awards


class BillFiles:
    """A `FileReader` of the three kinds of XML. It loads lxml only when it meets one."""

    def __init__(self, findings: Findings, settings: Sequence[Input] = ()) -> None:
        self._findings = findings
        self._documents: Documents | None = None

    def take(self, data: bytes, name: str) -> bool:
        root = xml_root(decode(data[:8192]))
        is_awards = root == "AwardSet" or root.startswith("Awarded") or (root in _WRAPPERS and b"Award" in data)
        if not (is_awards or root in ("Statement", "STL_Invoice")):
            return False
        from wattfall_statements.inputs.bills_xml import Documents

        self._documents = self._documents or Documents(self._findings)
        self._documents.read(root, data, name)
        return True

    def inputs(self) -> list[Input]:
        return self._documents.inputs() if self._documents else []


def _figure(sheet: Sheet, source: Source, row: Row) -> Input:
    return CreditFigureReported(source=source, day=row.pop("date"), component=row.pop("component").lower(), **row)


BILLS = Format("ERCOT's bills", frozenset({".xml"}), reader=BillFiles, is_parsed_whole=True, in_folder=False)
CREDIT_REPORT = Table(
    "credit_report",
    (
        Column("date", dates.day),
        Column("component", alias="figure"),
        Column("amount", AMOUNT, alias="reported"),
        optional("counter_party"),
    ),
    each_row(_figure),
    unless=("stated",),
    in_folder=False,
    in_messages=False,
    notes="A figure of ERCOT's credit report as of the end of `date`, for a desk to compare with its own. `component` "
    "is named as in the `liability` report",
)
BILL_CODES = Table(
    "bill_codes",
    (Column("ercot_code"), Column("read_as")),
    as_rows(CodeMapped),
    in_folder=False,
    in_messages=False,
    passes_any_words=True,
    notes="How a desk reads one of ERCOT's words: a charge code, a market or statement type, an account, a resource or "
    "a figure of the credit report. A charge code that is read as `ignore` is left out",
)
