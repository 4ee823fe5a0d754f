"""What credit knows of the auctions that are run here: the bids that stand, and the limits that bidders have set."""

from dataclasses import dataclass, field

from wattfall_core.bids import Bids, Terms, joined
from wattfall_core.events.auctions import AuctionInvoiced
from wattfall_core.events.bidding import BiddingClosed, BiddingOpened, PortfolioDecided, ResultsPosted
from wattfall_core.events.inputs.bidding import AuctionAnnounced, CreditLimitChosen, PortfolioSubmitted
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents
from wattfall_core.state import State, applies


@dataclass(slots=True)
class Bidding:
    """One auction, from its notice until it is invoiced or cancelled."""

    terms: Terms | None = None  # from when its bids open
    is_closed: bool = False
    portfolios: dict[CounterPartyId, dict[str, PortfolioSubmitted]] = field(default_factory=dict)

    def bids_of(self, *firms: CounterPartyId) -> Bids:
        """The firms' standing bids, each under its full id."""
        standing = (it for firm in firms for _, it in sorted(self.portfolios.get(firm, {}).items()))
        return joined([it.bids.model_copy(update={"bid_id": it.bid_ids}) for it in standing])


class StandingBids(State):
    """Follows the decisions of the auctions service, and judges nothing itself."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self.auctions: dict[str, Bidding] = {}
        self.undecided: dict[str, PortfolioSubmitted] = {}
        # By auction, which is blank for all auctions, by firm, and by holder, which is blank for the whole firm.
        self._chosen: dict[tuple[str, CounterPartyId, ParticipantId], Cents] = {}

    def chosen(self, auction_id: str, firm: CounterPartyId, holder: ParticipantId = "") -> Cents | None:
        """The limit that a firm, or one of its holders, has set itself in an auction. None if it sets none."""
        return self._chosen.get((auction_id, firm, holder), self._chosen.get(("", firm, holder)))

    @applies
    def _chose(self, event: CreditLimitChosen) -> None:
        key = event.auction_id, event.counter_party, event.participant_id
        if event.credit_limit is None:
            self._chosen.pop(key, None)
        else:
            self._chosen[key] = event.credit_limit

    @applies
    def _announced(self, event: AuctionAnnounced) -> None:
        if event.cancelled:
            self.auctions.pop(event.auction_id, None)
        else:
            self.auctions.setdefault(event.auction_id, Bidding())

    @applies
    def _opened(self, event: BiddingOpened) -> None:
        self.auctions[event.auction_id].terms = event.terms

    @applies
    def _submitted(self, event: PortfolioSubmitted) -> None:
        self.undecided[event.key] = event

    @applies
    def _decided(self, event: PortfolioDecided) -> None:
        portfolio = self.undecided.pop(event.key)
        if event.is_taken:
            firms = self.auctions[portfolio.auction_id].portfolios
            firms.setdefault(self._market.counter_party(portfolio.holder), {})[portfolio.portfolio_id] = portfolio

    @applies
    def _closed(self, event: BiddingClosed) -> None:
        auction = self.auctions[event.auction_id]
        auction.is_closed = True
        for firm, own in auction.portfolios.items():
            auction.portfolios[firm] = {name: it for name, it in own.items() if it.holder not in event.left_out}

    @applies
    def _posted(self, event: ResultsPosted) -> None:
        self.auctions[event.auction_id].portfolios = {}

    @applies
    def _invoiced(self, event: AuctionInvoiced) -> None:
        self.auctions.pop(event.auction_id, None)
