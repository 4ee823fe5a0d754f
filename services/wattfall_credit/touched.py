"""Whom a change has touched."""

from collections.abc import Iterable

from wattfall_core.model import CounterPartyId


class Touched:
    """The firms that are to be assessed, shown and itemised again. One too many costs work, and changes nothing."""

    def __init__(self) -> None:
        self.to_assess: set[CounterPartyId] = set()
        self.to_show: set[CounterPartyId] = set()
        self.to_itemise: set[CounterPartyId] = set()

    def standing(self, firm: CounterPartyId) -> None:
        self.to_assess.add(firm)
        self.to_show.add(firm)

    def crrs(self, firms: Iterable[CounterPartyId]) -> None:
        firms = set(firms)
        self.to_assess |= firms
        self.to_show |= firms
        self.to_itemise |= firms
