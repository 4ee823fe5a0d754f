"""Shadows a folder by itself, on a desk that is built for the run and thrown away."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date, time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.bills import Bill, CreditFigureReported
from wattfall_core.problems import BadInput, Problem
from wattfall_core.times import day_of
from wattfall_desk.folder.files import File
from wattfall_desk.folder.firm import FLAG
from wattfall_desk.part import Answer
from wattfall_desk.shadow.credit import liability_of
from wattfall_desk.shadow.part import SHADOW, shadow
from wattfall_desk.updating import updated
from wattfall_statements.events import RowsOfDay
from wattfall_statements.service import Statements
from wattfall_tables.reading import Progress

_NO_BILLS = "holds none of the firm's statements or Settlement Invoices as XML, and no credit_report table"


class Shadowed(NamedTuple):
    title: str
    answer: Answer
    files: list[File]
    warnings: list[Problem]

    @property
    def differs(self) -> bool:
        return any(it["state"] == "open" for it in self.answer.tables["shadow"])


async def shadow_folder(
    folder: Path,
    holders: Sequence[str] = (),
    as_of: date | None = None,
    options: Mapping[str, str] | None = None,
    progress: Progress = lambda *_: None,
) -> Shadowed:
    """By default as of the last day that the bills and their data reach. Raises BadInput."""
    choose_day = partial(_last_day, folder)
    with TemporaryDirectory() as scratch:
        try:
            async with updated(
                folder, holders, Path(scratch, "last"), as_of, choose_day=choose_day, progress=progress
            ) as run:
                books, earlier = run.books, {}
                figures = books.service(Statements).received.figures.values()
                for day in sorted({it.day for it in figures if it.day < books.day}):
                    async with updated(folder, holders, Path(scratch, "earlier"), day) as then:
                        earlier[day] = await liability_of(then.books)
                answer = await SHADOW._replace(make=partial(shadow, earlier=earlier)).answer(books, options)
        except BadInput as error:
            if holders or [it.file for it in error.problems] != [FLAG]:
                raise
            cause = f"{_NO_BILLS}; if it does hold some, name the firm with {FLAG}"
            raise BadInput([Problem(str(folder), cause, code="bad_argument")]) from None
    if not answer.headlines:
        raise BadInput([Problem(str(folder), _NO_BILLS, code="bad_argument")])
    return Shadowed(f"{books.firm}, as of {books.day}", answer, run.files, run.warnings)


def _last_day(folder: Path, inputs: Sequence[Input], priced: Collection[date]) -> date:
    days = [it.issued for it in inputs if isinstance(it, Bill)]
    days += [it.day for it in inputs if isinstance(it, CreditFigureReported)]
    if not days:
        raise BadInput([Problem(str(folder), _NO_BILLS, code="bad_argument")])
    billed = {day for it in inputs if (day := getattr(it, "operating_day", None))}
    corrected = [day_of(it.effective(time.min)) for it in inputs if isinstance(it, RowsOfDay) and it.day in billed]
    return max([*days, *corrected, *billed])
