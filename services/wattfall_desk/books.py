"""The desk's books: whose they are, their day, and the services' states and reports for a part to read."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import TypeVar

from wattfall_core.catalogue import DECLARATIONS
from wattfall_core.events.inputs.desk import DeskOpened
from wattfall_core.holdings import Holdings
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.problems import BadInput, Problem
from wattfall_core.service import Service
from wattfall_core.state import Body, Render
from wattfall_core.times import Month
from wattfall_credit.service import Credit
from wattfall_runtime.past import PastStatus
from wattfall_runtime.ports import Journal, StatusStore
from wattfall_runtime.reports.listing import Row, rows_of
from wattfall_runtime.worker import Worker, service_names

_S = TypeVar("_S", bound=Service)
NO_DESK = Problem("The books", "are a market's, and no firm's desk; `wattfall desk` makes one", code="no_books")


@dataclass(frozen=True)
class Books:
    """One firm's books at the end of a day. They are only for reading: to play ahead, copy a service first."""

    workers: Mapping[str, Worker]
    status: StatusStore

    def service(self, kind: type[_S]) -> _S:
        """A service with its states, as in `books.service(Credit).prices`."""
        service = self.workers[kind.name].service
        assert isinstance(service, kind)
        return service

    async def rows(self, report: str) -> list[Row]:
        """The rows of one of credit's reports, such as `liability`."""
        return await rows_of(self.status, report)

    @property
    def credit(self) -> Credit:
        return self.service(Credit)

    @property
    def market(self) -> Market:
        return self.credit.market

    @property
    def desk(self) -> DeskOpened:
        assert self.market.desk
        return self.market.desk

    @property
    def day(self) -> date:
        return self.market.today

    @property
    def firm(self) -> CounterPartyId:
        return self.desk.counter_party

    @property
    def holders(self) -> tuple[ParticipantId, ...]:
        """The firm's CRR account holders."""
        return self.desk.holders

    @property
    def months(self) -> tuple[Month, ...]:
        """The months for which the firm's CRRs are known, past ones too."""
        return self.desk.months

    @property
    def holdings(self) -> Holdings:
        """The firm's CRRs. A lot has each CRR at the price paid, and a sale with negative power."""
        holdings: Holdings = self.workers["auctions"].service.holdings  # type: ignore[attr-defined]
        return holdings


async def replayed(journal: Journal, day: date | None = None) -> Books:
    """The books that a desk's journal holds, now or at the end of a past day. Raises BadInput if it is no desk's."""
    past = PastStatus(journal, day)
    workers = await past.replayed(service_names())
    books = Books(workers, _Unstored({it: await past.renders(it) for it in DECLARATIONS[Credit.name].reports}))
    if not books.market.desk:
        raise BadInput([NO_DESK])
    books.credit.coverage.refresh()
    return books


class _Unstored:
    """Credit's status documents, which outlast the open journal. Each is rendered when it is asked for."""

    def __init__(self, renders: Mapping[str, Mapping[str, Render]]) -> None:
        self._renders = renders

    async def get(self, collection: str, key: str) -> Body | None:
        render = self._renders[collection].get(key)
        return render() if render else None

    async def listing(self, collection: str) -> list[Body]:
        renders = self._renders[collection]
        return [body for key in sorted(renders) if (body := renders[key]()) is not None]
