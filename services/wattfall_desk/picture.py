"""Runs the parts that a user has asked for, and lays out their words and the folder's files as tables too."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from wattfall_core.declaration import Report
from wattfall_core.problems import BadInput, Problem
from wattfall_core.wording import did_you_mean
from wattfall_desk.books import Books
from wattfall_desk.folder.files import File
from wattfall_desk.part import Answer, Part
from wattfall_desk.parts import PART_OF_TABLE, PARTS
from wattfall_runtime.reports.listing import Row

SUMMARY = Report(
    "What each part says in words",
    "part kind text",
    notes="`kind` is `headline`, `note` for what was assumed, or `want` for a file that would add to the figures",
)
FILES = Report(
    "Each file of the folder, with the tables that it gave or why it was passed over", "file tables passed_over"
)
TABLES = {"summary": SUMMARY, "files": FILES} | {name: it.tables[name] for name, it in PART_OF_TABLE.items()}


def check_options(options: Iterable[str]) -> None:
    """Raise BadInput for an option that no part has."""
    known = [name for part in PARTS.values() for name in part.options]
    for name in (it for it in options if it not in known):
        advice = did_you_mean(name, known) or f"; choose from {', '.join(known)}"
        raise BadInput([Problem(name, f"is no option of the desk{advice}", code="bad_argument")])


async def answers(
    books: Books, parts: Iterable[Part], options: Mapping[str, str], with_tables: bool = True
) -> dict[str, Answer]:
    """Each part's answer by its name, given those of the options that are its own."""
    return {
        it.name: await it.answer(books, {k: v for k, v in options.items() if k in it.options}, with_tables)
        for it in parts
    }


def summary_rows(answered: Mapping[str, Answer]) -> Iterator[Row]:
    for part, answer in answered.items():
        wants = [f"{it.file}: {it.gives}" for it in answer.wants]
        for kind, texts in ("headline", answer.headlines), ("note", answer.notes), ("want", wants):
            yield from ({"part": part, "kind": kind, "text": it} for it in texts)


def tables_of(answered: Mapping[str, Answer], files: Sequence[File]) -> dict[str, Sequence[Row]]:
    """All the rows of a run, by the names in TABLES."""
    listed = [{"file": it.name, "tables": " ".join(it.tables), "passed_over": it.passed_over} for it in files]
    own = {name: rows for answer in answered.values() for name, rows in answer.tables.items()}
    return {"summary": list(summary_rows(answered)), **own, "files": listed}
