"""A file of bids to fill in for one auction."""

from wattfall_core.declaration import Report
from wattfall_core.times import first_day, last_day
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.formats import tabular

_COLUMNS = Report(
    "A portfolio",
    "auctionName portfolioName accountHolder bidID type hedgeType source sink tou startDate endDate mw pricePerMW",
)


async def bid_template(status: StatusStore, auction_id: str) -> bytes | None:
    """One row with the auction's name and term, which lacks only a path, MW and a price. None if there is no auction.

    It names the account holder if the reader has just one. It names the portfolio too, since one that took its name
    from the file would stand twice once a copy of the file was sent.
    """
    if not (auction := await status.get("auctions", auction_id)):
        return None
    holders = [it["participant_id"] for it in await status.listing("participants") if it["role"] == "crrah"]
    row = dict.fromkeys(_COLUMNS.columns, "") | {
        "auctionName": auction_id,
        "portfolioName": "main",
        "accountHolder": holders[0] if len(holders) == 1 else "",
        "type": "BUY",
        "hedgeType": "OBL",
        "tou": "PeakWD",
        "startDate": str(first_day(auction["first_month"])),
        "endDate": str(last_day(auction["last_month"])),
    }
    return tabular("csv", "", _COLUMNS, [row])
