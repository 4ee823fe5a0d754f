"""Edits in the tables whose rows are known by their time, party and kind, and have no id.

To change one of those cells makes a new row, and the old one still counts. Intake cannot tell that from a row that was
archived while a like one was added, so it takes the new row and warns.
"""

import zlib
from collections.abc import Callable, Iterator, Sequence
from itertools import compress
from typing import Any

from pydantic_core import from_json, to_json

from wattfall_core.archive import Archive
from wattfall_core.events.inputs.bank import BankBalanceReported, BounceReported
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.bidding import CreditLimitChosen
from wattfall_core.events.inputs.credit import PricesExcluded, UnbilledEstimated
from wattfall_core.events.inputs.crrs import OptionsBid
from wattfall_core.events.inputs.market import DatesPublished
from wattfall_core.events.inputs.metering import (
    ActivityReported,
    CrrTotalsReported,
    LoadMetered,
    RentReported,
    VolumesMetered,
)
from wattfall_core.problems import Caution
from wattfall_core.state import State
from wattfall_core.wording import counted
from wattfall_intake.register import Register

Day = LoadMetered | CrrTotalsReported | VolumesMetered  # each holds many rows
_TO_ZERO = "put it back with a value of 0"
# For each kind, what an edit of its key leaves as it was, and how to undo the old row.
_TABLES: dict[Any, tuple[Callable[[Any], object], str]] = {
    RentReported: (lambda it: it.amount, "`correct` it to 0"),
    ActivityReported: (lambda it: it.energy, _TO_ZERO),
    OptionsBid: (lambda it: it.energy, _TO_ZERO),
    UnbilledEstimated: (lambda it: it.unbilled, "put it back with the right estimate"),
    CreditLimitChosen: (lambda it: it.credit_limit, "put it back with a blank limit"),
    PricesExcluded: (lambda it: it.resolution, "put it back as withdrawn"),
    DatesPublished: (lambda it: it.due_date, "put it back with the right dates"),
    BankBalanceReported: (lambda it: it.amount, "put it back with that day's balance"),
    BounceReported: (lambda it: it.instruction_id, "check that the instruction did bounce twice"),
    LoadMetered: (lambda it: sum(it.energy), _TO_ZERO),
    CrrTotalsReported: (lambda it: sum(it.credit) + sum(it.charge), _TO_ZERO),
    VolumesMetered: (lambda it: sum(it.value), _TO_ZERO),
}


class Edits(State):
    """What was taken from a folder's files. A record cannot be edited, so none is kept."""

    def __init__(self, register: Register) -> None:
        self._register = register
        self._keys: Archive[str, dict[str, None]] = Archive(per_block=1024)  # by kind, file and value
        self._rows: Archive[str, bytes] = Archive(per_block=16)  # what names each row of a Day, compressed

    def cautions(self, folder: Sequence[Input]) -> Iterator[Caution]:
        rows = [it for it in folder if type(it) in _TABLES]
        given = {(type(it), it.key) for it in rows}
        compared: set[str] = set()
        for row in rows:
            kind, remedy = type(row), _TABLES[type(row)][1]
            if self._register.has(kind, row.key):
                yield from self._lost_rows(row) if isinstance(row, Day) else ()
            elif (likeness := _likeness(row)) not in compared:
                compared.add(likeness)
                if old := next((it for it in self._keys.get(likeness, ()) if (kind, it) not in given), None):
                    cause = f"may be an edit of {old!r}, which has left this file and still counts. If so, {remedy}"
                    yield Caution(row.source.file, cause, row.source.row)

    def _lost_rows(self, day: Day) -> Iterator[Caution]:
        if not (packed := self._rows.get(_name(day))) or (before := zlib.decompress(packed)) == _packed(day):
            return
        if lost := set(zip(*from_json(before), strict=True)).difference(zip(*_naming(day), strict=True)):
            time, *names = min(lost)
            hours, minutes = divmod(time * 60 if isinstance(day, CrrTotalsReported) else time, 60)
            cause = (
                f"no longer has {counted(len(lost), 'row')} of {day.key}, such as {' '.join(filter(None, names))} at"
                f" {hours:02d}:{minutes:02d} from midnight. A row that is edited or deleted still counts; {_TO_ZERO}"
            )
            yield Caution(day.source.file, cause, day.source.row)

    def _taken(self, event: Input) -> None:
        if event.source.is_record:
            return
        if _TABLES[type(event)][0](event):
            self._keys.setdefault(_likeness(event), {})[event.key] = None
        if isinstance(event, Day):
            self._rows[_name(event)] = zlib.compress(_packed(event), 1)

    handlers = dict.fromkeys(_TABLES, _taken)


def _name(day: Day) -> str:
    return f"{type(day).__name__} {day.key}"


def _likeness(row: Input) -> str:
    return f"{type(row).__name__} {row.source.file} {_TABLES[type(row)][0](row)}"


def _naming(day: Day) -> tuple[Sequence[Any], ...]:
    if isinstance(day, CrrTotalsReported):
        return day.hour, day.participant
    if isinstance(day, LoadMetered):
        return day.minute, day.participant, day.zone
    return day.minute, day.participant, day.quantity, day.location


def _packed(day: Day) -> bytes:
    """A row of 0 counts for nothing, and may go."""
    if isinstance(day, CrrTotalsReported):
        values: Sequence[int] = list(map(max, day.credit, day.charge))
    else:
        values = day.energy if isinstance(day, LoadMetered) else day.value
    return to_json(_naming(day) if all(values) else [list(compress(column, values)) for column in _naming(day)])
