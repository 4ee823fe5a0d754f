"""Transfers between holders: those that wait, and what became of the others."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

from wattfall_core.alerts import Alerts
from wattfall_core.billing import Defaults
from wattfall_core.events.auctions import TransferDecided, TransferMoved
from wattfall_core.events.base import Event
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.events.inputs.crrs import HoldingsListed, Product, TransferRequested
from wattfall_core.events.turns import TurnOpened
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import POWER_PLACES, Power, trimmed
from wattfall_core.state import State, applies
from wattfall_core.times import Month, month_of


@dataclass
class Transfer:
    asked: TransferRequested
    decided: date | None = None
    refusal: str = ""
    moved: dict[Month, Power] = field(default_factory=dict)


class Transfers(State):
    def __init__(self, market: Market) -> None:
        self._market = market
        self.by_id: dict[str, Transfer] = {}
        self.waiting: dict[str, Transfer] = {}
        self.accepted: dict[Month, dict[Product, list[Transfer]]] = {}  # oldest first
        self._refused: dict[str, Month] = {}  # and not made good; with the last month in which that matters
        self._short: set[tuple[str, Month]] = set()
        self._relisted: set[Month] = set()
        self._defaults, self._frozen = Defaults(), set[CounterPartyId]()
        self._unchecked: dict[str, str] = {}  # those of this turn that the controls would have refused, and why

    def parts(self) -> tuple[State, ...]:
        return (self._defaults,)

    def bar_on(self, giver: ParticipantId) -> str:
        """Why its CRRs must stay where its creditors can reach them. Blank if its firm is in good standing."""
        firm = self._market.counter_party(giver)
        return (
            f"{firm} is frozen"
            if firm in self._frozen
            else f"{firm} is in default"
            if firm in self._defaults.defaulters
            else ""
        )

    def may_sell(self, holder: ParticipantId) -> bool:
        """A firm that is only in default may sell in an auction, since what it is paid goes to its debts."""
        return not (self._market.controls.enabled and self._market.counter_party(holder) in self._frozen)

    def in_line(self) -> list[Transfer]:
        return sorted(self.waiting.values(), key=lambda it: (it.asked.day, it.asked.key))

    def warn(self, alerts: Alerts) -> Iterator[Event]:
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
        transfer.decided, transfer.refusal, strip = self._market.today, event.refusal, transfer.asked.strip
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
    lacking = trimmed(transfer.asked.strip.power - transfer.moved[month], POWER_PLACES)
    return (
        f"{transfer.asked.giver} no longer holds {lacking} of the MW that it gave: its invoice is unpaid, it has sold"
        f" them, or its opening holdings were corrected. {transfer.asked.receiver} gets them when it does again."
    )


def _deal(transfer: Transfer) -> tuple[str, str, Product]:
    return transfer.asked.giver, transfer.asked.receiver, transfer.asked.strip.product
