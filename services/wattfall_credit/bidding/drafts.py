"""The bids that a firm means to send to an auction that is run elsewhere. Only its desk screens them."""

from wattfall_core.events.inputs.bidding import BidsDrafted, PortfolioSubmitted
from wattfall_core.state import State, applies


class DraftBids(State):
    """The portfolios that the firm's folder last held. They lock nothing."""

    def __init__(self) -> None:
        self.portfolios: tuple[PortfolioSubmitted, ...] = ()

    @applies
    def _drafted(self, event: BidsDrafted) -> None:
        self.portfolios = event.portfolios
