"""TOML as editors save it, within the limits."""

import re
import tomllib
from decimal import Decimal
from itertools import accumulate
from pathlib import Path
from typing import Any

from wattfall_tables import limits
from wattfall_tables.findings import UnreadableError
from wattfall_tables.formats.encodings import decode

# Each also ends where its text does, so that a quote that is never closed is scanned once.
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\])*?(?:"{3,5}|\\?\Z)|'{3}.*?(?:'{3,5}|\Z)|"(?:\\.|[^"\\\n])*+"?|'[^'\n]*+'?|#[^\n]*+''', re.DOTALL
)
_HINTS = {
    "[“”‘’]": 'type straight quotes, like "this"',
    r'"[^"]*\\': "write / for \\ in a path",
    r"=\s*\$?[0-9]+(,[0-9]{3})+|=\s*\$": "write a number with no $ or commas",
    r"[0-9]/[0-9]+/[0-9]": "write a date like 2026-01-31",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true or false in small letters",
    r"=\s*[A-Za-z]": "put text in quotes",
}


def load_toml(path: Path, name: str) -> tuple[str, dict[str, Any]]:
    """A settings file's text and its parsed content, with exact decimals. Raises only BadInput."""
    try:
        if path.exists() and not path.is_file():
            raise UnreadableError(name, "is not a file that can be read")
        with path.open("rb") as file:
            data = file.read(limits.SETTINGS_BYTES + 1)
    except OSError as error:
        raise UnreadableError(name, f"cannot be opened: {error.strerror}") from None
    if len(data) > limits.SETTINGS_BYTES:
        raise UnreadableError(
            name, f"is larger than {limits.in_words(limits.SETTINGS_BYTES)}; put tables in CSV files", code="too_large"
        )
    text = re.sub(r"\r\n?", "\n", decode(data)).replace("\u00a0", " ")
    _check_shape(_STRING_OR_COMMENT.sub("", text), name)
    try:
        return text, tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (\d+)", str(error))
        row = int(found[1]) if found else text.rstrip().count("\n") + 1
        line = text.split("\n")[row - 1][: limits.CELL_LENGTH]
        hint = next((f"; {hint}" for sign, hint in _HINTS.items() if re.search(sign, line)), "")
        raise UnreadableError(name, f"is not valid TOML: {str(error)[:200]}{hint}", row) from None
    except (ValueError, ArithmeticError):
        raise UnreadableError(name, "has a number far too large to read; correct it", code="too_large") from None


def _check_shape(bare: str, name: str) -> None:
    """Refuse deep nesting and too many keys. tomllib's cost grows with the square of a dotted key's length."""
    brackets = max(accumulate(1 if it in "[{" else -1 for it in re.findall(r"[\[\]{}]", bare)), default=0)
    dots = max(key.count(".") for key in re.split(r"[=,\n]", bare))
    if max(brackets, dots) > limits.NESTING:
        raise UnreadableError(name, f"is nested more than {limits.NESTING} deep; no setting is", code="too_large")
    if bare.count("=") + bare.count("[") > limits.SETTINGS:
        raise UnreadableError(
            name, f"has more than {limits.SETTINGS:,} settings; put tables in CSV files", code="too_large"
        )
