"""Reads the XML form of ERCOT's reports, in which each row is an element and each cell an element within it."""

from collections.abc import Iterator, Mapping
from functools import partial

from wattfall_tables import limits
from wattfall_tables.findings import Refused, quoted
from wattfall_tables.formats.encodings import xml_root
from wattfall_tables.table import Converted, Format, Table

_CSV_NAMES = {"tou": "TimeOfUse"}  # the others differ only in case


def xml_reports(tables: Mapping[str, Table], none_of: str) -> Format:
    """The format of some reports, given the table of each by its root element. `none_of` names them in a refusal."""
    return Format("XML", frozenset({".xml"}), partial(_converted, tables), xml=none_of)


def _converted(tables: Mapping[str, Table], data: bytes, start: str, name: str) -> Converted | None:
    if not (table := tables.get(root := xml_root(start))):
        return None
    lines, columns = _columns(data, root)
    return Converted(table, lines, columns if lines else dict.fromkeys(table.required, ()))


def _columns(data: bytes, root: str) -> tuple[list[int], dict[str, list[str]]]:
    """Each row's line in the file, and the cells under each name that the CSV's header would have."""
    lines, columns = list[int](), dict[str, list[str]]()
    shared: dict[str, str] = {}  # equal cells share one string, as most repeat
    for line, cells in _rows(data, root.removesuffix("s")):
        for name in (it for it in cells if it not in columns):
            columns[name] = [""] * len(lines)
        if len(columns) > limits.XML_COLUMNS:
            raise Refused(f"has more than {limits.XML_COLUMNS} kinds of element in its rows", line, "too_large")
        for name, column in columns.items():
            column.append(shared.setdefault(text := cells.get(name, ""), text))
        lines.append(line)
    return lines, columns


def _rows(data: bytes, tag: str) -> Iterator[tuple[int, dict[str, str]]]:
    from wattfall_tables.formats.xml import children  # most markets never need lxml

    for count, row in enumerate(children(data), 1):
        if row.tag != tag:
            raise Refused(f"{quoted(row.tag)} is no row of this report, whose rows are {tag}", row.sourceline)
        if count > limits.RECORDS:
            raise Refused(
                f"has more than {limits.RECORDS:,} rows; split it, or use its CSV", row.sourceline, "too_large"
            )
        cells: dict[str, str] = {}
        for cell in row:
            if (name := _CSV_NAMES.get(str(cell.tag), str(cell.tag))) in cells or len(cell):
                raise Refused(f"{quoted(cell.tag)} must come once in a {tag}, with only text in it", cell.sourceline)
            cells[name] = cell.text or ""
        yield row.sourceline or 1, cells
