"""What `wattfall desk` prints: one screen, one part with its tables, or the rows of a table."""

import asyncio
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, redirect_stdout
from datetime import date
from itertools import chain, zip_longest
from pathlib import Path
from shutil import get_terminal_size
from textwrap import fill
from typing import NamedTuple

import typer

from wattfall.cli.console import Show, command
from wattfall.cli.options import Format
from wattfall.cli.output import deliver
from wattfall_core.declaration import Report
from wattfall_core.problems import Problem, told
from wattfall_core.wording import a_few, counted, did_you_mean
from wattfall_desk.folder.files import File
from wattfall_desk.part import Answer, Part
from wattfall_desk.parts import PART_OF_TABLE, PARTS
from wattfall_desk.picture import TABLES, answers, check_options, tables_of
from wattfall_desk.updating import updated
from wattfall_runtime.environment import collect_seldom
from wattfall_runtime.reports.formats import dated, show_table
from wattfall_runtime.reports.listing import Row

_WIDEST = 120
_MOST_WANTS, _MOST_NAMED, _MOST_ROWS = 7, 4, 40


class Asked(NamedTuple):
    folder: Path
    holders: Sequence[str]
    store: Path
    as_of: date | None = None
    options: Mapping[str, str] = {}


class Picture(NamedTuple):
    """What is left of a run once its store is closed."""

    asked: Asked
    title: str
    day: date
    answers: dict[str, Answer]
    files: list[File]
    notes: list[str]
    warnings: list[Problem]
    not_recorded: str


def picture_of(asked: Asked, shown: str, form: str, start_over: bool, show: Show) -> Picture:
    """Bring the store up to date, and run the parts that are needed for what is to be shown."""
    parts = _parts_for(shown, form, asked.options)
    check_options(asked.options)
    collect_seldom()

    pictures: list[Picture] = []  # and not a result, since `asyncio.run` would take the time to make its repr

    async def draw() -> None:
        async with updated(
            *asked[:4],
            start_over=start_over,
            progress=lambda file, done, total: show(f"Reading {Path(file).name}", done, total),
            on_wait=lambda: show("Waiting for another run on this store", 0, 0),
        ) as run:
            books = run.books
            show("Working out the figures", 0, 0)
            holders = f" ({a_few(books.holders)})" if books.holders not in ((), (books.firm,)) else ""
            title = f"{books.firm}{holders}, as of {books.day}"
            answered = await answers(books, parts, asked.options, shown not in ("", "summary") or form == Format.xlsx)
            pictures.append(
                Picture(asked, title, books.day, answered, run.files, run.notes, run.warnings, run.not_recorded)
            )

    asyncio.run(draw())
    return pictures[0]


def _parts_for(shown: str, form: str, options: Mapping[str, str]) -> list[Part]:
    if part := PARTS.get(shown) or PART_OF_TABLE.get(shown):
        return [part]
    if shown and shown not in TABLES:
        advice = did_you_mean(shown, {*PARTS, *TABLES}) or f"; the parts are {', '.join(PARTS)}"
        raise typer.BadParameter(f"there is no part or table {shown!r}{advice}", param_hint="--show")
    if shown == "files":
        return []
    is_whole = form == Format.xlsx and not shown
    return [it for it in PARTS.values() if is_whole or it.on_first_screen or it.options.keys() & options.keys()]


def deliver_picture(picture: Picture, shown: str, form: str, output: Path | None) -> None:
    """Print or save it. Where the rows are data, what a person must know goes to standard error."""
    tables = tables_of(picture.answers, picture.files)
    is_in_words = form == Format.table and (not shown or shown in PARTS)
    if is_in_words:
        with ExitStack() as stack:
            if output:
                stack.enter_context(redirect_stdout(stack.enter_context(output.open("w", encoding="utf-8"))))
            _show_part(picture, PARTS[shown]) if shown else print("\n".join(screen(picture)))
    elif form == Format.xlsx and (not shown or shown in PARTS):
        from wattfall_runtime.reports.workbook import workbook

        output = output or Path(f"{shown or 'desk'}.xlsx")
        output.write_bytes(workbook({name: _dated(picture, name, rows) for name, rows in tables.items() if rows}))
        print(f"Saved {output}")
    else:
        name = shown if shown in TABLES else next(iter(PARTS[shown].tables)) if shown else "summary"
        table = (TABLES[name], tables[name]) if form == Format.table else _dated(picture, name, tables[name])
        deliver(name, *table, form, output)
    sys.stdout.flush()
    about = [] if is_in_words and not shown else [f"{picture.title}.", *_of_the_store(picture)][is_in_words:]
    for line in (*about, *told(picture.warnings)):
        print(line, file=sys.stderr)


def _dated(picture: Picture, name: str, rows: Sequence[Row]) -> tuple[Report, list[Row]]:
    part = PART_OF_TABLE.get(name)
    assumed = part.assumptions(picture.answers[part.name], picture.asked.options) if part else []
    return dated(TABLES[name], rows, picture.day, [f"{picture.title}.", *assumed])


def screen(picture: Picture) -> Iterator[str]:
    """The lines of the first screen."""
    yield picture.title
    yield ""
    labelled = {name.replace("-", " ").capitalize(): it.headlines for name, it in picture.answers.items()}
    indent = max((len(label) for label, lines in labelled.items() if lines), default=0) + 2
    for label, lines in labelled.items():
        for number, line in enumerate(lines):
            yield _wrapped(line, ("" if number else label).ljust(indent), indent)
    in_turn = chain.from_iterable(zip_longest(*(it.wants for it in picture.answers.values())))  # each part's best first
    if wants := list(dict.fromkeys(filter(None, in_turn))):
        yield "\nFurther files would add:"
        yield from (_wrapped(f"{it.file}: {it.gives}", "  ", 4) for it in wants[:_MOST_WANTS])
        if rest := [it.file for it in wants[_MOST_WANTS:]]:
            yield _wrapped(f"Also {'; '.join(rest)}", "  ", 4)
    yield ""
    yield from (_wrapped(it) for it in (_of_the_files(picture.files), *_of_the_store(picture)))
    yield _wrapped(f"For rows and assumptions, add --show and one of {', '.join(PARTS)}, summary or files.")
    if not picture.not_recorded:
        yield f"For the dashboard: {command('serve', '--store', picture.asked.store)}"


def _of_the_files(files: Sequence[File]) -> str:
    passed = sorted((it for it in files if not it.tables), key=lambda it: not it.may_be_wanted)
    read = f"Read {counted(len(files) - len(passed), 'file')}"
    return (
        f"{read}, and passed over {a_few([it.name.rpartition('/')[2] for it in passed], _MOST_NAMED)}."
        if passed
        else f"{read}."
    )


def _of_the_store(picture: Picture) -> list[str]:
    aside = f"These figures are from the folder alone. {picture.asked.store} is left as it was: {picture.not_recorded}."
    return [*picture.notes, *([aside] if picture.not_recorded else [])]


def _show_part(picture: Picture, part: Part) -> None:
    answer = picture.answers[part.name]
    print(f"{picture.title}\n{part.about}.", *map(_wrapped, answer.headlines), sep="\n")
    for name, rows in answer.tables.items():
        if rows:
            print(f"\n{name}: {part.tables[name].about}")
            show_table(part.tables[name], rows if name == part.name else rows[:_MOST_ROWS], sys.stdout)
            if name != part.name and len(rows) > _MOST_ROWS:
                print(f"and {len(rows) - _MOST_ROWS:,} more, which --show {name} lists")
    lines = [*answer.notes, *(f"Add {it.file}: {it.gives}." for it in answer.wants)]
    lines += (f"--set {name}=…  {it.about}" for name, it in part.options.items())
    if not (lines or any(answer.tables.values())):
        lines = [f"The files hold nothing for this part.{f' It needs {part.needs}.' if part.needs else ''}"]
    if lines:
        print("", *(_wrapped(it, "", 2) for it in lines), sep="\n")


def _wrapped(text: str, label: str = "", indent: int = 0) -> str:
    width = min(get_terminal_size((_WIDEST, 0)).columns, _WIDEST)
    keep_whole = {"break_long_words": False, "break_on_hyphens": False}
    return fill(text, width, initial_indent=label, subsequent_indent=" " * indent, **keep_whole)  # type: ignore[arg-type]
