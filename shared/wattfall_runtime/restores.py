"""The mark that a restore leaves beside the journal, so that the books keep their head hash."""

import secrets
from datetime import UTC, datetime, timedelta

from wattfall_core.events.bank import Restore
from wattfall_core.events.turns import TurnOpened
from wattfall_core.times import day_of
from wattfall_runtime.entry import Entry

_MOST_BEHIND = timedelta(days=31)  # books that were further from the wall clock were a replay


def new_mark(last_opening: Entry | None) -> Restore:
    """For books whose last turn that entry opens. Its id is new, so that an earlier restore's decision cannot serve.

    Books that kept real time may have gone on until today. How far a replay went is not known.
    """
    restore_id = f"restore-{secrets.token_hex(4)}"
    opened = next(last_opening.events({TurnOpened}), None) if last_opening else None
    if not (last_opening and isinstance(opened, TurnOpened)):
        return Restore(restore_id=restore_id)
    try:
        kept_real_time = abs(datetime.fromisoformat(last_opening.stamp.written) - opened.time) <= _MOST_BEHIND
    except (ValueError, TypeError):  # a stamp is outside the hash, and may hold any text
        kept_real_time = True
    last_day = day_of(datetime.now(UTC)) if kept_real_time else None
    return Restore(restore_id=restore_id, first_day=day_of(opened.time), last_day=last_day)
