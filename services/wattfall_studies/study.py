"""What a study gives back, and the names that it takes."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from wattfall_core.declaration import Report
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.problems import BadInput, Problem
from wattfall_core.wording import a_few, did_you_mean
from wattfall_runtime.reports.listing import Row
from wattfall_studies.tally import Tally

UNNAMED = ""  # the bearer whom a forecast cannot name
OPERATOR = "operator:"
LABELS = {OPERATOR: "(operator)", UNNAMED: "(bearers not known)"}


class Study(NamedTuple):
    """`notes` say what was assumed, and what a reader must know before trusting the rows."""

    report: Report
    rows: list[Row]
    notes: list[str]


def check_firms(named: Iterable[tuple[str, str]], participants: Iterable[ParticipantRegistered]) -> None:
    """Refuse names that are no counter-party's. Each comes after the flag or file that gave it."""
    owners = {it.participant_id: it.counter_party for it in participants}
    firms, problems = set(owners.values()), []
    for place, name in named:
        if name not in firms:
            cause = f"is a participant; name its counter-party, {owners[name]}" if name in owners else ""
            problems.append(Problem(place, f"{name!r} {cause or f'is no counter-party{did_you_mean(name, firms)}'}"))
    if problems:
        raise BadInput(problems)


def incomplete_fce(tally: Tally) -> Iterator[str]:
    if firms := sorted(firm for firm, it in tally.exposures.items() if it.incomplete):
        yield f"Some points have no prices, so FCE is incomplete for {a_few(firms)}."
