"""What fastexcel does not tell about a worksheet, found in its XML."""

import re
from posixpath import join, normpath
from xml.etree import ElementTree
from zipfile import ZipFile

from wattfall.files.words import UNCALCULATED

_CELL = re.compile(rb'<c r="([A-Z]{1,3})([0-9]+)"([^>]*)(?<!/)>(.*?)</c>', re.DOTALL)
_VALUE = re.compile(rb"<v>([^<]+)")
_EXTENT = re.compile(rb'<dimension ref="(?:[A-Z]+[0-9]+:)?([A-Z]{1,3})([0-9]+)"')
_MOST_CELLS = 50_000_000


def sheet_parts(archive: ZipFile) -> dict[str, str]:
    """Each sheet's title, and its member of the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): normpath(join("/xl", link.get("Target", "")))[1:] for link in links}
    return {
        sheet.get("name", ""): targets[value]
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and "chartsheets/" not in targets[value]
    }


def is_too_sparse(xml: bytes) -> bool:
    """Whether a stray cell lies so far out that the rectangle up to it would not fit in memory."""
    extent = _EXTENT.search(xml, 0, 5000)
    if extent and _column(extent[1]) * int(extent[2]) <= _MOST_CELLS:
        return False
    width = height = 0
    for cell in _CELL.finditer(xml):
        width, height = max(width, _column(cell[1])), max(height, int(cell[2]))
    return width * height > _MOST_CELLS


def failed_cells(xml: bytes) -> dict[int, dict[int, str]]:
    """By column and row, the errors and uncalculated formulas. They read as blank, and a blank fee is no fee."""
    failed: dict[int, dict[int, str]] = {}
    # Single bytes are by far the quickest to look for: an error starts with #, and a formula's tag is f.
    if b"#" in xml or xml.find(b"f", xml.find(b"<sheetData"), xml.rfind(b"</sheetData>")) >= 0:
        for cell in _CELL.finditer(xml) if b't="e"' in xml or b"</f>" in xml else ():
            letters, row, attributes, body = cell.groups()
            value = _VALUE.search(body)
            if b't="e"' in attributes or (b"<f" in body and not value and b't="' not in attributes):
                text = value[1].decode(errors="replace") if value else UNCALCULATED
                failed.setdefault(_column(letters) - 1, {})[int(row)] = text
    return failed


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number
