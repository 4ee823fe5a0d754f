"""CRRs with what is still on its way: what a holder may give or offer, and what the network must already carry."""

from collections import Counter
from collections.abc import Iterable

from wattfall_auctions.ownership import Ownership
from wattfall_auctions.uninvoiced import Uninvoiced
from wattfall_core.events.inputs.crrs import Product, Strip
from wattfall_core.holdings import Holdings
from wattfall_core.model import ParticipantId
from wattfall_core.money import Power
from wattfall_core.times import Month


class Outstanding:
    def __init__(self, holdings: Holdings, ownership: Ownership, uninvoiced: Uninvoiced) -> None:
        self._holdings, self._ownership, self._uninvoiced = holdings, ownership, uninvoiced

    def held(self, month: Month, holder: ParticipantId) -> Counter[Product]:
        return Counter(self._holdings.positions(month, holder))

    def sold(self, month: Month, holder: ParticipantId) -> Counter[Product]:
        """What it still holds only because the sale is not yet invoiced, or not yet paid (7.5.5.3(1)(e))."""
        sold = Counter[Product]()
        for lot in self._ownership.unpaid(month, holder):
            sold += -_net(zip(lot.products, lot.power, strict=True))
        for product, power in self._uninvoiced.awards(month, holder):
            sold[product] -= min(0, power)
        return sold

    def free(self, month: Month, holder: ParticipantId) -> Counter[Product]:
        return self.held(month, holder) - self.sold(month, holder)

    def strips(self, month: Month) -> list[Strip]:
        """Awards count before they are paid for, and PCRRs before their invoice, or their room would be sold twice."""
        total = Counter[Product]()
        coming = {*self._ownership.buyers(month), *self._uninvoiced.holders()}
        for holder in coming.union(self._holdings.holders(month)):
            net = Counter(self._holdings.net(month, holder))
            for lot in self._ownership.unpaid(month, holder):
                net.update(_net(zip(lot.products, lot.power, strict=True)))
            net.update(_net(self._uninvoiced.awards(month, holder)))
            total.update(+net)
        total.update(_net((it.product, it.power) for it in self._uninvoiced.pcrrs(month)))
        return [Strip.of(product, month, power) for product, power in sorted(total.items())]


def _net(lines: Iterable[tuple[Product, Power]]) -> Counter[Product]:
    net = Counter[Product]()
    for product, power in lines:
        net[product] += power
    return net
