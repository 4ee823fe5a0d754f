"""Warnings about a folder that would play, but is probably wrong."""

import os
from collections.abc import Collection, Iterator, Sequence
from datetime import time
from heapq import nsmallest
from itertools import islice
from operator import itemgetter
from pathlib import Path

from wattfall_core.events.inputs.base import Input
from wattfall_core.problems import Problem
from wattfall_core.times import LONGEST_STEP, day_of
from wattfall_intake.folder.listing import name_of
from wattfall_intake.folder.settings import FILE
from wattfall_intake.folder.survey import Survey
from wattfall_tables.catalogue import declared
from wattfall_tables.files import not_read
from wattfall_tables.findings import printable
from wattfall_tables.formats.archives import is_hidden, may_hold_tables
from wattfall_tables.reading import real
from wattfall_tables.table import Folder

_CLUTTER = {"thumbs.db", "desktop.ini", FILE}
_MOST_FOLDERS = 1_000


def input_warnings(inputs: Sequence[Input], survey: Survey, has_books: bool) -> Iterator[Problem]:
    """Those of each service, and those of the market's clock."""
    for service in declared():
        yield from service.warnings(Folder(inputs, survey.is_whole, has_books))
    if not has_books:
        yield from _early_start(inputs)
    if not (has_books or survey.problems or any(it.starts_clock or it.needed_from() for it in inputs)):
        yield Problem(FILE, "nothing starts the market's clock; add a security, invoice, receipt or auction")


def _early_start(inputs: Sequence[Input]) -> Iterator[Problem]:
    """One mistyped year would have the first run play every day since then."""
    starts = ((it.effective(time.min) or it.needed_from(), it) for it in inputs if it.starts_clock)
    earliest = nsmallest(2, ((day_of(start), it) for start, it in starts if start), key=itemgetter(0))
    if len(earliest) == 2 and (gap := earliest[1][0] - earliest[0][0]) > LONGEST_STEP:
        day, first = earliest[0]
        yield first.source.problem(f"starts the clock on {day}, {gap.days:,} days before any other row; check the year")


def ignored_files(folder: Path, read: Collection[str]) -> Iterator[Problem]:
    """`read` names the files that were opened."""
    opened = {real(folder / name) for name in read}
    for parent, folders, names in islice(os.walk(folder), _MOST_FOLDERS):
        folders[:] = sorted(it for it in folders if not it.startswith((".", "__MACOSX")))
        paths = [path for name in sorted(names) if not is_hidden(path := Path(parent, name))]
        if Path(parent) == folder:
            for path in paths:
                if not (may_hold_tables(path) or path.suffix.lower() == ".md" or path.name.lower() in _CLUTTER):
                    yield Problem(printable(path.name), not_read())
        elif left := [it for it in paths if may_hold_tables(it) and real(it) not in opened]:
            inner = name_of(Path(parent), folder)
            others = f", with {len(left) - 1:,} more in its folder" if len(left) > 1 else ""
            fix = f'to have subfolders read, add a pattern like include = ["{inner}/*"] to {FILE}'
            yield Problem(name_of(left[0], folder), f"is ignored{others}; {fix}")
