"""The statements service: its states, and how it answers a turn."""

from collections.abc import Iterator, Sequence

from wattfall_core.billing import InvoiceExplanations
from wattfall_core.events.base import Event
from wattfall_core.events.disputes import DisputeFiled, DisputeStepTaken
from wattfall_core.events.turns import JobDue, TurnOpened
from wattfall_core.service import Service
from wattfall_core.state import State
from wattfall_statements.days import Days
from wattfall_statements.disputes.answering import Disputes
from wattfall_statements.disputes.register import Invoices, Register
from wattfall_statements.disputes.status import DisputesView
from wattfall_statements.received import Received
from wattfall_statements.status import StatementsView


class Statements(Service):
    """Answers `day_start` twice: before balancing with the days' rents, and after it with the statements.

    It also answers disputes and decisions, as they come.
    """

    name = "statements"
    answers = frozenset[type[Event]]({DisputeFiled, DisputeStepTaken})

    def __init__(self) -> None:
        super().__init__()
        self.days, self.register, self.invoices = Days(self.market), Register(self.market), Invoices()
        self.received = Received(self.market)

    def states(self) -> Sequence[State]:
        views = (
            StatementsView(self.market, self.days, self.changes),
            DisputesView(self.market, self.register, self.changes),
        )
        return (
            self.days,
            self.register,
            self.invoices,
            self.received,
            *views,
            InvoiceExplanations(self.name, self.market, self.changes),
        )

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        disputes = Disputes(self.market, self.days, self.register, self.invoices, self.alerts)
        yield from disputes.answer(news)
        if any(isinstance(it, JobDue) for it in news):
            yield from disputes.start_day()
            yield from self._settle(is_first=True)
        elif not any(isinstance(it, TurnOpened) for it in news):  # only that job asks it twice in a turn
            yield from self._settle(is_first=False)
            yield from disputes.follow_statements()
        yield from disputes.warn()

    def _settle(self, is_first: bool) -> Iterator[Event]:
        if self.market.desk or not (self.days.open or self.days.closed):  # a desk's statements are ERCOT's
            return
        from wattfall_statements.issuing import Issuing  # polars is slow to import

        issuing = Issuing(self.market, self.days, self.alerts)
        yield from issuing.prepare() if is_first else issuing.issue()
