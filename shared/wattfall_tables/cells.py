"""One column's cells, from text to values. Bulk tables repeat most of them, so each distinct one is parsed once."""

from typing import Any

from wattfall_tables.findings import CAP, quoted
from wattfall_tables.notation import Notation
from wattfall_tables.table import Column
from wattfall_tables.words import refuse_failed_formula, trimmed

BAD = object()


class Meanings(dict[str | None, Any]):
    """Gives any cell's value, or BAD."""

    def __init__(self, column: Column, notation: Notation, cap: float = CAP) -> None:
        self._parse, self._blank, self._notation, self._cap = column.parse, column.blank, notation, cap
        self.causes: dict[str | None, str] = {}

    def __missing__(self, cell: str | None) -> Any:
        if len(self.causes) > self._cap:
            return BAD  # no more would be shown
        value = self._blank
        try:
            if text := trimmed(cell):
                if text[0] in "#=":
                    refuse_failed_formula(text)
                value = self._parse(text, self._notation)
            elif value is None:
                value, self.causes[cell] = BAD, "is empty; fill it in, or remove the row"
        except ValueError as error:
            value, self.causes[cell] = BAD, f"{quoted(text)} {error}"
        self[cell] = value
        return value
