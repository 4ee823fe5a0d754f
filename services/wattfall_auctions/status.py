"""Invoice lines, positions and transfers. There are very many, so each document holds a table of them."""

from collections.abc import Sequence
from functools import cache, lru_cache, partial
from itertools import chain

from wattfall_auctions.transfers import Transfer, Transfers, shortfall
from wattfall_core.events.auctions import AwardsInvoiced, Lot, OwnershipChanged, TransferDecided, TransferMoved
from wattfall_core.events.inputs.crrs import TransferRequested
from wattfall_core.holdings import Holdings
from wattfall_core.market import Market
from wattfall_core.model import InvoiceId, ParticipantId
from wattfall_core.money import POWER_PLACES, PRICE_PLACES, Power, Price, plain, trimmed
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import Month


class AuctionsView(State):
    def __init__(self, market: Market, holdings: Holdings, changes: Changes) -> None:
        self._market, self._holdings, self._changes = market, holdings, changes
        self._lots: dict[InvoiceId, list[tuple[AwardsInvoiced, Lot]]] = {}

    @applies
    def _invoiced(self, event: AwardsInvoiced) -> None:
        for lot in event.lots:
            self._lots.setdefault(lot.invoice_id, []).append((event, lot))
            self._changes.show("invoice-lines", lot.invoice_id, partial(self._lines, lot.invoice_id))

    @applies
    def _ownership_changed(self, event: OwnershipChanged) -> None:
        for month, holder in sorted(self._holdings.touched_by(event)):
            self._changes.show("positions", f"{month} {holder}", partial(self._positions, month, holder))

    def _lines(self, invoice_id: InvoiceId) -> Body:
        """A month or a kind of PCRR is a column only where the lines differ in it."""
        lots = self._lots[invoice_id]
        (first, lot), tables = lots[0], [_columns(event, lot) for event, lot in lots]
        columns = tables[0]
        body = {"invoice_id": invoice_id, "auction_id": first.auction_id, **self._holder(first.month, lot.holder)}
        if len(lots) > 1:
            columns = {name: list(chain.from_iterable(it[name] for it in tables)) for name in columns}
            columns["month"] = [event.month for event, lot in lots for _ in lot.crr_id]
            del body["month"]
        if any(lot.pcrrs for _, lot in lots):
            columns["pcrr"] = [it for _, lot in lots for it in ("",) * (len(lot.crr_id) - len(lot.pcrrs)) + lot.pcrrs]
        else:
            body["pcrr"] = ""
        return body | {"columns": columns}

    def _positions(self, month: Month, holder: ParticipantId) -> Body | None:
        net = self._holdings.net(month, holder)
        if not (products := sorted(filter(net.get, net))):
            return None
        columns = dict(zip(("hedge", "source", "sink", "block"), map(list, zip(*products, strict=True)), strict=True))
        powers = list(map(net.__getitem__, products))
        columns["mw"] = [_megawatts(power) if power > 0 else "0" for power in powers]
        columns["oversold_mw"] = [_megawatts(-power) if power < 0 else "0" for power in powers]
        return {**self._holder(month, holder), "columns": columns}

    def _holder(self, month: Month, holder: ParticipantId) -> Body:
        return {"month": month, "participant_id": holder, "counter_party": self._market.counter_party(holder)}


class TransfersView(State):
    def __init__(self, market: Market, transfers: Transfers, changes: Changes) -> None:
        self._market, self._transfers, self._changes = market, transfers, changes

    @applies
    def _changed(self, event: TransferRequested | TransferDecided | TransferMoved) -> None:
        self._changes.show(
            "transfers", event.transfer_id, partial(self._body, self._transfers.by_id[event.transfer_id])
        )

    def _body(self, transfer: Transfer) -> Body:
        asked = transfer.asked
        return {
            "transfer_id": asked.transfer_id,
            "date": str(asked.day),
            "decided": str(transfer.decided or ""),
            "from": asked.giver,
            "to": asked.receiver,
            "counter_party": self._market.counter_party(asked.giver),
            "to_counter_party": self._market.counter_party(asked.receiver),
            **asked.strip.model_dump(include={"hedge", "source", "sink", "block"}),
            "mw": _megawatts(asked.strip.power),
            "rows": [_month_of_transfer(transfer, month) for month in asked.strip.months],
        }


def _columns(event: AwardsInvoiced, lot: Lot) -> dict[str, Sequence[str]]:
    hours = {block: str(count) for block, count in event.hours.items()}
    return {
        "crr_id": lot.crr_id,
        "hedge": lot.hedge,
        "source": lot.source,
        "sink": lot.sink,
        "block": lot.block,
        "mw": list(map(_megawatts, lot.power)),
        "hours": [hours[block] for block in lot.block],
        "price": list(map(_price, lot.price)),
        "amount": list(map(plain, lot.amount)),
        "option_charge": [plain(charge) if charge else "0.00" for charge in lot.option_charge],
    }


def _month_of_transfer(transfer: Transfer, month: Month) -> Body:
    moved = transfer.moved.get(month, 0)
    if month not in transfer.moved:
        state, reason = "refused" if transfer.refusal else "waiting", transfer.refusal
    elif moved < transfer.asked.strip.power:
        state, reason = "held_back", shortfall(transfer, month)
    else:
        state, reason = "done", ""
    return {"month": month, "moved_mw": _megawatts(moved), "state": state, "reason": reason}


@cache
def _megawatts(power: Power) -> str:
    return trimmed(power, POWER_PLACES)


@lru_cache(2**17)  # an award has one price for all its months
def _price(price: Price) -> str:
    return trimmed(price, PRICE_PLACES)
