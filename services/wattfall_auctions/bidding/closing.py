"""The close of bids, and the awards that come of clearing them (Protocols 7.5.2(2), 7.5.5.3).

It takes two steps of one turn. `Closing.close` enters the bids, the credit service answers with each firm's limit, and
then `Closing.clear` runs the solver.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date

from wattfall_auctions.bidding.admission import Offers
from wattfall_auctions.bidding.book import Auction, BidBook
from wattfall_auctions.charges import award_amount, megawatts
from wattfall_auctions.ownership import Outstanding
from wattfall_core.alerts import Alerts
from wattfall_core.bids import Bids, Clearing, Constraint, CreditLimits, blocks_in, hours_in_term, joined, only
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
from wattfall_core.events.inputs.crrs import Awards
from wattfall_core.market import Market
from wattfall_core.model import CounterPartyId, ParticipantId
from wattfall_core.money import ENERGY_PLACES, POWER_PLACES, PRICE_PLACES, Cents, Energy, trimmed
from wattfall_core.networks import Networks
from wattfall_core.problems import BadInput
from wattfall_core.times import Month, first_day, last_day, month_of, months

_RETRY = "It is tried again on each business day, until its first month begins."
_ANY_CREDIT = 10**PRICE_PLACES  # asked of a barred firm, which has none, for a purchase that would take none
_SHARED = ("holder", "hedge", "source", "sink", "first_month", "last_month")
_DIGITS = 7  # so that the ids sort as text


class Closing:
    """Closes and clears the auctions that are due. One that cannot be cleared is held, and is tried again."""

    def __init__(self, market: Market, book: BidBook, networks: Networks, outstanding: Outstanding) -> None:
        self._market, self._book, self._networks, self._outstanding = market, book, networks, outstanding

    def close(self, day: date, may_sell: Callable[[ParticipantId], bool], alerts: Alerts) -> Iterator[Event]:
        """Close each auction that is due by `day`, and enter its bids if its network has come."""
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
        """Clear each auction that credit has answered for, and post its results."""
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
        """Close the bids, unless there are too many (7.5.2(2)).

        Then each holder has one business day to come within its allowance, and one that does not loses all its bids.
        """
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
        """Run the solver. A firm's limit is the lesser of its unspent credit and its own limit (7.5.5.3(1)(a)).

        A screened firm's credit is already net of its other locks. A limit that covers its screening is left out.
        """
        from wattfall_auctions.solver import clear

        notice = auction.notice
        limits = {
            firm: max(0, min(available - spent[firm], credit.chosen.get(firm, available)))
            for firm, available in credit.available.items()
            if firm not in credit.locks
        }
        limits |= {
            firm: it.limit
            for firm, it in credit.locks.items()
            if _binds(it.limit, it.screening) or firm in credit.barred
        }
        holders = {
            name: it for name, it in credit.holder_limits.items() if _binds(it, credit.holder_screening.get(name))
        }
        held = [it for month in months(notice.first_month, notice.last_month) for it in self._outstanding.strips(month)]
        firms = [self._market.counter_party(it) for it in bids.holder]
        requirement = [
            max(it, _ANY_CREDIT) if power > 0 and firm in credit.barred else it
            for it, power, firm in zip(credit.requirement, bids.power, firms, strict=True)
        ]
        network = self._networks.build(notice.network)
        return clear(network, bids, held, notice.capacity_percent, CreditLimits(firms, requirement, limits, holders))


def _binds(limit: Cents, screening: Cents | None) -> bool:
    return screening is None or limit < screening


def _entry(auction: Auction, offers: Offers, may_sell: Callable[[ParticipantId], bool]) -> BidsEntered:
    """The bids that go into clearing.

    Offers are checked again, since a transfer, a short-pay or a freeze may have taken their CRRs.
    """
    assert auction.terms
    standing = (it for _, it in sorted(auction.portfolios.items()) if it.holder not in auction.left_out)
    bids = joined([it.bids.model_copy(update={"bid_id": it.bid_ids}) for it in standing])
    gone = dict(offers.not_owned(bids))
    for line, (holder, power) in enumerate(zip(bids.holder, bids.power, strict=True)):
        if power < 0 and not may_sell(holder):
            gone[line] = Refusal(check="frozen", text=f"The firm of {holder} is frozen, so it cannot sell CRRs.")
    return BidsEntered(
        auction_id=auction.notice.auction_id,
        terms=auction.terms,
        bids=only(bids, [line for line in range(len(bids.bid_id)) if line not in gone]),
        left_out={bids.bid_id[line]: refusal for line, refusal in gone.items()},
    )


def awards_of(bids: Bids, clearing: Clearing, prefix: str = "") -> tuple[Awards, tuple[int, ...]]:
    """The awards of a clearing, and the line of the bid that won each. A 24-hour bid wins one in each block.

    They are sorted and numbered afresh, so that their ids tell nothing of the order of the bids.
    """
    order = list(zip(*(getattr(bids, it) for it in (*_SHARED, "time_of_use", "price", "power", "crr_id")), strict=True))
    won = sorted((line for line, power in enumerate(clearing.awarded) if power), key=order.__getitem__)
    rows = [
        (line, block, price)
        for line in won
        for block, price in zip(
            blocks_in(bids.time_of_use[line]), clearing.block_prices.get(line, [clearing.price[line]]), strict=True
        )
    ]
    won_by = tuple(line for line, _, _ in rows)
    columns = {name: [getattr(bids, name)[line] for line in won_by] for name in _SHARED}
    columns["crr_id"] = [f"{prefix}{n:0{_DIGITS}d}" if prefix else str(n) for n in range(1, len(rows) + 1)]
    columns["block"], columns["price"] = [block for _, block, _ in rows], [price for _, _, price in rows]
    columns["power"] = [clearing.awarded[line] * (1 if bids.power[line] > 0 else -1) for line in won_by]
    return Awards.model_validate(columns), won_by


def revenue_of(awards: Awards) -> Cents:
    """An auction's purchases less its sales, rounded as their invoices will be."""
    rows = zip(awards.price, awards.power, awards.block, awards.first_month, awards.last_month, strict=True)
    return sum(
        award_amount(price, power, hours_in_term(block, month, month))
        for price, power, block, first, last in rows
        for month in months(first, last)
    )


def options_bid(bids: Bids) -> dict[Month, dict[ParticipantId, Energy]]:
    """The MWh of options that each holder bid for in each month, on which the bidding fee is charged (7.7)."""
    totals: dict[Month, Counter[ParticipantId]] = {}
    for line, (hedge, power) in enumerate(zip(bids.hedge, bids.power, strict=True)):
        for month in months(bids.first_month[line], bids.last_month[line]) if hedge == "OPT" and power > 0 else ():
            energy = power * hours_in_term(bids.time_of_use[line], month, month) * 10 ** (ENERGY_PLACES - POWER_PLACES)
            totals.setdefault(month, Counter())[bids.holder[line]] += energy
    return {month: dict(sorted(holders.items())) for month, holders in sorted(totals.items())}


def result_row(bids: Bids, awards: Awards, won_by: Sequence[int], row: int) -> dict[str, str]:
    """One award as a row of ERCOT's MarketResults file."""
    is_sale = awards.power[row] < 0
    return {
        "CRR_ID": awards.crr_id[row],
        "OriginalCRR_ID": bids.crr_id[won_by[row]] if is_sale else "",
        "AccountHolder": awards.holder[row],
        "HedgeType": awards.hedge[row],
        "BidType": "SELL" if is_sale else "BUY",
        "CRRType": "BASELOAD" if is_sale else "PREAWARD",
        "Source": awards.source[row],
        "Sink": awards.sink[row],
        "StartDate": f"{first_day(awards.first_month[row]):%m/%d/%Y}",
        "EndDate": f"{last_day(awards.last_month[row]):%m/%d/%Y}",
        "TimeOfUse": awards.block[row],
        "Bid24Hour": "Yes" if bids.time_of_use[won_by[row]] == "24-Hours" else "No",
        "MW": megawatts(abs(awards.power[row])),
        "ShadowPricePerMWH": trimmed(awards.price[row], PRICE_PLACES),
    }


def constraint_row(constraint: Constraint) -> dict[str, str]:
    """One row of the binding-constraints report."""
    return {
        "month": constraint.month,
        "block": constraint.block,
        "branch": constraint.branch,
        "direction": "reverse" if constraint.is_reversed else "forward",
        "contingency": constraint.contingency,
        "limit_mw": megawatts(constraint.limit),
        "flow_mw": megawatts(constraint.flow),
        "shadow_price": trimmed(constraint.shadow_price, PRICE_PLACES),
    }
