"""The needs and defaulters that payments last announced."""

from wattfall.events.payments import DefaultsChanged, Need
from wattfall.model import CounterPartyId
from wattfall.state import State, applies


class Defaults(State):
    def __init__(self) -> None:
        self.needs: tuple[Need, ...] = ()
        self.defaulters: tuple[CounterPartyId, ...] = ()

    @applies
    def _changed(self, event: DefaultsChanged) -> None:
        self.needs, self.defaulters = event.needs, event.defaulters
