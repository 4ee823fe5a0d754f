"""How `wattfall validate` shows what it found."""

import sys
from collections.abc import Iterator, Sequence

from wattfall.cli.validating import Verdict
from wattfall_core.declaration import Report
from wattfall_core.problems import Problem
from wattfall_core.wording import counted, runs
from wattfall_runtime.reports import formats

_FINDINGS = Report("Problems and warnings", "level file row# column cause")
_STOCK = Report("What a folder holds", "table files# rows# from to")


def write_findings(verdict: Verdict, form: str) -> None:
    rows = [
        {"level": level, "file": it.file, "row": str(it.row or ""), "column": it.column or "", "cause": it.cause}
        for level, found in (("problem", verdict.problems), ("warning", verdict.warnings), ("advice", verdict.advice))
        for it in found
    ]
    formats.WRITERS[form](_FINDINGS, rows, sys.stdout)


def write_text(verdict: Verdict) -> None:
    """Problems go to standard error, as any command's do."""
    warnings = _counted(len(verdict.warnings), "warning")
    sys.stderr.writelines(f"{line}\n" for line in _lines(verdict.problems))
    sys.stderr.writelines(f"warning: {line}\n" for line in _lines(verdict.warnings))
    if verdict.problems:
        files = _counted(len({it.file for it in verdict.problems}), "file")
        print(f"{_counted(len(verdict.problems), 'problem')} in {files}, and {warnings}.", file=sys.stderr)
        return
    rows = [
        {"table": name, "files": f"{len(it.files):,}", "rows": f"{it.rows:,}", "from": it.first, "to": it.last}
        for name, it in sorted(verdict.stock.items(), key=lambda it: it[0].lower())
    ]
    if rows:
        formats.write_table(_STOCK, rows, sys.stdout)
        print()
    if verdict.fresh:
        print("The books have yet to take {:,} of its {:,} inputs.".format(*verdict.fresh))
    sys.stdout.writelines(f"advice: {it}\n" for it in verdict.advice)
    print(f"No problems, and {warnings}.")


def _lines(problems: Sequence[Problem]) -> Iterator[str]:
    """One line for all the rows of a column that have the same fault."""
    rows_of: dict[tuple[str, str | None, str, bool], list[int]] = {}
    for it in problems:
        rows_of.setdefault((it.file, it.column, it.cause, bool(it.row)), []).append(it.row or 0)
    for (file, column, cause, _), rows in rows_of.items():
        if len(rows) == 1:
            yield str(Problem(file, cause, rows[0], column))
        else:
            ranges = ", ".join("-".join(map(str, run)) for run in runs(rows))
            yield str(Problem(f"{file}, rows {ranges}", cause, None, column))


def _counted(count: int, noun: str) -> str:
    return counted(count, noun) if count else f"no {noun}s"
