"""Transfers of CRRs between holders (Protocols 9.8(1)). The invoice stays with the holder that bought them.

A transfer is accepted for all its months or for none. Afterwards it moves only the MW that its giver still has, so if
the giver's invoice goes unpaid, the receiver's CRRs are held back too.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial

from wattfall_auctions.charges import megawatts
from wattfall_auctions.ownership import Outstanding
from wattfall_core.alerts import Alerts
from wattfall_core.billing import Defaults
from wattfall_core.events.auctions import (
    Lot,
    LotsRecorded,
    OwnershipChanged,
    TransferDecided,
    TransferMoved,
)
from wattfall_core.events.base import Event
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.crrs import HoldingsListed, Product, TransferRequested
from wattfall_core.events.standing import Standings
from wattfall_core.events.turns import TurnOpened
from wattfall_core.holdings import Holdings
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Power
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import Month, month_of
from wattfall_core.timetable import has_run


@dataclass
class Transfer:
    """A request, its outcome, and the MW that it now moves in each month."""

    asked: TransferRequested
    decided: date | None = None
    refusal: str = ""
    code: str = ""  # of the refusal
    moved: dict[Month, Power] = field(default_factory=dict)


class Transfers(State):
    """Every transfer, and which firms are frozen, in default or out of the market."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self.by_id: dict[str, Transfer] = {}
        self.waiting: dict[str, Transfer] = {}
        self.accepted: dict[Month, dict[Product, list[Transfer]]] = {}  # oldest first
        self._refused: dict[str, Month] = {}  # and not made good; with the last month in which that matters
        self._short: set[tuple[str, Month]] = set()
        self._relisted: set[Month] = set()
        self._defaults, self._frozen = Defaults(), set[CounterPartyId]()
        self.standings = Standings()
        self._unchecked: dict[str, str] = {}  # those of this turn that the controls would have refused, and why

    def parts(self) -> tuple[State, ...]:
        return self._defaults, self.standings

    def bar_on(self, giver: ParticipantId) -> str:
        """Why a holder's CRRs must stay where its creditors can reach them. Blank if its firm is in good standing."""
        firm = self._market.counter_party(giver)
        if firm in self._frozen:
            return f"{firm} is frozen"
        is_in_default = firm in self._defaults.defaulters or self.standings[firm].standing == "default"
        return f"{firm} is in default" if is_in_default else ""

    def may_sell(self, holder: ParticipantId) -> bool:
        """Whether a holder may sell in an auction. One in default may, since what it is paid goes to its debts."""
        return not (self._market.controls.enabled and self._market.counter_party(holder) in self._frozen)

    def in_line(self) -> list[Transfer]:
        return sorted(self.waiting.values(), key=lambda it: (it.asked.day, it.asked.key))

    def raise_alerts(self, alerts: Alerts) -> Iterator[Event]:
        """Alert of refused and held-back transfers until their months end, and of those that skipped a control."""
        if not self.by_id:
            return
        for key, bar in self._unchecked.items():
            yield from alerts.sound(
                "transfer_unchecked", key, f"{bar}, and gave CRRs away. The controls would refuse that."
            )
        now = month_of(self._market.today)
        refused = {key: self.by_id[key].refusal for key, last in sorted(self._refused.items()) if last >= now}
        yield from alerts.exactly("transfer_refused", refused)
        short = {f"{key} {it}": shortfall(self.by_id[key], it) for key, it in sorted(self._short) if it >= now}
        yield from alerts.exactly("transfer_held_back", short)
        text = (
            "This month's holdings list came after transfers, which apply on top of it. If it already shows them, they"
            " count twice: give the list as it was before them."
        )
        yield from alerts.exactly("holdings_after_transfers", {it: text for it in sorted(self._relisted) if it >= now})

    @applies
    def _turn_opened(self, event: TurnOpened) -> None:
        self._unchecked = {}

    @applies
    def _frozen_or_not(self, event: DecisionCarriedOut) -> None:
        if (action := event.decision.action) in ("freeze", "unfreeze"):
            (self._frozen.add if action == "freeze" else self._frozen.discard)(event.decision.subject)

    @applies
    def _listed(self, event: HoldingsListed) -> None:
        if event.month in self.accepted:
            self._relisted.add(event.month)

    @applies
    def _requested(self, event: TransferRequested) -> None:
        self.by_id[event.transfer_id] = self.waiting[event.transfer_id] = Transfer(event)

    @applies
    def _decided(self, event: TransferDecided) -> None:
        transfer = self.waiting.pop(event.transfer_id)
        transfer.decided, strip = self._market.today, transfer.asked.strip
        transfer.refusal, transfer.code = event.refusal, event.code
        if event.refusal:
            self._refused[event.transfer_id] = max(strip.last_month, month_of(self._market.today))
            return
        if bar := self.bar_on(transfer.asked.giver):
            self._unchecked[event.transfer_id] = bar
        for month in strip.months:
            self.accepted.setdefault(month, {}).setdefault(strip.product, []).append(transfer)
        self._refused = {key: last for key, last in self._refused.items() if _deal(self.by_id[key]) != _deal(transfer)}

    @applies
    def _moved(self, event: TransferMoved) -> None:
        transfer = self.by_id[event.transfer_id]
        transfer.moved[event.month] = event.power
        is_short = event.power < transfer.asked.strip.power
        (self._short.add if is_short else self._short.discard)((event.transfer_id, event.month))


def shortfall(transfer: Transfer, month: Month) -> str:
    """Why a transfer moves fewer MW in a month than it gave."""
    lacking = megawatts(transfer.asked.strip.power - transfer.moved[month])
    return (
        f"{transfer.asked.giver} no longer holds {lacking} of the MW that it gave: its invoice is unpaid, it has sold"
        f" them, or its opening holdings were corrected. {transfer.asked.receiver} gets them when it does again."
    )


def _deal(transfer: Transfer) -> tuple[str, str, Product]:
    """What a refused transfer shares with one that makes it good, and so clears its alert."""
    return transfer.asked.giver, transfer.asked.receiver, transfer.asked.strip.product


def decide_transfers(market: Market, transfers: Transfers, outstanding: Outstanding) -> Iterator[Event]:
    """Accept or refuse each waiting transfer, by date and id, once the day's auction invoices are issued.

    One may need the MW that a later one brings, so none is refused while any can still be accepted.
    """
    if not transfers.waiting:
        return
    if market.calendar.is_business_day(market.today) and not has_run(market, market.today, "opening"):
        return
    decision = partial(_decision, market, transfers, outstanding)
    before = 0
    while before != len(transfers.waiting):
        before = len(transfers.waiting)
        for transfer in transfers.in_line():
            if not (decided := decision(transfer.asked)).refusal:
                yield decided
                for month in transfer.asked.strip.months:
                    yield from _move(transfer, month, transfer.asked.strip.power)
    for transfer in transfers.in_line():
        yield decision(transfer.asked)


def _decision(
    market: Market, transfers: Transfers, outstanding: Outstanding, asked: TransferRequested
) -> TransferDecided:
    """The rule: the giver must hold the MW in every month, unsold, and under the controls be in good standing."""
    strip, giver = asked.strip, asked.giver
    decided = partial(TransferDecided, transfer_id=asked.key)
    if market.controls.enabled and (bar := transfers.bar_on(giver)):
        return decided(code="giver_barred", refusal=f"{bar}, so {giver} cannot give CRRs away.")
    if transfers.standings.has_ended(firm := market.counter_party(asked.receiver)):
        return decided(code="receiver_ended", refusal=f"{firm} has left the market, so it cannot be given CRRs.")
    if strip.first_month < month_of(market.today):
        return decided(code="month_ended", refusal=f"{strip.first_month} has ended, so its CRRs cannot be transferred.")
    for month in strip.months:
        held, sold = outstanding.held(month, giver)[strip.product], outstanding.sold(month, giver)[strip.product]
        if held - sold < strip.power:
            has = f"{giver} holds {megawatts(held)} MW of {' '.join(strip.product)} for {month}"
            less = f" and has sold {megawatts(sold)} MW in an auction" if sold else ""
            return decided(code="not_owned", refusal=f"{has}{less}, so it cannot give {megawatts(strip.power)} MW.")
    return decided()


def follow_positions(transfers: Transfers, holdings: Holdings, change: OwnershipChanged) -> Iterator[Event]:
    """Cut back the transfers whose givers have lost the MW, and restore those whose givers have them again."""
    touched = holdings.touched_by(change) if transfers.accepted else set()
    for month in sorted({month for month, _ in touched}):
        for chain in transfers.accepted.get(month, {}).values():
            if any((month, it.asked.giver) in touched for it in chain):
                yield from _replay(chain, month, holdings)


def _replay(chain: Sequence[Transfer], month: Month, holdings: Holdings) -> Iterator[Event]:
    """Work out one product's transfers again, oldest first, from the positions that there would be without them."""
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
    """Replace the lots that a transfer has in a month with lots of this many MW."""
    old, new = _sides(transfer.asked, month, transfer.moved.get(month, 0)), _sides(transfer.asked, month, power)
    if new:
        yield LotsRecorded(month=month, lots=new)
    yield TransferMoved(transfer_id=transfer.asked.key, month=month, power=power)
    yield OwnershipChanged(counted=tuple(it.key for it in new), held_back=tuple(it.key for it in old))


def _sides(asked: TransferRequested, month: Month, power: Power) -> tuple[Lot, ...]:
    """The giver's lot, which is negative, and the receiver's."""

    def side(holder: ParticipantId, change: Power) -> Lot:
        return Lot(
            lot_id=f"transfer-{asked.key}.{holder} {month} {megawatts(change)} MW",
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


class TransfersView(State):
    """The transfers report."""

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
            "mw": megawatts(asked.strip.power),
            "rows": [_month_of_transfer(transfer, month) for month in asked.strip.months],
        }


def _month_of_transfer(transfer: Transfer, month: Month) -> Body:
    moved = transfer.moved.get(month, 0)
    if month not in transfer.moved:
        state, reason = "refused" if transfer.refusal else "waiting", transfer.refusal
    elif moved < transfer.asked.strip.power:
        state, reason = "held_back", shortfall(transfer, month)
    else:
        state, reason = "done", ""
    return {"month": month, "moved_mw": megawatts(moved), "state": state, "reason": reason, "code": transfer.code}
