"""Shows a study: short tables for a person, and every column for a file or a program."""

import sys
from collections.abc import Sequence
from pathlib import Path

from wattfall.cli.output import deliver
from wattfall_core.declaration import Report
from wattfall_core.wording import a_few
from wattfall_runtime.reports.formats import dated, show_table
from wattfall_runtime.reports.listing import Row
from wattfall_studies.comparison import CREDIT, MONEY
from wattfall_studies.study import Study


def show_what_if(study: Study, form: str, output: Path | None) -> None:
    if _delivered("what-if", study, form, output):
        return
    money, credit = Report("", f"counter_party {MONEY}"), Report("", f"counter_party {CREDIT}")
    moved = [row for row in study.rows if any(row[it] != "0.00" for it in money.marked("$"))]
    shifted = [
        row
        for row in study.rows
        if row["first_status_change"]
        or any(row[f"{it}_before"] != row[f"{it}_after"] for it in ("exposure", "security", "status"))
    ]
    _table("Money, with the change less without it:", money, moved, "Nobody gains or loses money.", always=("net",))
    always = ("exposure_before", "exposure_after", "security_before", "security_after")
    _table("Credit on the last day, before the change and after:", credit, shifted, "No credit position moves.", always)


def show_stress_test(study: Study, form: str, output: Path | None) -> None:
    if _delivered("stress-test", study, form, output):
        return
    if "loss" not in study.report.columns:
        always: Sequence[str] = ("bears", "exposure_before", "exposure_after", "security")
        _table("Who bears it:", study.report, study.rows, "Nobody bears anything more.", always)
        return
    rows = [
        row
        | {"defaulter": " + ".join(filter(None, (row["defaulter"], row["second_defaulter"]))), "second_defaulter": ""}
        | {"pushed_into_call": a_few(row["pushed_into_call"].split(", "))}
        for row in study.rows
        if _costs(row)
    ]
    if len(rows) == 2 and not rows[0]["rank"]:
        del rows[0]  # only one firm leaves a loss, so the pair adds nothing
    if all(row["lost_so_far"] == "0.00" for row in rows):  # then all of each loss is still to follow
        rows = [row | {"status": "", "may_follow": ""} for row in rows]
    always = ("security", "calls")
    _table("Defaults that would leave a loss:", study.report, rows, "No default would leave a loss.", always)
    if rows and (covered := sum(bool(row["rank"]) and not _costs(row) for row in study.rows)):
        print(f"\nCounter-parties whose credit and security cover all that they would owe: {covered:,}.")


def _costs(row: Row) -> bool:
    return row["loss"] != "0.00" or row["lost_so_far"] != "0.00"


def _delivered(name: str, study: Study, form: str, output: Path | None) -> bool:
    """Print the notes, and write all the rows if they are for a file or a program. Says whether they were."""
    is_for_a_person = form == "table" and not output
    print("\n".join(study.notes), file=sys.stdout if is_for_a_person else sys.stderr)
    if not is_for_a_person:
        table = study.report, study.rows
        deliver(name, *(table if form == "table" else dated(*table, study.as_of, study.notes)), form, output)
    return not is_for_a_person


def _table(title: str, report: Report, rows: Sequence[Row], if_none: str, always: Sequence[str]) -> None:
    """Print a titled table, without the columns that hold nothing."""
    print(f"\n{title if rows else if_none}")
    shown = [it for it in report.columns if it in always or any(row[it] not in ("", "0.00") for row in rows)]
    if rows:
        show_table(report.only(shown), rows, sys.stdout)
