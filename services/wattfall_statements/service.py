"""The statements service: its states, and how it answers a turn."""

from collections.abc import Iterator, Sequence

from wattfall_core.events.base import Event
from wattfall_core.events.turns import JobDue
from wattfall_core.service import Service
from wattfall_core.state import State
from wattfall_statements.days import Days
from wattfall_statements.status import StatementsView


class Statements(Service):
    """Answers `day_start` twice: before balancing with the days' rents, and after it with the statements."""

    name = "statements"

    def __init__(self) -> None:
        super().__init__()
        self.days = Days(self.market)

    def states(self) -> Sequence[State]:
        return self.days, StatementsView(self.market, self.days, self.changes)

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        if not (self.days.open or self.days.closed):
            return
        from wattfall_statements.issuing import Issuing  # polars is slow to import

        issuing = Issuing(self.market, self.days, self.alerts)
        yield from issuing.prepare() if any(isinstance(it, JobDue) for it in news) else issuing.issue()
