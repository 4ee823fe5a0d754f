"""Tables that shape a document and are no input to the books, read as a market folder's are."""

from pathlib import Path

from wattfall.files.containers import read_file
from wattfall.files.findings import Findings, printable
from wattfall.files.sheets import SheetParser
from wattfall.files.table import Sheet, Table
from wattfall.problems import BadInput, Problem


def read_table(path: Path, table: Table) -> Sheet:
    """A workbook's first sheet, or a text file. Its findings are for the caller to add to and raise."""
    findings, name = Findings(), printable(str(path))
    grids = list(read_file(path, name, findings, tables=(table,)))
    if not grids:
        findings.raise_any()
        raise BadInput([Problem(name, f"holds no table; it needs the columns {', '.join(table.required)}")])
    return SheetParser(findings).parse(grids[0])
