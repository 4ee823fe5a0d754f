"""What `wattfall validate` does: it checks a folder with an intake of its own, and prints what it found."""

import sys
from collections.abc import Iterator, Sequence
from datetime import time
from pathlib import Path
from typing import NamedTuple

from wattfall.cli.books import journal_of
from wattfall.cli.console import Show
from wattfall.cli.options import Target
from wattfall_core.declaration import Report
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.market import ControlsSet
from wattfall_core.problems import BadInput, Problem
from wattfall_core.service import Opener
from wattfall_core.wording import counted, runs
from wattfall_intake.folder.reading import read_folder
from wattfall_intake.folder.settings import FILE
from wattfall_intake.folder.validation import Stock, Survey, ignored_files, input_warnings
from wattfall_runtime.chain import OPENER
from wattfall_runtime.environment import collect_seldom
from wattfall_runtime.reports import formats
from wattfall_runtime.resuming import resumed
from wattfall_runtime.sqlite import database
from wattfall_runtime.worker import UNSEEN, Worker, installed_service

_TURN_CONTROLS_ON = (
    "the controls are off, so one person can change bank details or return security; to turn them on, add"
    " enabled = true under [controls]"
)


class Validation(NamedTuple):
    """All that `wattfall validate` found."""

    problems: list[Problem]
    warnings: list[Problem]
    stock: dict[str, Stock]
    fresh: tuple[int, int] | None  # how many inputs the books have not taken, of how many
    advice: tuple[Problem, ...] = ()  # of what is in order, and could be safer


async def check_folder(folder: Path, target: Target | None, show: Show) -> Validation:
    """Read a folder as a run would, against the target's books if there is one, and collect every problem."""
    collect_seldom()
    survey, files = Survey(), set[str]()

    def on_file(file: str, done: int, total: int) -> None:
        files.add(file)
        show(f"Reading {Path(file).name}", done, total)

    try:
        inputs = read_folder(folder, survey, on_file, survey.parsed)
    except BadInput as error:
        return Validation(error.problems, [], {}, None)
    if target and not target.cluster and not (target.store / database.FILE).is_file():
        survey.warn(
            str(target.store), "holds no store yet, so the folder is checked as a new market", code="no_store_yet"
        )
        target = None
    show("Opening the books", 0, 0)
    intake, fresh, refusals = await _intake(target), None, []
    survey.warnings += input_warnings(inputs, survey, has_books=intake.market.rules is not None)
    try:
        identified = intake.identified(inputs, survey.warnings, is_folder=True)
    except BadInput as error:  # the rows that have no id are then left with guesses, which must not be judged
        identified, refusals = [it for it in inputs if not getattr(it, "is_numbered", False)], error.problems
    try:
        fresh = len(intake.screen(identified)), len(inputs)
    except BadInput as error:
        refusals += error.problems
    survey.conclude(refusals)
    named = files.union(*(it.files for it in survey.stock.values()), (it.file for it in survey.problems))
    survey.warnings += ignored_files(folder, named)
    stock = survey.stock | _from_banks(inputs, survey)
    controls = next((it for it in inputs if isinstance(it, ControlsSet)), intake.market.controls)
    advice = () if controls.enabled else (Problem(FILE, _TURN_CONTROLS_ON, code="controls_off"),)
    return Validation(_in_order(survey.problems), _in_order(survey.warnings), stock, fresh if target else None, advice)


async def _intake(target: Target | None) -> Opener:
    """An intake of our own, which knows what the books have taken and writes nothing."""
    worker = Worker(installed_service(OPENER), UNSEEN)
    if target:
        async with journal_of(target) as journal, resumed(journal, [OPENER], with_followers=False) as start:
            (worker := start.workers[OPENER]).mark_published(UNSEEN)
            async for offered in start.entries:
                for entry in start.chain.offer(offered):
                    worker.read(entry)
    assert isinstance(worker.service, Opener)
    return worker.service


def _from_banks(inputs: Sequence[Input], survey: Survey) -> dict[str, Stock]:
    stock = Stock()
    for it in inputs:
        if it.source.file != FILE and it.source.file not in survey.sheets:
            stock.add(it.source.file, 1, [it.effective(time(12))])
    return {"bank files": stock} if stock.rows else {}


def _in_order(problems: list[Problem]) -> list[Problem]:
    return sorted(dict.fromkeys(problems), key=lambda it: (it.file, it.row or 0))


_FINDINGS = Report("Problems and warnings", "level file row# column cause code")
_STOCK = Report("What a folder holds", "table files# rows# from to")


def write_findings(validation: Validation, form: str) -> None:
    """Print each problem, warning and piece of advice as a row, with its code."""
    rows = [
        {"level": level, "file": it.file, "row": str(it.row or ""), "column": it.column or "", "cause": it.cause}
        | {"code": it.code}
        for level, found in (
            ("problem", validation.problems),
            ("warning", validation.warnings),
            ("advice", validation.advice),
        )
        for it in found
    ]
    formats.WRITERS[form](_FINDINGS, rows, sys.stdout)


def write_text(validation: Validation) -> None:
    """Print the findings for a person. Problems go to standard error, as any command's do."""
    warnings = _counted(len(validation.warnings), "warning")
    sys.stderr.writelines(f"{line}\n" for line in _lines(validation.problems))
    sys.stderr.writelines(f"warning: {line}\n" for line in _lines(validation.warnings))
    if validation.problems:
        files = _counted(len({it.file for it in validation.problems}), "file")
        print(f"{_counted(len(validation.problems), 'problem')} in {files}, and {warnings}.", file=sys.stderr)
        return
    rows = [
        {"table": name, "files": f"{len(it.files):,}", "rows": f"{it.rows:,}", "from": it.first, "to": it.last}
        for name, it in sorted(validation.stock.items(), key=lambda it: it[0].lower())
    ]
    if rows:
        formats.write_table(_STOCK, rows, sys.stdout)
        print()
    if validation.fresh:
        print("The books have yet to take {:,} of its {:,} inputs.".format(*validation.fresh))
    sys.stdout.writelines(f"advice: {it}\n" for it in validation.advice)
    print(f"No problems, and {warnings}.")


def _lines(problems: Sequence[Problem]) -> Iterator[str]:
    """One line for all the rows of a column that have the same fault."""
    rows_of: dict[tuple[str, str | None, str, str, bool], list[int]] = {}
    for it in problems:
        rows_of.setdefault((it.file, it.column, it.cause, it.code, bool(it.row)), []).append(it.row or 0)
    for (file, column, cause, code, _), rows in rows_of.items():
        if len(rows) == 1:
            yield str(Problem(file, cause, rows[0], column, code=code))
        else:
            ranges = ", ".join("-".join(map(str, run)) for run in runs(rows))
            yield str(Problem(f"{file}, rows {ranges}", cause, None, column, code=code))


def _counted(count: int, noun: str) -> str:
    return counted(count, noun) if count else f"no {noun}s"
