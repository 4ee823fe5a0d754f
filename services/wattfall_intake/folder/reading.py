"""Reads a whole market folder into inputs: its market.toml, the files in it, and those that it includes."""

import glob
import os
from collections.abc import Callable
from pathlib import Path

from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_core.events.inputs.market import ScenarioSet
from wattfall_core.problems import BadInput, Problem
from wattfall_intake.folder.settings import FILE, BadInclude, Settings, read_settings
from wattfall_tables.catalogue import folder_tables
from wattfall_tables.findings import Findings, printable, quoted
from wattfall_tables.formats.archives import may_hold_tables
from wattfall_tables.headers import Grid
from wattfall_tables.reading import Gatherer, Progress, real
from wattfall_tables.sheets import SheetParser
from wattfall_tables.table import Sheet


def read_market(folder: Path, progress: Progress | None = None, warnings: list[Problem] | None = None) -> list[Input]:
    """The rules, the scenario, and then the inputs of its files in path order. Raises only BadInput.

    Columns that their tables do not have are named in `warnings`.
    """
    findings = Findings(cautions=warnings)
    inputs = read_folder(folder, findings, progress)
    findings.raise_any("`wattfall validate` lists them all")
    return inputs


def read_folder(
    folder: Path,
    findings: Findings,
    progress: Progress | None = None,
    on_sheet: Callable[[Grid, Sheet], None] | None = None,
) -> list[Input]:
    """The inputs of a folder, as far as it can be read. They must not be played if `findings` has problems."""
    check_folder(folder)
    settings = read_settings(folder, findings)
    files = list_files(folder, settings, findings)

    def locate(_: Path, written: str) -> tuple[Path, str]:
        return (path := folder / portable(written)), name_of(path, folder)

    parser = SheetParser(findings, settings.dates, on_sheet)
    gatherer = Gatherer(findings, locate, parser, folder_tables(), settings.operator)
    for done, (path, name) in enumerate(files.items(), 1):
        gatherer.read(path, name)
        if progress:
            progress(name, done, len(files))
    inputs = gatherer.inputs()
    return [
        *filter(None, [settings.rules]),
        _scenario(settings, inputs),
        *settings.operator,
        *settings.controls,
        *inputs,
    ]


def check_folder(folder: Path, wanted: str = FILE) -> None:
    try:
        next(folder.iterdir(), None)
    except (OSError, ValueError) as error:
        cause = f"cannot be opened as a folder ({getattr(error, 'strerror', error)}); give the one that holds {wanted}"
        raise BadInput([Problem(printable(folder.as_posix()), cause, code="unreadable_file")]) from None


def _scenario(settings: Settings, inputs: list[Input]) -> ScenarioSet:
    """The folder's scenario. It names the invoices that receipts name, since it must not pay those again."""
    named = {it.invoice_id for it in inputs if isinstance(it, ReceiptReported) and it.invoice_id}
    return ScenarioSet(
        source=Source(file=FILE),
        pay_on_time=settings.pay_on_time,
        stops_paying=settings.stops_paying,
        named_invoices=tuple(sorted(named)) if settings.pay_on_time else (),
    )


def list_files(folder: Path, settings: Settings, findings: Findings) -> dict[Path, str]:
    """Each file's real path and its name, in the order of the names. A file reached in two ways is listed once."""
    paths = _matches(folder, "*")
    for pattern in settings.include:
        if not (matched := _matches(folder, portable(pattern))):
            cause = f"include {quoted(pattern)} matches no table's file; write a pattern relative to the market folder"
            cause += ', like "prices/*.csv"'
            findings.keep(BadInclude(FILE, cause, settings.line_of("include"), code="bad_setting"))
        paths += matched
    names: dict[Path, str] = {}
    for path in paths:
        names.setdefault(real(path), name_of(path, folder))
    return dict(sorted(names.items(), key=lambda it: it[1]))


def portable(path: str) -> str:
    """A path from a cell or a setting, with / for a Windows backslash."""
    return path.replace("\\", "/")


def name_of(path: Path, folder: Path) -> str:
    """A file's name in messages and in the journal: relative to the market folder, and the same on every system."""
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
