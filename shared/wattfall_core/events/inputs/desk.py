"""What makes a market's books one firm's desk, and what it keeps of other holders' awards."""

from datetime import date, datetime

from wattfall_core.calendars import Block
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.cash import SecurityPosted
from wattfall_core.model import CounterPartyId, Hedge, Model, ParticipantId, Point
from wattfall_core.money import Price
from wattfall_core.times import Month, at


class DeskOpened(Input):
    """The books are one firm's, and were brought up to `day` from its folder. Each run that differs records one."""

    rank = 2
    revisable = True
    starts_clock = True

    counter_party: CounterPartyId
    holders: tuple[ParticipantId, ...]
    day: date
    day_before: date | None = None  # of the last run for an earlier day
    months: tuple[Month, ...] = ()  # for which the firm has CRRs
    tables: tuple[str, ...] = ()  # those that its files have held
    security_ahead: tuple[SecurityPosted, ...] = ()  # the rows dated after `day`, which only the outlook counts

    @property
    def key(self) -> str:
        return "desk"

    @property
    def knows_security(self) -> bool:
        """Whether the files say what security is posted. If not, nothing can be said of a shortfall."""
        return "security" in self.tables

    def needed_from(self) -> datetime:
        return at(self.day)


class Cleared(Model):
    """The prices at which one auction awarded some products for one month, as columns, and without their holders.

    Each product has one: that of its awards which span the fewest months, and of those the lowest.
    """

    auction: str  # blank for the prices in a list of holdings, whose auctions are not known
    order: int  # as in `AuctionName`, and 0 for such a list
    hedge: tuple[Hedge, ...]
    source: tuple[Point, ...]
    sink: tuple[Point, ...]
    block: tuple[Block, ...]
    term: tuple[int, ...]  # the months that the award spans
    price: tuple[Price, ...]


class ClearingPricesListed(Input):
    """What all holders paid, in auctions that were run elsewhere, for the products that the firm holds in a month.

    It replaces the month's last list.
    """

    rank = 32
    revisable = True

    month: Month
    auctions: tuple[Cleared, ...]  # earliest first
    # ERCOT's list of holdings has the clearing prices of the auction that it was drawn up for, and not those paid.
    listed_for: tuple[int, str] = (0, "")  # that auction, as in `AuctionName`
    at_listed_price: tuple[str, ...] = ()  # the ids of the CRRs for which no file has the price paid

    @property
    def key(self) -> str:
        return self.month
