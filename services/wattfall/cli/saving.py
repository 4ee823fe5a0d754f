"""Where a document goes, and in what format."""

import re
import sys
from collections.abc import Sequence
from datetime import date
from hashlib import sha256
from pathlib import Path
from typing import Annotated

import typer

from wattfall.cli.options import day

_BINARY = ("xlsx", "pdf")
_PROMISING = (*_BINARY, "csv", "json", "xml", "ics", "tsv", "xls", "xlsm", "ods", "parquet", "html", "docx")

First = Annotated[
    date | None,
    typer.Option("--from", envvar="WATTFALL_FROM", metavar="DATE", parser=day, help="By default the books' first day."),
]
Last = Annotated[
    date | None,
    typer.Option("--to", envvar="WATTFALL_TO", metavar="DATE", parser=day, help="By default the books' last day."),
]
Font = Annotated[
    Path | None,
    typer.Option(
        envvar="WATTFALL_FONT", metavar="FILE", dir_okay=False, help="A TrueType font for letters that a PDF lacks."
    ),
]


def format_of(asked: str | None, output: Path | None, known: Sequence[str], flag: str = "--output") -> str:
    """The first of `known` is the default. A file is never given a name that promises another format."""
    suffix = output.suffix[1:].lower() if output else ""
    if not asked and suffix in _PROMISING and suffix not in known:
        suffixes = ", ".join(".txt" if it == "table" else f".{it}" for it in known)
        raise typer.BadParameter(f"this cannot be saved as .{suffix}; choose from {suffixes}", param_hint=flag)
    return str(asked or (suffix if suffix in known else known[0]))


def check_range(first: date | None, last: date | None) -> None:
    if first and last and last < first:
        raise typer.BadParameter(f"{last} is before --from {first}", param_hint="--to")


def save(document: bytes, form: str, output: Path | None, name: str) -> None:
    """Text is printed unless there is a file for it. A workbook or PDF is always saved."""
    if output or form in _BINARY:
        output = output or Path(file_name(name, form))
        output.write_bytes(document)
        print(f"Saved {output}")
    elif form == "table":
        sys.stdout.write(document.decode())
    else:
        sys.stdout.buffer.write(document)
        sys.stdout.flush()


def file_name(name: str, suffix: str, has_twin: bool = False) -> str:
    """An id may hold any character. One that is no plain file name gets a digest, so that it stays distinct."""
    plain = re.sub(r"[^\w.-]|^[.-]", "_", name, flags=re.ASCII)[:120]
    if plain != name or has_twin:
        plain += f"~{sha256(name.encode()).hexdigest()[:12]}"
    return f"{plain}.{suffix}"


def note_lacking(letters: set[str]) -> None:
    if letters:
        codes = " ".join(f"U+{ord(it):04X}" for it in sorted(letters)[:8])
        print(f"Some letters are shown as their codes ({codes}). --font can supply most.", file=sys.stderr)
