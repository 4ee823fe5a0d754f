"""The files of a market, and the names that messages give them."""

import glob
import os
from pathlib import Path

from wattfall_intake.folder.settings import FILE, Settings
from wattfall_tables.findings import Findings, printable, quoted
from wattfall_tables.formats.archives import may_hold_tables
from wattfall_tables.reading import real


def list_files(folder: Path, settings: Settings, findings: Findings) -> dict[Path, str]:
    """Each file's real path and its name, in the order of the names. A file reached in two ways is listed once."""
    paths = _matches(folder, "*")
    for pattern in settings.include:
        if not (matched := _matches(folder, portable(pattern))):
            cause = f"include {quoted(pattern)} matches no table's file; write a pattern relative to the market folder"
            findings.add(FILE, f'{cause}, like "prices/*.csv"', settings.line_of("include"))
        paths += matched
    names: dict[Path, str] = {}
    for path in paths:
        names.setdefault(real(path), name_of(path, folder))
    return dict(sorted(names.items(), key=lambda it: it[1]))


def portable(path: str) -> str:
    return path.replace("\\", "/")


def name_of(path: Path, folder: Path) -> str:
    try:
        return printable(Path(os.path.relpath(path, folder)).as_posix())
    except ValueError:  # on another drive
        return printable(path.as_posix())


def _matches(folder: Path, pattern: str) -> list[Path]:
    try:
        # Path.glob takes no absolute pattern, and goes into hidden folders.
        found = [folder / name for name in glob.glob(pattern, root_dir=folder, recursive=True)]  # noqa: PTH207
        return sorted(path for path in found if may_hold_tables(path) and not path.is_dir())
    except (OSError, ValueError, RecursionError):
        return []
