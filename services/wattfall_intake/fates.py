"""What became of an input, as far as intake knows: it was taken, it waits, it is held, or it was withdrawn."""

from collections.abc import Mapping
from heapq import nsmallest
from typing import Literal, NamedTuple

from wattfall_core.events.inputs.base import Input
from wattfall_intake.service import Intake

# Intake keeps nothing of what it refuses, and does not hear of what a service refuses. Those who do can say `refused`.
State = Literal["taken", "waiting", "held", "refused", "withdrawn"]


class Fate(NamedTuple):
    kind: type[Input]
    key: str
    state: State
    source: str
    waits_for: str = ""
    effective: str = ""  # when one that waits for its time will be taken
    cause: str = ""  # why it is held or was refused
    code: str = ""  # of a refusal
    decision_id: str = ""  # the `withdraw` that took it back, or that waits for its second person


def fate_of(intake: Intake, kind: type[Input], key: str) -> Fate | None:
    """That of the latest version under a key. None if intake has never accepted one."""
    if waiting := intake.waiting.latest(kind, key):
        return _while_waiting(intake, waiting, intake.withdrawals.asked_for())
    if withdrawal := intake.register.withdrawal_of(kind, key):
        source, decision_id = withdrawal
        return Fate(kind, key, "withdrawn", str(source), decision_id=decision_id)
    taken_from = intake.register.source_of(kind, key)
    return Fate(kind, key, "taken", str(taken_from)) if taken_from else None


def fates_of_waiting(
    intake: Intake, tables: Mapping[type[Input], str], after: tuple[str, str], limit: int
) -> tuple[list[Fate], int]:
    """Those of the first inputs that wait or are held after a table and key, in that order, and how many wait in all.

    `tables` names the table of each kind that is wanted.
    """
    waiting = {(tables[type(it)], it.key): it for it in intake.waiting.each_latest() if type(it) in tables}
    first, asked_for = nsmallest(limit, (it for it in waiting if it > after)), intake.withdrawals.asked_for()
    return [_while_waiting(intake, waiting[it], asked_for) for it in first], len(waiting)


def _while_waiting(intake: Intake, waiting: Input, asked_for: Mapping[tuple[type[Input], str], str]) -> Fate:
    kind, key = type(waiting), waiting.key
    row, failure = intake.waiting.row(kind, key), intake.held.failure_of(waiting)
    assert row
    return Fate(
        kind,
        key,
        "waiting" if failure is None else "held",
        row["source"],
        row["waits_for"],
        row["effective"],
        cause=failure or "",
        decision_id=asked_for.get((kind, key), ""),
    )
