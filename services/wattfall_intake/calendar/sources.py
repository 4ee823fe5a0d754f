"""What a calendar is computed from: a market's rules, its published dates and its auctions."""

from collections.abc import Iterable
from pathlib import Path

from wattfall_core.events.base import Event
from wattfall_core.events.bidding import AuctionCleared, BidLimitExceeded
from wattfall_core.events.inputs.bidding import AuctionAnnounced
from wattfall_core.events.inputs.crrs import AuctionCompleted
from wattfall_core.events.inputs.market import DatesPublished, RulesAdopted
from wattfall_core.market import Market
from wattfall_core.state import Fold
from wattfall_core.times import months
from wattfall_intake.calendar.lines import Auction
from wattfall_runtime.chain import Chain
from wattfall_runtime.ports import Journal

_WANTED = (RulesAdopted, DatesPublished, AuctionCompleted, AuctionAnnounced, BidLimitExceeded, AuctionCleared)


def market_and_auctions(events: Iterable[Event]) -> tuple[Market, list[Auction]]:
    """An auction that is still to be cleared here is taken to complete at its close."""
    market, auctions, notices = Market(), [], dict[str, AuctionAnnounced]()
    fold = Fold(market)
    for event in events:
        fold.apply(event)
        if isinstance(event, AuctionAnnounced):
            notices[event.auction_id] = event
        elif isinstance(event, AuctionCompleted | AuctionCleared):
            notices.pop(event.auction_id, None)
            spans = set(zip(event.awards.first_month, event.awards.last_month, strict=True))
            sold = tuple(sorted({month for span in spans for month in months(*span)}))
            auctions.append(Auction(event.auction_id, event.kind == "long_term", event.completed, sold))
    for auction_id, it in notices.items():
        if not it.cancelled:
            close = market.calendar.business_day_from(market.closing[auction_id])
            auctions.append(Auction(auction_id, it.kind == "long_term", close, months(it.first_month, it.last_month)))
    return market, auctions


async def recorded(journal: Journal) -> list[Event]:
    chain, events = Chain(with_followers=False), list[Event]()
    async for offered in journal.read():
        events += (event for entry in chain.offer(offered) for event in entry.events(_WANTED))
    return events


def read_auctions(path: Path) -> list[Auction]:
    """A schedule of auctions: ERCOT's CRR Activity Calendar, or a plain table."""
    from wattfall_tables import dates
    from wattfall_tables.reading import read_table
    from wattfall_tables.table import Column, Table
    from wattfall_tables.words import one_of

    kinds = one_of({"monthly": False, "long_term": True, "Annual": True})
    columns = (
        Column("auction_id", alias="Auction Name"),
        Column("kind", kinds, alias="Auction Type"),
        Column("completed", dates.day, alias="Post Auction Results and Credit Released On or Before This Date"),
        Column("start_date", dates.month_starting, alias="CRR Effective Start Date"),
        Column("end_date", dates.month_ending, alias="CRR Effective End Date"),
    )
    sheet, auctions = read_table(path, Table("auction schedule", columns)), []
    for source, row in sheet.records():
        if not (sold := months(row["start_date"], row["end_date"])):
            sheet.refuse(source.row, "end_date", "is before the start date")
        auctions.append(Auction(row["auction_id"], row["kind"], row["completed"], sold))
    sheet.findings.raise_any()
    return auctions
