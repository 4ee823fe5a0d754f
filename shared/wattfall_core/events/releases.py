"""What payments records about holding back releases and cut-offs. A release itself is in `events.bank`."""

from datetime import date
from typing import Literal

from wattfall_core.events.base import Event
from wattfall_core.model import Model

HoldKind = Literal["operator_account", "debit", "restore", "approval", "overtaken", "unknown_release"]


class Restore(Model):
    """The mark of books that were imported or copied, and so may not know of a release. It is kept beside the journal.

    Its days bound the gap in which the lost books may have released something. Payments fills in one that is unknown.
    """

    restore_id: str
    first_day: date | None = None
    last_day: date | None = None


class Hold(Model):
    """One reason to give the bank no file."""

    kind: HoldKind
    subject: str
    text: str


class ReleaseRefused(Event):
    request_id: str
    holds: tuple[Hold, ...]


class FileAllowed(Event):
    """The file of a release that was recorded earlier may be written now."""

    request_id: str
    message_id: str


class RestoreNoted(Event):
    """Payments has learnt that the books were restored, and of the days in which the lost ones may have released."""

    restore_id: str
    first_day: date
    last_day: date


class RestoreSettled(Event):
    restore_id: str
    by: Literal["bank_reports", "decision", "controls_off"]


class BankReportAwaited(Event):
    """The bank's report of that day is late."""

    day: date


class BankReportAccountedFor(Event):
    """The late report of that day has come, or a decision goes on without it."""

    day: date


class CutOffHeld(Event):
    """That day's cut-off waits for a late report of the bank's."""

    day: date


class CutOffResumed(Event):
    """The held cut-offs, up to that day's, are carried out by the events that follow."""

    day: date
