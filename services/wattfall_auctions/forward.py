"""What auctions offers to the forecast and the stress test, which use nothing else of it: what CRRs may bring."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from wattfall_auctions.invoicing import Uninvoiced
from wattfall_auctions.ownership import Listings, Outstanding, Ownership
from wattfall_auctions.resale.estimates import ClearingPrices, estimate
from wattfall_auctions.resale.lots import Lots
from wattfall_core.events.auctions import OwnershipChanged
from wattfall_core.events.forecast import LotEstimate
from wattfall_core.events.inputs.crrs import Product
from wattfall_core.events.resale import Resales
from wattfall_core.holdings import Holdings
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.state import State
from wattfall_core.times import Month, month_of


class ForSale(NamedTuple):
    """A lot that would be sold on a day. With no id, it is what repossessing the firm's CRRs would make."""

    counter_party: CounterPartyId
    lot_id: str
    day: date


class AuctionsForward:
    """Who owns which CRRs, the lots, and the clearing prices. Apply each of the journal's events to `states`."""

    def __init__(self, market: Market) -> None:
        self._market, self._holdings, self._prices = market, Holdings(), ClearingPrices()
        self.resales, self._ownership = Resales(), Ownership(self._holdings)
        self._listings = Listings(self.resales)
        outstanding = Outstanding(self._holdings, self._ownership, Uninvoiced(), self._listings)
        self._lots = Lots(market, self.resales, self._listings, self._ownership, outstanding)

    def states(self) -> Sequence[State]:
        return self._holdings, self._ownership, self._prices, self.resales, self._listings

    def firms_in(self, change: OwnershipChanged) -> Iterator[CounterPartyId]:
        """The firms whose positions an event changes."""
        yield from (self._market.counter_party(holder) for _, holder in self._holdings.touched_by(change))

    def estimates(self, sales: Sequence[ForSale]) -> list[LotEstimate]:
        """What each may bring. Only the months after that of its sale count. Ask for all at once, which is faster."""
        lots, wanted = [], defaultdict[Month, set[Product]](set)
        for firm, lot_id, day in sales:
            crrs = self._listings.crrs(lot_id) if lot_id else self._lots.repossessable(firm)
            lots.append({month: held for month, held in crrs.items() if month > month_of(day)})
            for month, held in lots[-1].items():
                wanted[month].update(held)
        prices = {month: self._prices.latest(month, products) for month, products in wanted.items()}
        return [estimate(it, prices, self._market.parameters.lot_haircut_percent) for it in lots]
