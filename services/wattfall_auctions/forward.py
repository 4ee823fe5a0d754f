"""What auctions offers to the forecast and the stress test, which use nothing else of it: what CRRs may bring."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple

from wattfall_auctions.invoicing import Uninvoiced
from wattfall_auctions.ownership import Listings, Outstanding, Ownership
from wattfall_auctions.resale.estimates import ClearingPrices, MonthValue, estimate, month_value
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
        self._outstanding = outstanding = Outstanding(self._holdings, self._ownership, Uninvoiced(), self._listings)
        self._lots = Lots(market, self.resales, self._listings, self._ownership, outstanding)
        self._valued: dict[tuple[CounterPartyId, Month], tuple[object, MonthValue]] = {}  # with what each rests on

    def __getstate__(self) -> dict[str, Any]:
        """A snapshot leaves out what only saves work."""
        return vars(self) | {"_valued": {}}

    def states(self) -> Sequence[State]:
        return self._holdings, self._ownership, self._prices, self.resales, self._listings

    def firms_in(self, change: OwnershipChanged) -> Iterator[CounterPartyId]:
        """The firms whose positions an event changes."""
        yield from (self._market.counter_party(holder) for _, holder in self._holdings.touched_by(change))

    def estimates(self, sales: Sequence[ForSale]) -> list[LotEstimate]:
        """What each may bring. Only the months after that of its sale count. Ask for all at once, which is faster."""
        values: list[list[MonthValue]] = [[] for _ in sales]
        to_value = defaultdict[Month, list[tuple[int, Counter[Product], object]]](list)
        for number, (firm, lot_id, day) in enumerate(sales):
            listed, after = self._listings.crrs(lot_id), month_of(max(day, self._market.today))
            for month in (it for it in (listed if lot_id else self._ownership.months) if it > after):
                if lot_id:
                    to_value[month].append((number, listed[month], None))
                elif (known := self._valued.get((firm, month))) and known[0] == self._basis(firm, month):
                    values[number].append(known[1])
                else:
                    to_value[month].append((number, self._lots.repossessable(month, firm), self._basis(firm, month)))
        for month, each in to_value.items():
            prices = self._prices.latest(month, set[Product]().union(*(held for _, held, _ in each)))
            for number, held, basis in each:
                values[number].append(value := month_value(month, held, prices))
                if basis:
                    self._valued[sales[number].counter_party, month] = basis, value
        return [estimate(it, self._market.parameters.lot_haircut_percent) for it in values]

    def _basis(self, firm: CounterPartyId, month: Month) -> object:
        """What the value of a firm's CRRs in a month rests on. It is worked out again only when this has changed."""
        holders = sorted(self._market.members.get(firm, ()))
        return self._prices.count(month), [self._outstanding.lots_behind(month, it) for it in holders]
