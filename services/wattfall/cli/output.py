"""Prints or saves rows and documents: where they go, in what format, and under what name."""

import re
import sys
from collections.abc import Sequence
from datetime import date
from hashlib import sha256
from pathlib import Path

import typer

from wattfall.cli.options import Format
from wattfall_core.declaration import Report
from wattfall_core.wording import counted
from wattfall_runtime.reports.formats import WRITERS, show_table, tabular
from wattfall_runtime.reports.listing import Row

_BINARY = ("xlsx", "pdf")
_PROMISING = (*_BINARY, "csv", "json", "xml", "ics", "tsv", "xls", "xlsm", "ods", "parquet", "html", "docx")


def format_of(asked: str | None, output: Path | None, known: Sequence[str], flag: str = "--output") -> str:
    """The format that was asked for, or else the output's suffix, or else the first of `known`.

    A file is never given a name that promises another format.
    """
    suffix = output.suffix[1:].lower() if output else ""
    if not asked and suffix in _PROMISING and suffix not in known:
        suffixes = ", ".join(".txt" if it == "table" else f".{it}" for it in known)
        raise typer.BadParameter(f"this cannot be saved as .{suffix}; choose from {suffixes}", param_hint=flag)
    return str(asked or (suffix if suffix in known else known[0]))


def check_range(first: date | None, last: date | None) -> None:
    if first and last and last < first:
        raise typer.BadParameter(f"{last} is before --from {first}", param_hint="--to")


def save(document: bytes, form: str, output: Path | None, name: str) -> None:
    """Print or save a document.

    Text is printed unless there is a file for it, and a workbook or PDF is always saved.
    """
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
    """A safe file name for an id. One that had to change gets a digest, so that it stays distinct."""
    plain = re.sub(r"[^\w.-]|^[.-]", "_", name, flags=re.ASCII)[:120]
    if plain != name or has_twin:
        plain += f"~{sha256(name.encode()).hexdigest()[:12]}"
    return f"{plain}.{suffix}"


def note_lacking(letters: set[str]) -> None:
    """Warn of letters that a PDF's fonts do not have."""
    if letters:
        codes = " ".join(f"U+{ord(it):04X}" for it in sorted(letters)[:8])
        print(f"Some letters are shown as their codes ({codes}). --font can supply most.", file=sys.stderr)


DATA_FORMATS = (Format.csv, Format.json, Format.xlsx)


def deliver(name: str, report: Report, rows: Sequence[Row], form: str, output: Path | None) -> None:
    """Print or save a report's rows."""
    write = WRITERS | {"table": show_table}
    if form == "xlsx":
        output = output or Path(f"{name}.xlsx")
        output.write_bytes(tabular(form, name, report, rows))
    elif output:
        with output.open("w", encoding="utf-8", newline="") as file:
            write[form](report, rows, file)
    else:
        write[form](report, rows, sys.stdout)
    if output:
        print(f"Saved {counted(len(rows), 'row')} to {output}")


def write_data(name: str, report: Report, rows: Sequence[Row], output: Path | None) -> None:
    """Print or save rows as CSV, unless the file's suffix asks for xlsx or JSON."""
    deliver(name, report, rows, format_of(None, output, DATA_FORMATS), output)
    sys.stdout.flush()  # or in a shared pipe a summary would land among the rows


def check_data_file(output: Path | None, read: Sequence[Path], flag: str) -> None:
    """Refuse an output of the wrong suffix, or one that is among the files to read, before a long run starts."""
    format_of(None, output, DATA_FORMATS, flag)
    check_not_read(output, read, flag)


def check_not_read(output: Path | None, read: Sequence[Path], flag: str) -> None:
    from wattfall_tables.reading import files_in

    sources = (file for place in read for file in files_in(place) if file.exists())
    if output and output.exists() and any(file.samefile(output) for file in sources):
        raise typer.BadParameter(f"{output} is among the files to read; save elsewhere", param_hint=flag)
