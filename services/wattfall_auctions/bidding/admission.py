"""Takes a portfolio whole, or refuses it whole and names each check that it fails (Protocols 7.5.2)."""

from collections.abc import Iterator
from itertools import chain

from wattfall_auctions.bidding.book import Auction, BidBook
from wattfall_auctions.bidding.checks import Offers, below_minimum, off_the_network, outside_term
from wattfall_auctions.outstanding import Outstanding
from wattfall_core.alerts import Alerts
from wattfall_core.events.base import Event
from wattfall_core.events.bidding import Check, PortfolioDecided, Refusal
from wattfall_core.events.inputs.bidding import PortfolioSubmitted
from wattfall_core.grid import Network
from wattfall_core.market import Market
from wattfall_core.networks import Networks
from wattfall_core.problems import BadInput
from wattfall_core.times import local


class Admission:
    def __init__(self, market: Market, book: BidBook, networks: Networks, outstanding: Outstanding) -> None:
        self._market, self._book, self._networks, self._outstanding = market, book, networks, outstanding

    def decide(self, alerts: Alerts) -> Iterator[Event]:
        """A file that gives no time is submitted when the bids open. A record is submitted as it comes."""
        networks: dict[str, Network | None] = {}
        for portfolio in list(self._book.undecided.values()):
            auction = self._book.auctions.get(portfolio.auction_id)
            is_early = not auction or not (auction.terms or auction.is_over)
            if is_early and not (portfolio.submitted or portfolio.source.is_record):
                continue
            if refusal := self._refusal(portfolio, auction):
                decided = PortfolioDecided(key=portfolio.key, refusal=refusal)
            else:
                assert auction
                if (name := auction.notice.network) not in networks:
                    networks[name] = self._network(name)
                decided = PortfolioDecided(key=portfolio.key, faults=self._faults(portfolio, auction, networks[name]))
            yield decided
            if decided.is_taken:
                yield from alerts.clear("bids_refused", portfolio.portfolio_id)
            elif not (auction and auction.notice.cancelled):
                yield from alerts.sound("bids_refused", portfolio.portfolio_id, _summary(portfolio, decided))

    def _refusal(self, portfolio: PortfolioSubmitted, auction: Auction | None) -> Refusal | None:
        def refuse(check: Check, text: str) -> Refusal:
            return Refusal(check=check, text=text)

        market, holder, rules = self._market, portfolio.holder, self._market.parameters
        if auction and auction.notice.cancelled:
            return refuse("bid_window", "The auction was cancelled.")
        if not auction or not auction.terms:
            opens = f"open on {auction.notice.bids_open}" if auction else "have not opened"
            return refuse("bid_window", f"The auction's bids {opens}.")
        if auction.is_closed or self._book.is_late(portfolio):
            return refuse("bid_window", "The auction's bids have closed.")
        if (time := portfolio.submitted) and time < (latest := auction.latest.get(portfolio.portfolio_id, time)):
            return refuse("superseded", f"A later version was submitted at {local(latest)}, and stands.")
        if market.participants[holder].role != "crrah":
            return refuse("not_account_holder", f"{holder} is a QSE, and only a CRR account holder may bid.")

        counts, replaced = auction.counts(), auction.portfolios.get(portfolio.portfolio_id)
        count = counts[holder] + len(portfolio.bids.bid_id) - (len(replaced.bids.bid_id) if replaced else 0)
        if count <= counts[holder]:
            return None
        firm = market.counter_party(holder)
        others = sorted(it for it in +counts if it != holder and market.counter_party(it) == firm)
        if len(others) >= rules.holders_per_counter_party:
            text = f"{firm} already bids through {', '.join(others)}, and may use {rules.holders_per_counter_party}."
            return refuse("holders_per_counter_party", text)
        if count > rules.bids_per_holder:
            text = f"{holder} would have {count:,} bids and offers, and may have {rules.bids_per_holder:,}."
            return refuse("bids_per_holder", text)
        if auction.exceeded:
            text = f"The auction is over its limit, so {holder} may not go from {counts[holder]:,} bids to {count:,}."
            return refuse("over_allowance", text)
        return None

    def _faults(self, portfolio: PortfolioSubmitted, auction: Auction, network: Network | None) -> dict[int, Refusal]:
        assert auction.terms
        bids, offers = portfolio.bids, Offers(self._outstanding.free)
        if min(bids.power, default=0) < 0:
            for other in (it for running in self._book.running() for it in running.portfolios.values()):
                if other.holder == portfolio.holder and other.portfolio_id != portfolio.portfolio_id:
                    offers.not_owned(other.bids)
        faults = chain(
            offers.not_owned(bids),
            off_the_network(bids, network) if network else (),
            outside_term(bids, auction.notice.first_month, auction.notice.last_month),
            below_minimum(bids, auction.terms.minimum_price),
        )
        return dict(sorted(dict(faults).items()))

    def _network(self, name: str) -> Network | None:
        """It may come after the bids. One whose tables do not fit holds the auction when they close."""
        try:
            return self._networks.build(name) if name in self._networks else None
        except BadInput:
            return None


def _summary(portfolio: PortfolioSubmitted, decided: PortfolioDecided) -> str:
    if decided.refusal:
        return f"{portfolio.source}: {decided.refusal.check}. {decided.refusal.text}"
    line, first = next(iter(decided.faults.items()))
    more = f" The bids report has {len(decided.faults) - 1:,} more." if len(decided.faults) > 1 else ""
    return f"{portfolio.places.source(line)}: {first.check}. {first.text}{more}"
