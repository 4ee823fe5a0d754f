"""Who holds which CRRs, as auctions has announced it."""

from collections.abc import Collection

from wattfall_core.events.auctions import AwardsInvoiced, Lot, LotId, LotsRecorded, OwnershipChanged
from wattfall_core.events.inputs.crrs import Product
from wattfall_core.model import ParticipantId
from wattfall_core.money import Power
from wattfall_core.state import State, applies
from wattfall_core.times import Month


class Holdings(State):
    """The CRRs of each account holder and month. They are kept in lots, and a lot counts only once it is paid for."""

    def __init__(self) -> None:
        self._lots: dict[LotId, tuple[Month, Lot]] = {}
        self._counted: dict[Month, dict[ParticipantId, dict[LotId, Lot]]] = {}

    def holders(self, month: Month) -> list[ParticipantId]:
        return sorted(self._counted.get(month, ()))

    def has_any(self, holder: ParticipantId, since: Month) -> bool:
        """Whether a holder has a position in that month or a later one."""
        return any(any(self.net(month, holder).values()) for month in self._counted if month >= since)

    def counts(self, lot_id: LotId) -> bool:
        """Whether a lot is among its holder's positions now."""
        month, lot = self._lots[lot_id]
        return lot_id in self._counted.get(month, {}).get(lot.holder, ())

    def lots(self, month: Month, holder: ParticipantId) -> list[Lot]:
        """A holder's lots that count in a month, in the order in which they began to."""
        return list(self._counted.get(month, {}).get(holder, {}).values())

    def net(self, month: Month, holder: ParticipantId, without: Collection[LotId] = ()) -> dict[Product, Power]:
        """A holder's purchases less sales, by product. It is negative where it sold what it had bought elsewhere."""
        net: dict[Product, Power] = {}
        for lot in self.lots(month, holder):
            if lot.key not in without:
                for product, power in zip(lot.products, lot.power, strict=True):
                    net[product] = net.get(product, 0) + power
        return net

    def positions(self, month: Month, holder: ParticipantId, without: Collection[LotId] = ()) -> dict[Product, Power]:
        """The products of which a holder owns more than zero, leaving out the lots in `without`."""
        return {product: power for product, power in self.net(month, holder, without).items() if power > 0}

    def touched_by(self, event: OwnershipChanged) -> set[tuple[Month, ParticipantId]]:
        """The months and holders whose positions an event changes."""
        return {(month, lot.holder) for month, lot in map(self._lots.__getitem__, event.counted + event.held_back)}

    @applies
    def _recorded(self, event: AwardsInvoiced | LotsRecorded) -> None:
        self._lots.update((lot.key, (event.month, lot)) for lot in event.lots)

    @applies
    def _ownership_changed(self, event: OwnershipChanged) -> None:
        for lot_id in event.counted:
            month, lot = self._lots[lot_id]
            self._counted.setdefault(month, {}).setdefault(lot.holder, {})[lot_id] = lot
        for lot_id in event.held_back:
            month, lot = self._lots[lot_id]
            del self._counted[month][lot.holder][lot_id]
