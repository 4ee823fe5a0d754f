"""A whole market folder."""

from collections.abc import Callable
from pathlib import Path

from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.cash import ReceiptReported
from wattfall_core.events.inputs.market import ScenarioSet
from wattfall_core.problems import BadInput, Problem
from wattfall_intake.folder.listing import list_files, name_of, portable
from wattfall_intake.folder.settings import FILE, Settings, read_settings
from wattfall_tables.catalogue import folder_tables
from wattfall_tables.findings import Findings, printable
from wattfall_tables.headers import Grid
from wattfall_tables.reading import Gatherer, Progress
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
    """As much as can be read. It must not be played if `findings` has problems."""
    _check_folder(folder)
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


def _check_folder(folder: Path) -> None:
    try:
        next(folder.iterdir(), None)
    except (OSError, ValueError) as error:
        cause = f"cannot be opened as a folder ({getattr(error, 'strerror', error)}); give the one that holds {FILE}"
        raise BadInput([Problem(printable(folder.as_posix()), cause)]) from None


def _scenario(settings: Settings, inputs: list[Input]) -> ScenarioSet:
    named = {it.invoice_id for it in inputs if isinstance(it, ReceiptReported) and it.invoice_id}
    return ScenarioSet(
        source=Source(file=FILE),
        pay_on_time=settings.pay_on_time,
        stops_paying=settings.stops_paying,
        named_invoices=tuple(sorted(named)) if settings.pay_on_time else (),
    )
