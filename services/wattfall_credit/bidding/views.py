"""What a bidder reads before bids close: its limit, what its bids will lock, and each bid's part in that."""

from collections.abc import Iterable
from datetime import date
from functools import partial
from typing import NamedTuple

from wattfall_core.bids import Bids, credit_id, lines_by, only
from wattfall_core.events.auctions import AuctionInvoiced, AwardsInvoiced, HoldingsOpened, LotsRecorded
from wattfall_core.events.bidding import BiddingClosed, BiddingOpened, CreditLocked, Lock, PortfolioDecided
from wattfall_core.events.credit import ExposureAssessed
from wattfall_core.events.inputs.bidding import AuctionAnnounced, CreditLimitChosen
from wattfall_core.events.inputs.credit import PricesExcluded
from wattfall_core.events.inputs.market import PointListed
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents, plain
from wattfall_core.parameters import Parameters
from wattfall_core.service import explains
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.trace import Trace, figure
from wattfall_credit.assessment import AsOf
from wattfall_credit.bidding.limits import AuctionCredit
from wattfall_credit.bidding.screening import PathPrices, screen
from wattfall_credit.events import AddersPublished, CreditProfiled, FigureStated, LoadZonesListed

_MOST_BIDS = 10  # that an explanation names
_SCREENING = "Σ over each product and month of its costliest price's requirement × the MWh that would win there"


class _Screened(NamedTuple):
    """A firm's standing bids in one auction, screened together and for each holder."""

    total: Cents
    parts: dict[str, Cents]  # by bid
    holders: dict[ParticipantId, Cents]
    versions: list[str]  # of the portfolios


class BiddingCreditView(State):
    """The `bidding-credit` and `bid-screening` reports. It applies an event before `StandingBids` does.

    Nothing is recorded until the close, so a firm's bids are screened when its documents are made. The result is kept
    until its bids or the prices change, since its exposure changes far more often.
    """

    def __init__(self, market: Market, as_of: AsOf, credit: AuctionCredit, changes: Changes) -> None:
        self._market, self._as_of, self._credit, self._changes = market, as_of, credit, changes
        self._auctions = credit.book.auctions
        self._screened: dict[tuple[str, CounterPartyId], _Screened] = {}
        self._shown_as_of: tuple[date, Parameters | None] | None = None  # None if prices may have changed since
        self._with_new_figures: set[CounterPartyId] = set()

    @applies
    def _auction_moved(self, event: AuctionAnnounced | BiddingOpened | BiddingClosed | AuctionInvoiced) -> None:
        if isinstance(event, AuctionAnnounced) or event.auction_id in self._auctions:
            self._show([event.auction_id], self._market.members, afresh=True)

    @applies
    def _decided(self, event: PortfolioDecided) -> None:
        if event.is_taken:
            portfolio = self._credit.book.undecided[event.key]
            self._show([portfolio.auction_id], [self._market.counter_party(portfolio.holder)], afresh=True)

    @applies
    def _chose(self, event: CreditLimitChosen) -> None:
        self._show(self._auctions, [event.counter_party])

    @applies
    def _figure_stated(self, event: FigureStated) -> None:
        self._with_new_figures.add(event.counter_party)

    @applies
    def _all_may_change(
        self,
        event: PricesPublished
        | AddersPublished
        | LoadZonesListed
        | PointListed
        | PricesExcluded
        | AwardsInvoiced
        | LotsRecorded
        | HoldingsOpened
        | CreditProfiled
        | CreditLocked,
    ) -> None:
        """These events, like stated figures, count only from the assessment that follows them."""
        self._shown_as_of = None

    @applies
    def _assessed(self, event: ExposureAssessed) -> None:
        as_of = self._as_of.today, self._as_of.adopted
        if self._auctions and as_of != self._shown_as_of:
            self._show(self._auctions, self._market.members, afresh=True)
        elif self._auctions:
            self._show(self._auctions, self._with_new_figures.union(event.exposures))
        self._shown_as_of, self._with_new_figures = as_of, set()

    def _show(self, auctions: Iterable[str], firms: Iterable[CounterPartyId], afresh: bool = False) -> None:
        """Publish these again. `afresh` says that their bids are to be screened again too."""
        market, changes = self._market, self._changes
        bidders = [it for it in firms if any(market.participants[own].role == "crrah" for own in market.members[it])]
        for auction_id, firm in ((auction_id, firm) for auction_id in auctions for firm in sorted(bidders)):
            key = credit_id(auction_id, firm)
            changes.show("bidding-credit", key, partial(self._rows, auction_id, firm))
            explains("bidding", changes, key, partial(self._explained, auction_id, firm))
            if afresh:
                self._screened.pop((auction_id, firm), None)
                changes.show("bid-screening", key, partial(self._parts, auction_id, firm))

    def unscreened(self) -> dict[str, list[CounterPartyId]]:
        """By auction, the firms whose documents need the prices of their bids' paths."""
        firms = {
            auction_id: [
                it
                for it in sorted(auction.portfolios)
                if (auction_id, it) not in self._screened and self._credit.is_screened(auction_id, it)
            ]
            for auction_id, auction in self._auctions.items()
            if not auction.is_closed
        }
        return {auction_id: it for auction_id, it in firms.items() if it}

    def screen_all(self) -> None:
        """Screen their bids now, with the prices of an auction's paths found once for all its bidders."""
        for auction_id, firms in self.unscreened().items():
            auction = self._auctions[auction_id]
            bids = auction.bids_of(*firms)
            prices = self._credit.prices_by_firm(bids, lines_by(map(self._market.counter_party, bids.holder)))
            for firm in firms:
                self._screen(auction_id, firm, auction.bids_of(firm), prices.get(firm, PathPrices()))

    def _screening(self, auction_id: str, firm: CounterPartyId) -> _Screened | None:
        """None unless the firm is screened, and the auction's bids have yet to close."""
        auction = self._auctions.get(auction_id)
        if not auction or auction.is_closed or not self._credit.is_screened(auction_id, firm):
            return None
        if (auction_id, firm) not in self._screened:
            bids = auction.bids_of(firm)
            self._screen(auction_id, firm, bids, self._credit.path_prices(firm, bids))
        return self._screened[auction_id, firm]

    def _screen(self, auction_id: str, firm: CounterPartyId, bids: Bids, prices: PathPrices) -> None:
        (total, parts), by_holder = screen(bids, prices), lines_by(bids.holder)
        self._screened[auction_id, firm] = _Screened(
            total,
            dict(zip(bids.bid_id, parts, strict=True)),
            {
                holder: total if len(by_holder) == 1 else screen(only(bids, lines), prices).total
                for holder, lines in by_holder.items()
            },
            sorted(it.version_id for it in self._auctions[auction_id].portfolios.get(firm, {}).values()),
        )

    def _lock(self, auction_id: str, firm: CounterPartyId) -> Lock | None:
        """The lock that the close took, or that it would take now."""
        if not (auction := self._auctions.get(auction_id)):
            return None
        if auction.is_closed:
            return self._credit.locks.auctions.get(auction_id, {}).get(firm)
        screened = self._screening(auction_id, firm)
        return self._credit.lock(auction_id, firm, screened.total if screened else None)

    def _rows(self, auction_id: str, firm: CounterPartyId) -> Body | None:
        if not (lock := self._lock(auction_id, firm)):
            return None
        is_closed, screened = self._auctions[auction_id].is_closed, self._screening(auction_id, firm)
        whole = {"credit": plain(lock.credit), "own_limit": "" if lock.chosen is None else plain(lock.chosen)}
        if is_screened := lock.screening is not None:
            whole |= {"other_locks": plain(lock.other_locks), "lock": plain(lock.amount)}
        rows = [whole | _against(lock.limit, lock.screening)]
        for holder, limit in {} if is_closed else self._credit.holder_limits(auction_id, firm).items():
            screening = screened.holders.get(holder, 0) if screened else None
            rows.append({"participant_id": holder, "own_limit": plain(limit)} | _against(limit, screening))
        return {
            "auction_id": auction_id,
            "counter_party": firm,
            "state": "locked" if is_closed else "preview",
            "method": "protocols_2026" if is_screened else "simplified",
            "versions": screened.versions if screened else [],
            "rows": rows,
        }

    def _parts(self, auction_id: str, firm: CounterPartyId) -> Body | None:
        if not (screened := self._screening(auction_id, firm)) or not screened.parts:
            return None
        columns = {"bid_id": list(screened.parts), "screening": list(map(plain, screened.parts.values()))}
        return {"auction_id": auction_id, "counter_party": firm, "columns": columns}

    def _explained(self, auction_id: str, firm: CounterPartyId) -> Body | None:
        if not (lock := self._lock(auction_id, firm)):
            return None
        limit = _limit_trace(f"Credit limit of {firm} in {auction_id}", lock)
        if lock.screening is None:
            return limit.told_to()
        screened = self._screening(auction_id, firm)
        bids = _largest(screened.parts) if screened else []
        return figure(
            f"Credit that {auction_id} {'will lock' if screened else 'has locked'}",
            lock.amount,
            limit,
            figure("Screening exposure", lock.screening, *bids, formula=_SCREENING, section="7.5.5.3"),
            formula="min(limit, screening exposure)",
            section="16.11.4.6.1",
            note="the limit binds the awards" if lock.limit < lock.screening else "the limit is left out of clearing",
        ).told_to()


def _against(limit: Cents, screening: Cents | None) -> dict[str, str]:
    if screening is None:
        return {"limit": plain(limit)}
    return {"limit": plain(limit), "screening": plain(screening), "binds": "yes" if limit < screening else "no"}


def _limit_trace(label: str, lock: Lock) -> Trace:
    note = "" if lock.credit else "a firm that is in default, is terminated or has missed a call has none"
    if lock.screening is None:
        free, inputs = "auction credit", [figure("Auction credit, simplified", lock.credit, note=note)]
    else:
        free = "max(0, ACLC − other locks)"
        inputs = [figure("ACLC", lock.credit, note=note), figure("Locked for other auctions", lock.other_locks)]
    if lock.chosen is None:
        return figure(label, lock.limit, *inputs, formula=free, section="7.5.5.3(1)(a)", note="it sets none of its own")
    inputs.append(figure("Its own limit", lock.chosen))
    return figure(label, lock.limit, *inputs, formula=f"min({free}, its own limit)", section="7.5.5.3(1)(a)")


def _largest(parts: dict[str, Cents]) -> list[Trace]:
    counted = sorted((it for it in parts.items() if it[1]), key=lambda it: -it[1])
    named, others = counted[:_MOST_BIDS], counted[_MOST_BIDS:]
    rest = [figure(f"{len(others):,} more", sum(amount for _, amount in others))] if others else []
    return [*(figure(f"Bid {bid_id}", amount) for bid_id, amount in named), *rest]
