"""Which bids and offers are taken (Protocols 7.5.2, 7.5.2.3).

A portfolio is one holder's bids and offers under one name. It is taken whole, or refused whole with the code of each
check that it fails. `wattfall clear` makes the checks of single bids too.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain

from wattfall_auctions.bidding.book import Auction, BidBook
from wattfall_auctions.charges import megawatts
from wattfall_auctions.ownership import Outstanding
from wattfall_core.alerts import Alerts
from wattfall_core.bids import Bids, blocks_in
from wattfall_core.events.base import Event
from wattfall_core.events.bidding import Check, PortfolioDecided, Refusal
from wattfall_core.events.inputs.bidding import PortfolioSubmitted
from wattfall_core.events.inputs.crrs import Product
from wattfall_core.grid import Network
from wattfall_core.market import Market
from wattfall_core.model import ParticipantId
from wattfall_core.money import PRICE_PLACES, Price, trimmed
from wattfall_core.networks import Networks
from wattfall_core.problems import BadInput
from wattfall_core.times import Month, local, months

Faults = Iterator[tuple[int, Refusal]]


class Admission:
    """Takes or refuses each portfolio that has come."""

    def __init__(self, market: Market, book: BidBook, networks: Networks, outstanding: Outstanding) -> None:
        self._market, self._book, self._networks, self._outstanding = market, book, networks, outstanding

    def decide(self, alerts: Alerts) -> Iterator[Event]:
        """Decide on each portfolio whose time has come.

        A file that gives no time counts as submitted when the bids open. A record counts as submitted when it comes.
        """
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
        """The first check that a portfolio fails as a whole: its time, its holder, or its count of bids (7.5.2)."""

        def refuse(check: Check, text: str) -> Refusal:
            return Refusal(check=check, text=text)

        market, holder, rules = self._market, portfolio.holder, self._market.parameters
        if auction and auction.notice.cancelled:
            return refuse("bid_window", "The auction was cancelled.")
        if not auction or not auction.terms:
            opens = f"open on {auction.notice.bids_open}" if auction else "have not opened"
            return refuse("bid_window", f"The auction's bids {opens}.")
        if auction.is_closed or self._book.is_late(portfolio):
            received = f" This was received at {local(portfolio.received)}." if portfolio.received else ""
            return refuse("bid_window", f"The auction's bids have closed.{received}")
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
        """The refusals of single bids, by line. The holder's other portfolios have first use of its CRRs."""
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
        """None if it has not come, or its tables do not fit. Then the auction is held at its close."""
        try:
            return self._networks.build(name) if name in self._networks else None
        except BadInput:
            return None


def _summary(portfolio: PortfolioSubmitted, decided: PortfolioDecided) -> str:
    """The text of the alert of a refused portfolio."""
    if decided.refusal:
        return f"{portfolio.source}: {decided.refusal.check}. {decided.refusal.text}"
    line, first = next(iter(decided.faults.items()))
    more = f" The bids report has {len(decided.faults) - 1:,} more." if len(decided.faults) > 1 else ""
    return f"{portfolio.places.source(line)}: {first.check}. {first.text}{more}"


def below_minimum(bids: Bids, minimum: Price) -> Faults:
    """A bid for an option or a flowgate right must be at the minimum price or above (7.7)."""
    for line, (hedge, power, price) in enumerate(zip(bids.hedge, bids.power, bids.price, strict=True)):
        if hedge != "OBL" and power > 0 and price < minimum:
            bid, least = trimmed(price, PRICE_PLACES), trimmed(minimum, PRICE_PLACES)
            text = f"An option or flowgate right is bid at {bid}, and the minimum is ${least} per MWh."
            yield line, Refusal(check="minimum_price", text=text)


def outside_term(bids: Bids, first: Month, last: Month) -> Faults:
    """A bid's months must all be among those that the auction sells."""
    for line, term in enumerate(zip(bids.first_month, bids.last_month, strict=True)):
        if term[0] < first or term[1] > last:
            text = f"It runs from {term[0]} to {term[1]}, and the auction sells from {first} to {last}."
            yield line, Refusal(check="outside_term", text=text)


def off_the_network(bids: Bids, network: Network) -> Faults:
    """A bid's points, or its flowgate, must be in the network."""
    for line, (hedge, *ends) in enumerate(zip(bids.hedge, bids.source, bids.sink, strict=True)):
        known, kind = (network.flowgates, "flowgate") if hedge == "FGR" else (network.points, "point")
        if unknown := [it for it in ends if it not in known]:
            yield line, Refusal(check="unknown_point", text=f"The network has no {kind} {unknown[0]}.")


class Offers:
    """Sets offers against what their holders own, so that no MW is offered twice."""

    def __init__(self, owned: Callable[[Month, ParticipantId], Counter[Product]]) -> None:
        self._owned = owned
        self._left: dict[tuple[Month, ParticipantId], Counter[Product]] = {}

    def not_owned(self, bids: Bids) -> list[tuple[int, Refusal]]:
        """The refusals of offers that their holder lacks the MW for, by line. The others use their MW up."""
        offers = (line for line, power in enumerate(bids.power) if power < 0)
        return [(line, Refusal(check="not_owned", text=text)) for line in offers if (text := self._take(bids, line))]

    def _take(self, bids: Bids, line: int) -> str:
        holder, power, taken = bids.holder[line], -bids.power[line], []
        for month in months(bids.first_month[line], bids.last_month[line]):
            if (left := self._left.get((month, holder))) is None:
                left = self._left[month, holder] = self._owned(month, holder)
            for block in blocks_in(bids.time_of_use[line]):
                product = bids.hedge[line], bids.source[line], bids.sink[line], block
                if left[product] < power:
                    has, offered = megawatts(left[product]), megawatts(power)
                    return f"{holder} has {has} MW of {' '.join(product)} left to offer for {month}, not {offered} MW."
                taken.append((left, product))
        for left, product in taken:
            left[product] -= power
        return ""
