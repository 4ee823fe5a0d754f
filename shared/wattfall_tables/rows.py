"""What other systems send, as JSON rows or as a file's own bytes, read as a file would be."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

from wattfall_core.events.inputs.base import Input
from wattfall_core.problems import BadInput, Problem
from wattfall_tables import limits
from wattfall_tables.catalogue import message_tables
from wattfall_tables.containers import read_bytes
from wattfall_tables.findings import Findings, printable, quoted
from wattfall_tables.formats.records import WIDE
from wattfall_tables.grids import Grid
from wattfall_tables.headers import Header
from wattfall_tables.sheets import SheetParser
from wattfall_tables.table import Sheet, Table


def read_rows(
    table: str, rows: Sequence[Mapping[str, str | None]], file: str, warnings: list[Problem] | None = None
) -> list[Input]:
    """The inputs in `rows`, which count from 1. `file` names where they came from. Raises only BadInput.

    Fields that the table does not have are named in `warnings`.
    """
    if table not in (tables := message_tables()):
        raise BadInput(
            [Problem(file, f"{quoted(table)} is not a table; choose from {', '.join(tables)}", code="unknown_name")]
        )
    if not rows:
        return []
    findings = Findings(cautions=warnings)
    for number, row in enumerate(rows, 1):
        _check_types(row, number, file, findings)
    findings.raise_any()

    keys = list(dict.fromkeys(key for row in rows for key in row))
    if len(keys) > limits.COLUMNS:
        raise BadInput([Problem(file, WIDE, code="too_large")])
    header = Header(tables[table], keys)
    if not any(header.faults()):
        _check_spelling(header, rows, file, findings)
    cells = {name: [_text(row.get(keys[position])) for row in rows] for name, position in header.positions.items()}
    inputs = _inputs(SheetParser(findings).parse(Grid(file, file, header, None, range(1, len(rows) + 1), cells)))
    findings.raise_any()
    return inputs


def read_body(table: Table, data: bytes, file: str, warnings: list[Problem] | None = None, **given: str) -> list[Input]:
    """One table as CSV, XML or a workbook. `given` fills the columns that it leaves blank. Raises only BadInput."""
    findings, inputs = Findings(cautions=warnings), list[Input]()
    for grid in read_bytes(data, file, findings, (table,)):
        sheet = SheetParser(findings).parse(grid)
        if sheet.table is table:
            filled = {name: [it or value for it in sheet.values[name]] for name, value in given.items()}
            inputs += _inputs(replace(sheet, values=sheet.values | filled))
    if not (inputs or findings.problems):
        findings.add(file, f"holds no {table.name}", code="bad_header")
    findings.raise_any()
    return inputs


def _check_types(row: object, number: int, file: str, findings: Findings) -> None:
    if not isinstance(row, Mapping) or not all(isinstance(key, str) for key in row):
        findings.add(
            file, f"{quoted(row)} is not a row; send an object of column names and values", number, code="bad_row"
        )
        return
    for key, value in row.items():
        # A float may have lost digits before it got here.
        if not isinstance(value, str | int | Decimal | None):
            findings.add(
                file, f"{quoted(value)} is not text; send it as a string", number, printable(key), code="bad_value"
            )


def _check_spelling(header: Header, rows: Sequence[Mapping[str, object]], file: str, findings: Findings) -> None:
    """A row can misspell a column that another row spells right."""
    first_with = {tuple(row): number for number, row in reversed(list(enumerate(rows, 1)))}
    for keys, number in first_with.items() if len(first_with) > 1 else ():
        for cause, column in Header(header.table, keys).faults():
            if column in keys:
                findings.add(file, cause, number, column, code="bad_header")
    findings.raise_any()


def _text(value: str | int | Decimal | None) -> str | None:
    if value is None:
        return None
    return str(Decimal(value) if type(value) is int else value)  # str() refuses a very long int


def _inputs(sheet: Sheet) -> list[Input]:
    reader = sheet.table.reader()
    return [*reader.add(sheet), *reader.rest()]
