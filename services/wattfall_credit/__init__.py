"""Credit owns price history, FCE, DIE and each counter-party's credit position.

Consumes prices, awards, ownership, what payments records, and the forecast. Emits ExposureAssessed.
"""

from collections.abc import Iterator, Sequence

from wattfall.events.base import Event
from wattfall.events.credit import ExposureAssessed
from wattfall.holdings import Holdings
from wattfall.prices import Prices
from wattfall.service import Service
from wattfall.state import State
from wattfall_credit.fce import Fce
from wattfall_credit.history import History
from wattfall_credit.position import credit_position
from wattfall_credit.standing import Standings
from wattfall_credit.status import CreditView


class Credit(Service):
    name = "credit"

    def __init__(self) -> None:
        super().__init__()
        self.prices, self.holdings, self.standings = Prices(), Holdings(), Standings(self.market)
        self.history = History(self.market, self.prices)
        self.fce = Fce(self.market, self.holdings, self.history)
        self.view = CreditView(self.market, self.standings, self.fce, self.changes)

    def states(self) -> Sequence[State]:
        return self.prices, self.holdings, self.history, self.fce, self.standings, self.view

    def decide(self, news: Sequence[Event]) -> Iterator[Event]:
        rules, changed = self.market.parameters, {}
        for firm in sorted(self.fce.take_touched() | self.standings.take_touched()):
            exposure = credit_position(rules, self.fce.of(firm), self.standings[firm])
            if exposure != self.view.exposures.get(firm):
                changed[firm] = exposure
        if changed:
            yield ExposureAssessed(exposures=changed)
