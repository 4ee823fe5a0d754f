"""What a file's form says about how to read its numbers and dates."""

from collections.abc import Callable
from typing import Any, NamedTuple


class Notation(NamedTuple):
    separator: str = ","
    decimal_mark: str = "."  # decides 1,234 and 1.234; blank where the file gives no clue
    workbook: bool = False


# Reads a trimmed cell that is not blank. Its ValueError finishes a sentence that begins with the cell's text.
Parser = Callable[[str, Notation], Any]
