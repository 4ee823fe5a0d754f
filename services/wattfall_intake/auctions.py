"""Screening of auction notices, bids and networks against what else is known. The auctions service judges each bid."""

from collections.abc import Iterator, Sequence
from difflib import get_close_matches
from functools import partial
from typing import NamedTuple, get_args

from wattfall_core.events.bidding import BiddingClosed, BiddingOpened, BidLimitExceeded, ResultsPosted
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.inputs.bidding import AuctionAnnounced, CreditLimitChosen, PortfolioSubmitted
from wattfall_core.events.inputs.crrs import AuctionCompleted, OptionsBid
from wattfall_core.events.inputs.market import ParticipantRegistered
from wattfall_core.events.turns import InputsDeferred, InputsWithdrawn
from wattfall_core.market import Market
from wattfall_core.networks import Networks, Part
from wattfall_core.problems import Problem
from wattfall_core.state import State, applies
from wattfall_intake.screening import Register


class _Stage(NamedTuple):
    """How far an auction has come, and the columns that its notice can therefore no longer change."""

    in_words: str
    fixed: tuple[str, ...]


_ANNOUNCED = _Stage("it is announced", ())
_OPEN = _Stage("its bids have opened", ("kind", "first_month", "last_month", "bids_open"))
_CLOSED = _Stage("its bids have closed", (*_OPEN.fixed, "bids_close"))
_OVER = _Stage("it is over", (*_CLOSED.fixed, "network", "capacity_percent", "cancelled"))


class AuctionInputs(State):
    """The notices and networks that are taken or waiting, and how far each auction has come."""

    def __init__(self, market: Market, register: Register) -> None:
        self._market, self._register = market, register
        self._networks = Networks()
        self._waiting: list[Part] = []  # new tables must fit these too
        self._notices: dict[str, AuctionAnnounced] = {}
        self._stages: dict[str, _Stage] = {}

    def parts(self) -> Sequence[State]:
        return (self._networks,)

    def faults(self, fresh: Sequence[Input]) -> Iterator[Problem]:
        """The refusals of new inputs that contradict a notice, name an auction with none, or break a network."""
        notices = self._notices | {it.key: it for it in fresh if isinstance(it, AuctionAnnounced)}
        completed = {it.key for it in fresh if isinstance(it, AuctionCompleted)}
        for it in fresh:
            if isinstance(it, AuctionAnnounced):
                if it.key not in completed and self._register.has(AuctionCompleted, it.key):
                    cause = f"{it.key!r} already has results; give this auction its own id"
                    yield it.source.problem(cause, "auction_id", code="conflict")
                yield from self._changes(it)
            elif isinstance(it, AuctionCompleted | OptionsBid) and it.auction_id in notices:
                cause = f"{it.auction_id!r} is run here, so its results and its options come from its bids"
                yield it.source.problem(cause, "auction_id", code="conflict")
            elif isinstance(it, PortfolioSubmitted | CreditLimitChosen) and it.auction_id not in ("", *notices):
                yield _unannounced(it, sorted(notices))
        yield from self._misplaced_limits(fresh)
        if parts := [it for it in fresh if isinstance(it, Part)]:
            yield from self._networks.amended([*self._waiting, *parts]).faults(parts)

    def _misplaced_limits(self, fresh: Sequence[Input]) -> Iterator[Problem]:
        """A holder's limit must name an account holder of that firm."""
        if limits := [it for it in fresh if isinstance(it, CreditLimitChosen) and it.participant_id]:
            known = self._market.participants | {it.key: it for it in fresh if isinstance(it, ParticipantRegistered)}
            for limit in limits:
                holder = known.get(limit.participant_id)  # screening refuses an unknown one
                if holder and (holder.role, holder.counter_party) != ("crrah", limit.counter_party):
                    cause = f"{holder.key!r} is no CRR account holder of {limit.counter_party}"
                    yield limit.source.problem(cause, "participant_id", code="conflict")

    def _changes(self, notice: AuctionAnnounced) -> Iterator[Problem]:
        """A new version of a notice may not change what bidders have relied on."""
        known, stage = self._notices.get(notice.key), self._stages.get(notice.key, _ANNOUNCED)
        refuse = partial(notice.source.problem, code="conflict")
        for column in stage.fixed:
            if (was := getattr(known, column)) != getattr(notice, column):
                shown = str(was).lower() if column == "cancelled" else was
                yield refuse(f"must stay {shown}, as {stage.in_words}", column)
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
            self._stages[event.key] = _OVER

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
        self._stages[event.auction_id] = _OPEN

    @applies
    def _closed(self, event: BidLimitExceeded | BiddingClosed) -> None:
        self._stages[event.auction_id] = _CLOSED

    @applies
    def _posted(self, event: ResultsPosted) -> None:
        self._stages[event.auction_id] = _OVER


def _unannounced(offered: PortfolioSubmitted | CreditLimitChosen, known: Sequence[str]) -> Problem:
    """The refusal of bids or a credit limit for an auction that has no notice."""
    auction_id, column, origin = offered.auction_id, "auction_id", ""
    if isinstance(offered, PortfolioSubmitted):
        column = "auctionName"
        if offered.name.partition("_")[0] == auction_id:
            origin = " (with no auctionName, it is the file's name up to the first _)"
    close = get_close_matches(auction_id, known, n=1)
    advice = f"did you mean {close[0]}?" if close else "add it to the auction_notices table"
    cause = f"{auction_id!r} is an unknown auction{origin}; {advice}"
    return offered.source.not_found(cause, column, "auction_notices", auction_id)
