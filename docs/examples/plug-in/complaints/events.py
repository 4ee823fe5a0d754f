"""What comes in, and what the service records."""

from datetime import date, datetime, time

from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input
from wattfall_core.model import ParticipantId
from wattfall_core.money import Cents
from wattfall_core.times import at


class ComplaintFiled(Input):
    rank = 90
    key_column = "complaint_id"
    answered_by = ("complaints",)
    sent_by = "upstream"

    complaint_id: str
    day: date
    participant_id: ParticipantId
    amount: Cents

    @property
    def key(self) -> str:
        return self.complaint_id

    def effective(self, opening_time: time) -> datetime:
        return at(self.day, opening_time)


class ComplaintAcknowledged(Event):
    """The operator owes an answer to a complaint."""

    complaint_id: str
    participant_id: ParticipantId
    amount: Cents
    answer_by: date
