"""Invoice lines and positions. There are hundreds of thousands, so each document holds a table of them."""

from functools import cache, partial

from wattfall.events.auctions import AwardsInvoiced, Lot, OwnershipChanged
from wattfall.holdings import Holdings
from wattfall.market import Market
from wattfall.model import ParticipantId
from wattfall.money import POWER_PLACES, PRICE_PLACES, Power, plain, trimmed
from wattfall.state import Body, Changes, State, applies
from wattfall.times import Month


class AuctionsView(State):
    def __init__(self, market: Market, holdings: Holdings, changes: Changes) -> None:
        self._market, self._holdings, self._changes = market, holdings, changes

    @applies
    def _invoiced(self, event: AwardsInvoiced) -> None:
        for lot in event.lots:
            self._changes.show("invoice-lines", lot.invoice_id, partial(self._lines, event, lot))

    @applies
    def _ownership_changed(self, event: OwnershipChanged) -> None:
        for month, holder in sorted(self._holdings.touched_by(event)):
            self._changes.show("positions", f"{month} {holder}", partial(self._positions, month, holder))

    def _lines(self, event: AwardsInvoiced, lot: Lot) -> Body:
        columns = {
            "crr_id": lot.crr_id,
            "hedge": lot.hedge,
            "source": lot.source,
            "sink": lot.sink,
            "block": lot.block,
            "mw": [_megawatts(power) for power in lot.power],
            "hours": [str(event.hours[block]) for block in lot.block],
            "price": [trimmed(price, PRICE_PLACES) for price in lot.price],
            "amount": [plain(amount) for amount in lot.amount],
            "option_charge": [plain(charge) if charge else "0.00" for charge in lot.option_charge],
        }
        return {"invoice_id": lot.invoice_id, **self._holder(event.month, lot.holder), "columns": columns}

    def _positions(self, month: Month, holder: ParticipantId) -> Body | None:
        net = sorted(item for item in self._holdings.net(month, holder).items() if item[1])
        if not net:
            return None
        columns = {
            name: [product[n] for product, _ in net] for n, name in enumerate(("hedge", "source", "sink", "block"))
        }
        columns["mw"] = [_megawatts(max(power, 0)) for _, power in net]
        columns["oversold_mw"] = [_megawatts(max(-power, 0)) for _, power in net]
        return {**self._holder(month, holder), "columns": columns}

    def _holder(self, month: Month, holder: ParticipantId) -> Body:
        return {"month": month, "participant_id": holder, "counter_party": self._market.counter_party(holder)}


@cache
def _megawatts(power: Power) -> str:
    return trimmed(power, POWER_PLACES)
