"""Refusals of notices, bids and networks that do not fit what else is known. The auctions service judges the bids."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from typing import get_args

from wattfall_core.events.bidding import BiddingClosed, BiddingOpened, BidLimitExceeded, ResultsPosted
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.bidding import AuctionAnnounced, CreditLimitChosen, PortfolioSubmitted
from wattfall_core.events.inputs.crrs import AuctionCompleted, OptionsBid
from wattfall_core.events.turns import InputsDeferred, InputsWithdrawn
from wattfall_core.market import Market
from wattfall_core.networks import Networks, Part
from wattfall_core.problems import Problem
from wattfall_core.state import State, applies
from wattfall_intake.register import Register

# What a notice can no longer change, from each stage on.
_OPEN = ("kind", "first_month", "last_month", "bids_open")
_CLOSED = (*_OPEN, "bids_close")
_OVER = (*_CLOSED, "network", "capacity_percent", "cancelled")
_STAGES = {"its bids have opened": _OPEN, "its bids have closed": _CLOSED, "it is over": _OVER}


class AuctionInputs(State):
    def __init__(self, market: Market, register: Register) -> None:
        self._market, self._register = market, register
        self._networks = Networks()
        self._waiting: list[Part] = []  # new tables must fit these too
        self._notices: dict[str, AuctionAnnounced] = {}
        self._stages: dict[str, str] = {}

    def parts(self) -> Sequence[State]:
        return (self._networks,)

    def faults(self, fresh: Sequence[Input]) -> Iterator[Problem]:
        notices = self._notices | {it.key: it for it in fresh if isinstance(it, AuctionAnnounced)}
        completed = {it.key for it in fresh if isinstance(it, AuctionCompleted)}
        for it in fresh:
            if isinstance(it, AuctionAnnounced):
                if it.key not in completed and self._register.has(AuctionCompleted, it.key):
                    yield it.source.problem(
                        f"{it.key!r} already has results; give this auction its own id", "auction_id"
                    )
                yield from self._changes(it)
            elif isinstance(it, AuctionCompleted | OptionsBid) and it.auction_id in notices:
                cause = f"{it.auction_id!r} is run here, so its results and its options come from its bids"
                yield it.source.problem(cause, "auction_id")
            elif isinstance(it, PortfolioSubmitted | CreditLimitChosen) and it.auction_id not in ("", *notices):
                yield _unannounced(it, sorted(notices))
        if parts := [it for it in fresh if isinstance(it, Part)]:
            yield from self._networks.amended([*self._waiting, *parts]).faults(parts)

    def _changes(self, notice: AuctionAnnounced) -> Iterator[Problem]:
        known, stage, refuse = self._notices.get(notice.key), self._stages.get(notice.key, ""), notice.source.problem
        for column in _STAGES.get(stage, ()):
            if (was := getattr(known, column)) != getattr(notice, column):
                yield refuse(f"must stay {str(was).lower() if column == 'cancelled' else was}, as {stage}", column)
        if known and known.announced != notice.announced:
            yield refuse(f"must stay {known.announced}, the day of the first notice", "announced")
        elif known and notice.bids_close < known.bids_close:
            yield refuse(f"the first notice gave {known.bids_close}, and the close can only be put off", "bids_close")
        elif notice.bids_close < self._market.today and (not known or known.bids_close != notice.bids_close):
            yield refuse(f"'{notice.bids_close}' has passed; the market is at {self._market.today}", "bids_close")

    @applies
    def _announced(self, event: AuctionAnnounced) -> None:
        self._notices[event.key] = event
        if event.cancelled:
            self._stages[event.key] = "it is over"

    @applies
    def _deferred(self, event: InputsDeferred) -> None:
        self._notices.update((it.key, it) for it in event.decoded if isinstance(it, AuctionAnnounced))
        self._waiting += (it for it in event.decoded if isinstance(it, Part))

    @applies
    def _withdrawn(self, event: InputsWithdrawn) -> None:
        for notice in event.of(AuctionAnnounced):
            if self._notices.get(notice.key) == notice and notice.key not in self._market.closing:
                del self._notices[notice.key]
        gone = [it for kind in get_args(Part) for it in event.of(kind)]
        self._waiting = [it for it in self._waiting if it not in gone]

    @applies
    def _listed(self, event: Part) -> None:
        if event in self._waiting:
            self._waiting.remove(event)

    @applies
    def _opened(self, event: BiddingOpened) -> None:
        self._stages[event.auction_id] = "its bids have opened"

    @applies
    def _closed(self, event: BidLimitExceeded | BiddingClosed) -> None:
        self._stages[event.auction_id] = "its bids have closed"

    @applies
    def _posted(self, event: ResultsPosted) -> None:
        self._stages[event.auction_id] = "it is over"


def _unannounced(offered: PortfolioSubmitted | CreditLimitChosen, known: Sequence[str]) -> Problem:
    close = get_close_matches(offered.auction_id, known, n=1)
    advice = f"did you mean {close[0]}?" if close else "add it to the auction_notices table"
    if isinstance(offered, CreditLimitChosen):
        return offered.source.problem(f"{offered.auction_id!r} is an unknown auction; {advice}", "auction_id")
    by_name = offered.name.partition("_")[0] == offered.auction_id
    origin = " (with no auctionName, it is the file's name up to the first _)" if by_name else ""
    return offered.source.problem(f"{offered.auction_id!r} is an unknown auction{origin}; {advice}", "auctionName")
