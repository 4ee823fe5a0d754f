"""What `wattfall validate` does."""

from collections.abc import Sequence
from datetime import time
from pathlib import Path
from typing import NamedTuple

from wattfall.cli.books import journal_of
from wattfall.cli.options import Target
from wattfall.cli.progress import Show
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.market import ControlsSet
from wattfall_core.problems import BadInput, Problem
from wattfall_core.service import Opener
from wattfall_intake.folder.reading import read_folder
from wattfall_intake.folder.settings import FILE
from wattfall_intake.folder.validation import Stock, Survey, ignored_files, input_warnings
from wattfall_runtime.chain import OPENER, Chain
from wattfall_runtime.memory import collect_seldom
from wattfall_runtime.sqlite import database
from wattfall_runtime.worker import UNSEEN, Worker, installed_service

_TURN_CONTROLS_ON = (
    "the controls are off, so one person can change bank details or return security; to turn them on, add"
    " enabled = true under [controls]"
)


class Verdict(NamedTuple):
    problems: list[Problem]
    warnings: list[Problem]
    stock: dict[str, Stock]
    fresh: tuple[int, int] | None  # how many inputs the books have not taken, of how many
    advice: tuple[Problem, ...] = ()  # of what is in order, and could be safer


async def check_folder(folder: Path, target: Target | None, show: Show) -> Verdict:
    collect_seldom()
    survey, files = Survey(), set[str]()

    def on_file(file: str, done: int, total: int) -> None:
        files.add(file)
        show(f"Reading {Path(file).name}", done, total)

    try:
        inputs = read_folder(folder, survey, on_file, survey.parsed)
    except BadInput as error:
        return Verdict(error.problems, [], {}, None)
    if target and not target.cluster and not (target.store / database.FILE).is_file():
        survey.warn(str(target.store), "holds no store yet, so the folder is checked as a new market")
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
    advice = () if controls.enabled else (Problem(FILE, _TURN_CONTROLS_ON),)
    return Verdict(_in_order(survey.problems), _in_order(survey.warnings), stock, fresh if target else None, advice)


async def _intake(target: Target | None) -> Opener:
    """An intake of our own, which knows what the books have taken and writes nothing."""
    worker, chain = Worker(installed_service(OPENER), UNSEEN), Chain()
    if target:
        async with journal_of(target) as journal:
            async for offered in journal.read():
                for entry in chain.offer(offered):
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
