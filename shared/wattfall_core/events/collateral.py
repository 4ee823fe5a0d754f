"""The terms of letters of credit and bonds, postings that are refused, and the security that a firm may take back."""

from datetime import date

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.cash import SecurityForm, SecurityPosted
from wattfall_core.model import CounterPartyId


class InstrumentRecorded(Event):
    """The terms of a numbered instrument, as they now are. Its amount changes only by SecurityChanged and by draws."""

    security_id: str = ""  # the row that gave them, or blank if an evergreen instrument renewed itself
    counter_party: CounterPartyId
    instrument: str
    form: SecurityForm
    issuer: str = ""
    expires: date | None = None  # the end of its present term
    evergreen: int = 0  # the months by which it then renews itself

    @property
    def last_day(self) -> date | None:
        """The last day on which it can be drawn. An evergreen one has none until its issuer gives notice."""
        return None if self.evergreen else self.expires


class SecurityRefused(Event):
    """A row of security was not booked, and changed nothing."""

    request: SecurityPosted
    code: str
    cause: str


class IssuerCapCrossed(Event):
    """An issuer's total went above its cap today, or came back within it."""

    issuer: str
    is_over: bool
