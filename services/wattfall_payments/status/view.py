"""What all of payments' views share."""

from wattfall_core.model import ParticipantId
from wattfall_core.service import explains
from wattfall_core.state import Changes, Render, State
from wattfall_payments.books import Books


class View(State):
    """Builds some of the reports. It applies each event after the books have."""

    def __init__(self, books: Books, changes: Changes) -> None:
        self.books, self.market, self.show = books, books.market, changes.show
        self._changes = changes

    def explains(self, figure_id: str, render: Render, under: str = "payments") -> None:
        explains(under, self._changes, figure_id, render)

    def party(self, participant_id: ParticipantId) -> dict[str, str]:
        return {"participant_id": participant_id, "counter_party": self.market.counter_party(participant_id)}
