"""Tries a portfolio on copies of auctions and credit, to say whether it would be taken and what it would lock."""

from collections.abc import Collection

from wattfall_core.events.inputs.bidding import PortfolioSubmitted
from wattfall_core.state import Body
from wattfall_runtime.past import services_as_of
from wattfall_runtime.ports import Journal

Name = tuple[str, str]  # a document's collection and key


async def documents_with(journal: Journal, portfolio: PortfolioSubmitted, wanted: Collection[Name]) -> dict[Name, Body]:
    """Those of the wanted documents that the portfolio would change, as they would then be. Nothing is written."""
    workers = (await services_as_of(journal, ("auctions", "credit"))).workers
    auctions, credit = workers["auctions"].service, workers["credit"].service
    auctions.apply(portfolio)
    for event in (portfolio, *auctions.answer([portfolio])):
        credit.apply(event)
    changed = workers["auctions"].take_changes() | workers["credit"].take_changes()
    return {name: body for name in wanted if name in changed and (body := changed[name]())}
