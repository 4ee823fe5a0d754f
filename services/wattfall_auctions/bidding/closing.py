"""The close of bids, in two steps: credit answers the first, and the second clears (Protocols 7.5.2(2), 7.5.5.3)."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import date

from wattfall_auctions.bidding.book import Auction, BidBook
from wattfall_auctions.bidding.checks import Offers
from wattfall_auctions.bidding.results import awards_of, options_bid, revenue_of
from wattfall_auctions.outstanding import Outstanding
from wattfall_core.alerts import Alerts
from wattfall_core.bids import Bids, Clearing, CreditLimits, joined
from wattfall_core.events.base import Event
from wattfall_core.events.bidding import (
    AuctionCleared,
    AuctionCreditSet,
    BiddingClosed,
    BidLimitExceeded,
    BidsEntered,
    Refusal,
    ResultsPosted,
)
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import PRICE_PLACES
from wattfall_core.networks import Networks
from wattfall_core.problems import BadInput
from wattfall_core.times import month_of, months

_RETRY = "It is tried again on each business day, until its first month begins."
_ANY_CREDIT = 10**PRICE_PLACES  # asked of a barred firm, which has none, for a purchase that would take none


class Closing:
    def __init__(self, market: Market, book: BidBook, networks: Networks, outstanding: Outstanding) -> None:
        self._market, self._book, self._networks, self._outstanding = market, book, networks, outstanding

    def close(self, day: date, may_sell: Callable[[ParticipantId], bool], alerts: Alerts) -> Iterator[Event]:
        offers = Offers(self._outstanding.free)
        for auction in self._book.running():
            auction_id, network = auction.notice.auction_id, auction.notice.network
            if self._market.closing[auction_id] > day:
                continue
            if not auction.is_closed:
                yield self._close_or_extend(auction)
            elif (month := auction.notice.first_month) <= month_of(self._market.today):
                text = f"{month} has begun, and bidders would pay for hours that have passed. Cancel its notice."
                yield from alerts.sound("auction_held", auction_id, text)
                continue
            if auction.is_closed and network in self._networks:
                yield _entry(auction, offers, may_sell)
            elif auction.is_closed:
                yield from alerts.sound("auction_held", auction_id, f"The network {network} has not come. {_RETRY}")

    def clear(self, answers: Iterable[AuctionCreditSet], alerts: Alerts) -> Iterator[Event]:
        from wattfall_auctions.solver import ClearingFailed  # HiGHS is slow to import

        spent = Counter[CounterPartyId]()  # by today's earlier auctions, which exposure does not count yet
        for credit in answers:
            auction = self._book.auctions[credit.auction_id]
            assert auction.entered
            bids, auction_id = auction.entered.bids, credit.auction_id
            try:
                clearing = self._solved(auction, bids, credit, spent)
            except (ClearingFailed, BadInput) as failure:
                why = f"{failure.problems[0]}." if isinstance(failure, BadInput) else failure
                yield from alerts.sound("auction_held", auction_id, f"{why} {_RETRY}")
                continue
            spent.update({firm: it.used for firm, it in clearing.credit.items()})
            awards, won_by = awards_of(bids, clearing, f"{auction_id}-")
            yield AuctionCleared(
                auction_id=auction_id,
                kind=auction.notice.kind,
                completed=self._market.today,
                minimum_price=auction.entered.terms.minimum_price,
                clearing=clearing,
                awards=awards,
                won_by=won_by,
                options_bid=options_bid(bids),
            )
            counts = {"bids": len(bids.bid_id), "awards": len(won_by)}
            yield ResultsPosted(auction_id=auction_id, revenue=revenue_of(awards), **counts)

    def _close_or_extend(self, auction: Auction) -> Event:
        assert auction.allowance
        market, auction_id, allowance = self._market, auction.notice.auction_id, auction.allowance.allowance
        counts, limit = auction.counts(), market.parameters.bids_per_auction
        if counts.total() > limit and not auction.exceeded:
            deadline = market.calendar.business_days_after(market.today, 1)
            return BidLimitExceeded(
                auction_id=auction_id, count=counts.total(), limit=limit, allowance=allowance, deadline=deadline
            )
        text = "{} still had {:,} bids and offers at the deadline, and its allowance was {:,}."
        over = {
            holder: Refusal(check="over_allowance", text=text.format(holder, count, allowance))
            for holder, count in sorted(counts.items())
            if auction.exceeded and count > allowance
        }
        return BiddingClosed(auction_id=auction_id, left_out=over)

    def _solved(self, auction: Auction, bids: Bids, credit: AuctionCreditSet, spent: Counter[str]) -> Clearing:
        from wattfall_auctions.solver import clear

        notice = auction.notice
        limits = {
            firm: max(0, min(available - spent[firm], credit.chosen.get(firm, available)))
            for firm, available in credit.available.items()
        }
        held = [it for month in months(notice.first_month, notice.last_month) for it in self._outstanding.strips(month)]
        firms = [self._market.counter_party(it) for it in bids.holder]
        requirement = [
            max(it, _ANY_CREDIT) if power > 0 and firm in credit.barred else it
            for it, power, firm in zip(credit.requirement, bids.power, firms, strict=True)
        ]
        network = self._networks.build(notice.network)
        return clear(network, bids, held, notice.capacity_percent, CreditLimits(firms, requirement, limits))


def _entry(auction: Auction, offers: Offers, may_sell: Callable[[ParticipantId], bool]) -> BidsEntered:
    """Offers are checked again, since a transfer, a short-pay or a freeze may have taken their CRRs."""
    assert auction.terms
    standing = (it for _, it in sorted(auction.portfolios.items()) if it.holder not in auction.left_out)
    bids = joined([it.bids.model_copy(update={"bid_id": it.bid_ids}) for it in standing])
    gone = dict(offers.not_owned(bids))
    for line, (holder, power) in enumerate(zip(bids.holder, bids.power, strict=True)):
        if power < 0 and not may_sell(holder):
            gone[line] = Refusal(check="frozen", text=f"The firm of {holder} is frozen, so it cannot sell CRRs.")
    columns = {name: [it for line, it in enumerate(column) if line not in gone] for name, column in bids}
    return BidsEntered(
        auction_id=auction.notice.auction_id,
        terms=auction.terms,
        bids=Bids.model_validate(columns),
        left_out={bids.bid_id[line]: refusal for line, refusal in gone.items()},
    )
