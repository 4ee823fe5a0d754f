"""Each bidder's credit limit, and the lock on a screened firm's credit (Protocols 7.5.5.3(1)(a), 16.11.4.6.1)."""

from collections.abc import Callable, Iterator, Mapping

from wattfall_core.bids import Bids, credit_requirements, lines_by, only
from wattfall_core.events.bidding import AuctionCreditSet, BidsEntered, CreditLocked, Lock
from wattfall_core.events.credit import Exposure
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import Cents
from wattfall_core.state import State, applies
from wattfall_core.times import months
from wattfall_core.trace import figure, sum_of
from wattfall_credit.assessment import AsOf
from wattfall_credit.bidding.book import StandingBids
from wattfall_credit.bidding.screening import PathPrices, floors, priced_paths, screen
from wattfall_credit.liability.records import LiabilityRecords
from wattfall_credit.valuation.interface import Valuation

_NO_EXPOSURE = Exposure()


class Locks(State):
    """The locks that have not ended. Their sum is each firm's locked ACL in its Total Potential Exposure."""

    def __init__(self, records: LiabilityRecords) -> None:
        self._records = records
        self.auctions: dict[str, dict[CounterPartyId, Lock]] = {}

    def elsewhere(self, auction_id: str, firm: CounterPartyId) -> Cents:
        """What other auctions have locked of a firm's credit, or what the operator has stated if that is more."""
        ours = sum(it[firm].amount for name, it in self.auctions.items() if name != auction_id and firm in it)
        return max(ours, self._records.stated(firm, "acl_locked"))

    @applies
    def _locked(self, event: CreditLocked) -> None:
        before = self.auctions.pop(event.auction_id, {})
        if event.locks:
            self.auctions[event.auction_id] = event.locks
        for firm in before | event.locks:
            own = (figure(name, it[firm].amount) for name, it in sorted(self.auctions.items()) if firm in it)
            self._records.supply(firm, "acl_locked", sum_of("Locked for auctions", *own, section="16.11.4.6.1"))


class AuctionCredit:
    """Works out limits and locks from the firms' exposures, their bids, and the limits that they set themselves."""

    def __init__(
        self,
        market: Market,
        as_of: AsOf,
        valuation: Valuation,
        book: StandingBids,
        locks: Locks,
        exposures: Mapping[CounterPartyId, Exposure],
        is_barred: Callable[[CounterPartyId], bool],
    ) -> None:
        self._market, self._as_of, self._valuation, self.book, self.locks = market, as_of, valuation, book, locks
        self._exposures, self._is_barred = exposures, is_barred

    def exposure(self, firm: CounterPartyId) -> Exposure:
        return self._exposures.get(firm, _NO_EXPOSURE)

    def is_screened(self, auction_id: str, firm: CounterPartyId) -> bool:
        """Whether the firm's credit is its ACLC, and the auction's terms are those that screening applies."""
        terms = self.book.auctions[auction_id].terms
        method = terms.credit_method if terms else self._as_of.rules.bid_credit_method
        return method == "protocols_2026" and self.exposure(firm).liability is not None

    def lock(self, auction_id: str, firm: CounterPartyId, screening: Cents | None) -> Lock:
        """What the close would lock now: the least of the firm's own limit, its free credit and its screening.

        A firm that is not screened has only a limit.
        """
        credit = self.exposure(firm).auction_credit
        elsewhere = 0 if screening is None else self.locks.elsewhere(auction_id, firm)
        chosen, available = self.book.chosen(auction_id, firm), max(0, credit - elsewhere)
        limit = available if chosen is None else min(available, chosen)
        return Lock(
            credit=credit,
            other_locks=elsewhere,
            chosen=chosen,
            limit=limit,
            screening=screening,
            amount=min(limit, screening or 0),
        )

    def releases(self) -> list[CreditLocked]:
        """End the locks of the auctions that have been invoiced or cancelled."""
        return [CreditLocked(auction_id=it) for it in sorted(self.locks.auctions) if it not in self.book.auctions]

    def close(self, auction_id: str, entered: BidsEntered | None) -> Iterator[CreditLocked | AuctionCreditSet]:
        """Lock credit for an auction's bids, and give the limits within which it is to clear.

        An auction that waits for its network has entered no bids, so it only locks, for those that stand.
        """
        auction, firm_of = self.book.auctions[auction_id], self._market.counter_party
        bids = entered.bids if entered else auction.bids_of(*sorted(auction.portfolios))
        by_firm = lines_by(map(firm_of, bids.holder))
        needs_prices = auction.terms and auction.terms.credit_method == "protocols_2026"
        prices = self.prices_by_firm(bids, by_firm) if needs_prices else {}
        own = {firm: only(bids, by_firm[firm]) for firm in prices}
        locks = {
            firm: self.lock(auction_id, firm, screen(own[firm], prices[firm]).total)
            for firm in prices
            if self.is_screened(auction_id, firm)
        }
        if locks or auction_id in self.locks.auctions:
            yield CreditLocked(auction_id=auction_id, locks=locks)
        if not entered:
            return
        floor = {
            line: it for firm in prices for line, it in zip(by_firm[firm], floors(own[firm], prices[firm]), strict=True)
        }
        holder_limits = self.holder_limits(auction_id, *by_firm)
        by_holder = lines_by(bids.holder) if holder_limits else {}
        yield AuctionCreditSet(
            auction_id=auction_id,
            available={
                it: max(0, self.exposure(it).auction_credit - (locks[it].other_locks if it in locks else 0))
                for it in by_firm
            },
            chosen={firm: it for firm in by_firm if (it := self.book.chosen(auction_id, firm)) is not None},
            barred=tuple(filter(self._is_barred, by_firm)),
            requirement=credit_requirements(bids, entered.terms, (floor.get(it, 0) for it in range(len(bids.power)))),
            locks=locks,
            holder_limits={holder: it for holder, it in holder_limits.items() if holder in by_holder},
            holder_screening={
                holder: screen(only(bids, lines), prices[firm]).total
                for holder, lines in by_holder.items()
                if holder in holder_limits and (firm := firm_of(holder)) in locks
            },
        )

    def holder_limits(self, auction_id: str, *firms: CounterPartyId) -> dict[ParticipantId, Cents]:
        """The limits that the firms' holders have set themselves."""
        members = ((firm, holder) for firm in firms for holder in sorted(self._market.members[firm]))
        return {
            holder: it for firm, holder in members if (it := self.book.chosen(auction_id, firm, holder)) is not None
        }

    def path_prices(self, firm: CounterPartyId, bids: Bids) -> PathPrices:
        """The adders and EACPs of the bids' paths, by the rules of the firm's own FCE. Only those below zero matter."""
        if not (paths := priced_paths(bids)):
            return PathPrices()
        term = list(months(min(bids.first_month), max(bids.last_month)))
        return self._valuation.path_prices(paths, term, self._as_of.has_fce_in_force(firm))

    def prices_by_firm(
        self, bids: Bids, by_firm: Mapping[CounterPartyId, list[int]]
    ) -> dict[CounterPartyId, PathPrices]:
        """Firms under the same rules share their prices, so that a path's adder is found once for them all."""
        firms, prices = list(by_firm), dict[CounterPartyId, PathPrices]()
        for places in lines_by(map(self._as_of.has_fce_in_force, firms)).values():
            alike = [firms[it] for it in places]
            their_bids = only(bids, [line for firm in alike for line in by_firm[firm]])
            prices |= dict.fromkeys(alike, self.path_prices(alike[0], their_bids))
        return dict(sorted(prices.items()))
