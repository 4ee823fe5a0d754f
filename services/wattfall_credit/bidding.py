"""Each bidder's credit limit, and the credit that each bid would take (Protocols 7.5.5.3(1)(a))."""

from collections.abc import Container, Mapping

import numpy as np

from wattfall_core.bids import Bids, blocks_in, credit_requirements, hours_in_term
from wattfall_core.calendars import hours_of
from wattfall_core.events.bidding import AuctionCreditSet, BidsEntered
from wattfall_core.events.credit import Exposure
from wattfall_core.events.inputs.bidding import CreditLimitChosen
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId
from wattfall_core.money import PRICE_PLACES, Cents, Price
from wattfall_core.state import State, applies
from wattfall_core.times import months
from wattfall_credit.incremental.fce import IncrementalFce
from wattfall_credit.incremental.paths import Path, unpacked
from wattfall_credit.incremental.portfolios import by_block


class AuctionCredit(State):
    """Answers an auction's bids, from the firms' exposures and the limits that they have chosen for themselves."""

    def __init__(self, market: Market, fce: IncrementalFce) -> None:
        self._market, self._fce = market, fce
        self._chosen: dict[tuple[str, CounterPartyId], Cents] = {}  # by auction, which is blank for all auctions

    def answer(
        self, entered: BidsEntered, exposures: Mapping[CounterPartyId, Exposure], missed_call: Container[CounterPartyId]
    ) -> AuctionCreditSet:
        """The limits within which the auction is to clear."""
        bids, terms = entered.bids, entered.terms
        firms = sorted({self._market.counter_party(it) for it in set(bids.holder)})
        chosen = {it: self._chosen.get((entered.auction_id, it), self._chosen.get(("", it))) for it in firms}
        own = {it: exposures.get(it, Exposure()) for it in firms}
        floors = self._floors(bids) if terms.credit_method == "protocols_2026" else None
        return AuctionCreditSet(
            auction_id=entered.auction_id,
            available={firm: it.auction_credit for firm, it in own.items()},
            chosen={firm: limit for firm, limit in chosen.items() if limit is not None},
            barred=tuple(firm for firm, it in own.items() if it.status == "default" or firm in missed_call),
            requirement=credit_requirements(bids, terms, floors),
        )

    def _floors(self, bids: Bids) -> list[Price]:
        """Each obligation bid's min(0, adder, EACP), averaged over the hours of its blocks and months.

        It is zero for other bids. An adder or EACP that a path does not have counts as zero.
        """
        fce, known = self._fce, self._fce.points.numbers
        paths: list[tuple[int, Path]] = [
            (line, (source, sink, block))
            for line, (hedge, power, source, sink) in enumerate(
                zip(bids.hedge, bids.power, bids.source, bids.sink, strict=True)
            )
            if hedge == "OBL" and power > 0 and source in known and sink in known
            for block in blocks_in(bids.time_of_use[line])
        ]
        floors = np.zeros(len(bids.bid_id))
        if paths:
            lines, keys = np.array([line for line, _ in paths]), fce.points.obligation_keys([it for _, it in paths])
            adders, block = np.fmin(fce.obligation_adders(keys), 0), unpacked(keys)[2]
            first, last = np.array(bids.first_month)[lines], np.array(bids.last_month)[lines]
            for month in months(min(bids.first_month), max(bids.last_month)):
                awarded = fce.portfolios.months.get(month)
                least = np.minimum(adders, awarded.eacp.of(keys)) if awarded else adders
                hours = by_block(hours_of(month))[block] * ((first <= month) & (month <= last))
                floors += np.bincount(lines, least * hours, len(floors))
        terms = map(hours_in_term, bids.time_of_use, bids.first_month, bids.last_month)
        return [round(floor * 10**PRICE_PLACES / hours) for floor, hours in zip(floors.tolist(), terms, strict=True)]

    @applies
    def _chose(self, event: CreditLimitChosen) -> None:
        if event.credit_limit is None:
            self._chosen.pop((event.auction_id, event.counter_party), None)
        else:
            self._chosen[event.auction_id, event.counter_party] = event.credit_limit
