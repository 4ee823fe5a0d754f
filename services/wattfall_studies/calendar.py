"""What the Settlement Calendar of a market's books is computed from."""

from wattfall_auctions.service import Auctions
from wattfall_intake.calendar import RulesAndAuctions, auctions_of
from wattfall_runtime.past import services_as_of
from wattfall_runtime.ports import Journal


async def recorded(journal: Journal) -> RulesAndAuctions:
    """The rules, published dates and auctions in the books, from the auctions service's latest snapshot."""
    service = (await services_as_of(journal, [Auctions.name])).workers[Auctions.name].service
    assert isinstance(service, Auctions)
    notices = (it.notice for it in service.book.auctions.values() if not it.is_over)
    return service.market, auctions_of(service.market, service.uninvoiced.results(), notices)
