"""The needs and defaulters that payments last announced."""

from wattfall_core.events.payments import DefaultsChanged, Need
from wattfall_core.model import CounterPartyId
from wattfall_core.state import State, applies


class Defaults(State):
    def __init__(self) -> None:
        self.needs: tuple[Need, ...] = ()
        self.defaulters: tuple[CounterPartyId, ...] = ()

    @applies
    def _changed(self, event: DefaultsChanged) -> None:
        self.needs, self.defaulters = event.needs, event.defaulters
