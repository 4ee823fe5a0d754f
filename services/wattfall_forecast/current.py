"""The other services as the journal has left them, from which each projection starts."""

from collections.abc import Sequence

from wattfall_auctions.forward import AuctionsForward
from wattfall_balancing.forward import BalancingForward
from wattfall_core.billing import Defaults
from wattfall_core.market import Market
from wattfall_core.state import State
from wattfall_payments.forward import PaymentsForward
from wattfall_uplift.forward import UpliftForward


class CurrentState:
    """Apply each of the journal's events to `states`."""

    def __init__(self, market: Market) -> None:
        self.market, self.defaults = market, Defaults()
        self.payments = PaymentsForward(market)
        self.balancing = BalancingForward(market)
        self.uplift = UpliftForward(market)
        self.auctions = AuctionsForward(market)

    def states(self) -> Sequence[State]:
        played = *self.payments.states(), *self.balancing.states(), *self.uplift.states()
        return self.defaults, *played, *self.auctions.states()
