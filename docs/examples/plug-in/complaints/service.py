"""The rule, and the documents of the report."""

from collections.abc import Iterator, Sequence
from datetime import timedelta

from complaints.events import ComplaintAcknowledged, ComplaintFiled
from wattfall_core.events.base import Event
from wattfall_core.market import Market
from wattfall_core.money import plain
from wattfall_core.service import Service
from wattfall_core.state import Changes, State, applies

TIME_TO_ANSWER = timedelta(days=10)


class Complaints(Service):
    name = "complaints"
    answers = frozenset({ComplaintFiled})

    def states(self) -> Sequence[State]:
        return (ComplaintsView(self.market, self.changes),)

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        for filed in news:
            if isinstance(filed, ComplaintFiled):
                yield ComplaintAcknowledged(
                    complaint_id=filed.complaint_id,
                    participant_id=filed.participant_id,
                    amount=filed.amount,
                    answer_by=self.market.today + TIME_TO_ANSWER,
                )


class ComplaintsView(State):
    def __init__(self, market: Market, changes: Changes) -> None:
        self._market, self._changes = market, changes

    @applies
    def _acknowledged(self, event: ComplaintAcknowledged) -> None:
        row = {
            "complaint_id": event.complaint_id,
            "participant_id": event.participant_id,
            "counter_party": self._market.counter_party(event.participant_id),  # the firm that may see it
            "amount": plain(event.amount),
            "answer_by": event.answer_by.isoformat(),
        }
        self._changes.show("complaints", event.complaint_id, lambda: row)
