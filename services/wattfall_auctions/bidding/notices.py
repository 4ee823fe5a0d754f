"""What bidders are told beforehand: each holder's allowance, and the auction's terms (Protocols 7.5.2(2), 7.7(a))."""

from collections import Counter
from collections.abc import Iterator

from wattfall_auctions.bidding.book import BidBook
from wattfall_core.bids import Terms
from wattfall_core.events.base import Event
from wattfall_core.events.bidding import AllowanceSet, BiddingOpened
from wattfall_core.events.inputs.bidding import AuctionAnnounced
from wattfall_core.market import Market
from wattfall_core.times import DAY


def give_notice(market: Market, book: BidBook) -> Iterator[Event]:
    for auction in book.running():
        notice, told = auction.notice, auction.allowance
        if not told or (told.bids_open, told.bids_close) != (notice.bids_open, notice.bids_close):
            yield AllowanceSet(
                auction_id=notice.auction_id,
                allowance=told.allowance if told else _even_share(market),
                bids_open=notice.bids_open,
                bids_close=notice.bids_close,
            )
        if not auction.terms and market.today >= notice.bids_open:
            yield BiddingOpened(auction_id=notice.auction_id, terms=_terms(book, notice))


def _even_share(market: Market) -> int:
    rules = market.parameters
    firms = Counter(it.counter_party for it in market.participants.values() if it.role == "crrah")
    holders = sum(min(count, rules.holders_per_counter_party) for count in firms.values())
    return min(rules.bids_per_holder, rules.bids_per_auction // max(1, holders))


def _terms(book: BidBook, notice: AuctionAnnounced) -> Terms:
    """A change counts only if bidders had their notice of it."""
    rules = book.in_force(notice.bids_open)
    days = rules.monthly_credit_notice_days if notice.kind == "monthly" else rules.long_term_credit_notice_days
    credit = book.in_force(notice.bids_open - days * DAY)
    return Terms(
        minimum_price=book.in_force(notice.bids_open - rules.minimum_price_notice_days * DAY).minimum_option_price,
        credit_method=credit.bid_credit_method,
        adder=credit.obligation_credit_adder,
        multiplier=credit.obligation_credit_multiplier,
    )
