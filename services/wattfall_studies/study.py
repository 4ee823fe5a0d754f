"""What the what-if and the stress test have in common: their result, and the parties that it names."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from wattfall_core.declaration import Report
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.problems import BadInput, Problem
from wattfall_core.wording import a_few, did_you_mean
from wattfall_runtime.reports.listing import Row
from wattfall_studies.tally import Tally

UNNAMED = ""  # the bearer whom a forecast cannot name
OPERATOR = "operator:"  # all the operator's own accounts, as one party
BUYER = "(buyer)"  # of the CRRs that a what-if sells
SELL_FLAG = "--sell"
LABELS = {BUYER: BUYER, OPERATOR: "(operator)", UNNAMED: "(bearers not known)"}


class Study(NamedTuple):
    """A study's rows, and the report that lays them out. `notes` say what was assumed, and what limits the rows."""

    report: Report
    rows: list[Row]
    notes: list[str]
    as_of: date  # the day of the books that were studied
    through: date | None = None  # the last day that a what-if played, on which it compares the two runs
    summary: Row | None = None  # for a stress test of named firms, their row of the ranking


def check_firms(named: Iterable[tuple[str, str]], participants: Iterable[ParticipantRegistered]) -> None:
    """Raise BadInput for names that are no counter-party's. `named` pairs each flag or file with the name in it."""
    owners = {it.participant_id: it.counter_party for it in participants}
    firms, problems = set(owners.values()), []
    for place, name in named:
        if name not in firms:
            cause = f"is no counter-party{did_you_mean(name, firms)}"
            if name in owners:
                cause = f"is a participant; name its counter-party, {owners[name]}"
            problems.append(Problem(place, f"{name!r} {cause}", code="unknown_name"))
    if problems:
        raise BadInput(problems)


def incomplete_fce(tally: Tally) -> Iterator[str]:
    """A note that names the firms whose FCE lacks prices, if there are any."""
    if firms := sorted(firm for firm, it in tally.exposures.items() if it.incomplete):
        yield f"Some points have no prices, so FCE is incomplete for {a_few(firms)}."
