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
from wattfall_core.prices import Floats
from wattfall_core.state import State, applies
from wattfall_core.times import months
from wattfall_credit.adders import Adders
from wattfall_credit.fce import Fce
from wattfall_credit.paths import Ints, Path, Points, unpacked
from wattfall_credit.portfolio import by_block


class AuctionCredit(State):
    def __init__(self, market: Market, fce: Fce, points: Points) -> None:
        self._market, self._fce, self._points = market, fce, points
        self._chosen: dict[tuple[str, CounterPartyId], Cents] = {}

    def answer(
        self, entered: BidsEntered, exposures: Mapping[CounterPartyId, Exposure], missed_call: Container[CounterPartyId]
    ) -> AuctionCreditSet:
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
        """The least of zero, the adder and EACP, weighted by hours. What a path does not have counts as zero."""
        known = self._points.numbers
        legs: list[tuple[int, Path]] = [
            (line, (source, sink, block))
            for line, (hedge, power, source, sink) in enumerate(
                zip(bids.hedge, bids.power, bids.source, bids.sink, strict=True)
            )
            if hedge == "OBL" and power > 0 and source in known and sink in known
            for block in blocks_in(bids.time_of_use[line])
        ]
        floors = np.zeros(len(bids.bid_id))
        if legs:
            lines, keys = np.array([line for line, _ in legs]), self._points.obligations([path for _, path in legs])
            adders, block = np.fmin(self._adders(keys), 0), unpacked(keys)[2]
            first, last = np.array(bids.first_month)[lines], np.array(bids.last_month)[lines]
            for month in months(min(bids.first_month), max(bids.last_month)):
                book = self._fce.book.months.get(month)
                least = np.minimum(adders, book.eacp.of(keys)) if book else adders
                hours = by_block(hours_of(month))[block] * ((first <= month) & (month <= last))
                floors += np.bincount(lines, least * hours, len(floors))
        terms = map(hours_in_term, bids.time_of_use, bids.first_month, bids.last_month)
        return [round(floor * 10**PRICE_PLACES / hours) for floor, hours in zip(floors.tolist(), terms, strict=True)]

    def _adders(self, keys: Ints) -> Floats:
        fce = self._fce
        fce.refresh()
        if not fce.book.months:  # with nothing held, FCE leaves the history alone
            fce.history.refresh()
        adders = Adders(fce.history)
        slots = adders.slots(*fce.history.series.rows(*unpacked(keys), excluding=True))
        return adders.of(slots, fce.basis.rules.adder_percentile)

    @applies
    def _chose(self, event: CreditLimitChosen) -> None:
        if event.credit_limit is None:
            self._chosen.pop((event.auction_id, event.counter_party), None)
        else:
            self._chosen[event.auction_id, event.counter_party] = event.credit_limit
