"""A transfer moves only MW that its giver has, on its day and afterwards. The invoice stays (Protocols 9.8(1))."""

from collections import Counter
from collections.abc import Iterator, Sequence

from wattfall_auctions.outstanding import Outstanding
from wattfall_auctions.transfers import Transfer, Transfers
from wattfall_core.events.auctions import Lot, LotsRecorded, OwnershipChanged, TransferDecided, TransferMoved
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.crrs import TransferRequested
from wattfall_core.holdings import Holdings
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId
from wattfall_core.money import POWER_PLACES, Power, trimmed
from wattfall_core.times import Month, month_of
from wattfall_core.timetable import has_run


def decide_transfers(market: Market, transfers: Transfers, outstanding: Outstanding) -> Iterator[Event]:
    """After the day's auction invoices, by date and id. One that needs the MW of another waits for it."""
    if not transfers.waiting or (
        market.calendar.is_business_day(market.today) and not has_run(market, market.today, "opening")
    ):
        return

    def refusal(asked: TransferRequested) -> str:
        strip, giver = asked.strip, asked.giver
        if market.controls.enabled and (bar := transfers.bar_on(giver)):
            return f"{bar}, so {giver} cannot give CRRs away."
        if strip.first_month < month_of(market.today):
            return f"{strip.first_month} has ended, so its CRRs cannot be transferred."
        for month in strip.months:
            held, sold = outstanding.held(month, giver)[strip.product], outstanding.sold(month, giver)[strip.product]
            if held - sold < strip.power:
                has = f"{giver} holds {trimmed(held, POWER_PLACES)} MW of {' '.join(strip.product)} for {month}"
                less = f" and has sold {trimmed(sold, POWER_PLACES)} MW in an auction" if sold else ""
                return f"{has}{less}, so it cannot give {trimmed(strip.power, POWER_PLACES)} MW."
        return ""

    before = 0
    while before != len(transfers.waiting):
        before = len(transfers.waiting)
        for transfer in transfers.in_line():
            if not refusal(transfer.asked):
                yield TransferDecided(transfer_id=transfer.asked.key)
                for month in transfer.asked.strip.months:
                    yield from _move(transfer, month, transfer.asked.strip.power)
    for transfer in transfers.in_line():
        yield TransferDecided(transfer_id=transfer.asked.key, refusal=refusal(transfer.asked))


def follow_positions(transfers: Transfers, holdings: Holdings, change: OwnershipChanged) -> Iterator[Event]:
    """Cut back the transfers whose givers have lost the MW, and restore those whose givers have them again."""
    touched = holdings.touched_by(change) if transfers.accepted else set()
    for month in sorted({month for month, _ in touched}):
        for chain in transfers.accepted.get(month, {}).values():
            if any((month, it.asked.giver) in touched for it in chain):
                yield from _replay(chain, month, holdings)


def _replay(chain: Sequence[Transfer], month: Month, holdings: Holdings) -> Iterator[Event]:
    """One product's transfers, oldest first, from the positions that there would be without them."""
    product, givers = chain[0].asked.strip.product, {it.asked.giver for it in chain}
    held = Counter({giver: holdings.net(month, giver).get(product, 0) for giver in givers})
    for transfer in chain:
        held[transfer.asked.giver] += transfer.moved[month]
        held[transfer.asked.receiver] -= transfer.moved[month]
    for transfer in chain:
        power = max(0, min(transfer.asked.strip.power, held[transfer.asked.giver]))
        held[transfer.asked.giver] -= power
        held[transfer.asked.receiver] += power
        if power != transfer.moved[month]:
            yield from _move(transfer, month, power)


def _move(transfer: Transfer, month: Month, power: Power) -> Iterator[Event]:
    old, new = _sides(transfer.asked, month, transfer.moved.get(month, 0)), _sides(transfer.asked, month, power)
    if new:
        yield LotsRecorded(month=month, lots=new)
    yield TransferMoved(transfer_id=transfer.asked.key, month=month, power=power)
    yield OwnershipChanged(counted=tuple(it.key for it in new), held_back=tuple(it.key for it in old))


def _sides(asked: TransferRequested, month: Month, power: Power) -> tuple[Lot, ...]:
    def side(holder: ParticipantId, change: Power) -> Lot:
        return Lot(
            lot_id=f"transfer-{asked.key}.{holder} {month} {trimmed(change, POWER_PLACES)} MW",
            holder=holder,
            crr_id=(asked.key,),
            hedge=(asked.strip.hedge,),
            source=(asked.strip.source,),
            sink=(asked.strip.sink,),
            block=(asked.strip.block,),
            power=(change,),
            price=(0,),
        )

    return (side(asked.giver, -power), side(asked.receiver, power)) if power else ()
