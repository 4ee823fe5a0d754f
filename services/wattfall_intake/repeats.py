"""Portfolios and payment plans whose rows have no id, and would count twice if a file or a row were repeated."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from hashlib import blake2b
from typing import NamedTuple

from wattfall_core.events.bidding import PortfolioDecided, ResultsPosted
from wattfall_core.events.inputs.base import Input, Source
from wattfall_core.events.inputs.bidding import PortfolioSubmitted
from wattfall_core.events.inputs.defaults import PlanAgreed
from wattfall_core.money import dollars
from wattfall_core.problems import Caution, Problem
from wattfall_core.state import State, applies
from wattfall_intake.register import Register


class _Portfolio(NamedTuple):
    auction_id: str
    holder: str
    name: str
    digest: bytes  # of its bids
    key: str
    source: Source

    @classmethod
    def of(cls, sent: PortfolioSubmitted) -> "_Portfolio | None":
        """None if it is empty, or has a name of its own."""
        if not sent.bids.bid_id or not sent.source.file.rpartition("/")[2].startswith(f"{sent.name}."):
            return None
        digest = blake2b(sent.bids.model_dump_json().encode(), digest_size=16).digest()
        return cls(sent.auction_id, sent.holder, sent.name, digest, sent.key, sent.source)


class Portfolios(State):
    """Those that are named for their files, in auctions that are not over. A file's copy would be a second one."""

    def __init__(self, register: Register) -> None:
        self._register = register
        self._standing: dict[str, _Portfolio] = {}

    def review(self, sent: Sequence[PortfolioSubmitted], is_folder: bool) -> Iterator[Problem]:
        """Refusals, and among them Cautions."""
        if not (fresh := [it for it in sent if self._register.is_new(it)]):
            return
        given = {it.portfolio_id for it in sent}
        others = [it for name, it in self._standing.items() if name not in given]
        gone = {(it.auction_id, it.holder): it for it in others if is_folder and not it.source.is_record}
        new = {it.key for it in fresh}
        first: dict[object, _Portfolio] = {}
        for one in (*others, *sorted(filter(None, map(_Portfolio.of, sent)), key=lambda it: it.key in new)):
            original = first.setdefault((one.auction_id, one.holder, one.digest), one)
            if one.key in new and original.name != one.name:
                cause = (
                    f"has the same bids of {one.holder} as {original.source.file}, and both would stand. Remove a copy,"
                    f" write {original.name!r} here if the file was renamed, or name a further portfolio here"
                )
                yield one.source.problem(cause, "portfolioName")
        for portfolio in fresh:
            file, row = portfolio.source.file, portfolio.source.row
            old = gone.get((portfolio.auction_id, portfolio.holder))
            if old and portfolio.portfolio_id not in self._standing:
                cause = (
                    f"is a further portfolio of {old.holder}: that of {old.source.file} still stands, though the file"
                    f" is gone. To replace it, write {old.name!r} as portfolioName"
                )
                yield Caution(file, cause, row)
            yield from _repeated_bid(portfolio)

    @applies
    def _submitted(self, event: PortfolioSubmitted) -> None:
        self._standing.pop(event.portfolio_id, None)
        if portfolio := _Portfolio.of(event):
            self._standing[event.portfolio_id] = portfolio

    @applies
    def _decided(self, event: PortfolioDecided) -> None:
        if not event.is_taken:
            self._standing = {name: it for name, it in self._standing.items() if it.key != event.key}

    @applies
    def _posted(self, event: ResultsPosted) -> None:
        self._standing = {name: it for name, it in self._standing.items() if it.auction_id != event.auction_id}


def _repeated_bid(portfolio: PortfolioSubmitted) -> Iterator[Caution]:
    """Only the first. The reader numbers a bid that has no id as n1, n2 and so on."""
    ids, *terms = dict(portfolio.bids).values()
    seen: dict[tuple[object, ...], int] = {}
    for line, bid in enumerate(zip(*terms, strict=True)):
        if (first := seen.setdefault(bid, line)) != line and ids[line].startswith("n") and ids[line][1:].isdecimal():
            source = portfolio.places.source(line)
            cause = f"is the same as row {portfolio.places.row[first]}, and has no bidID. Both bids count"
            yield Caution(source.file, cause, source.row)
            return


def plan_faults(fresh: Iterable[Input]) -> Iterator[Problem]:
    for plan in fresh:
        if isinstance(plan, PlanAgreed) and plan.repeated:
            cause = f"repeats an instalment of plan {plan.plan_id} from another file"
            yield plan.repeated.problem(f"{cause}; remove the copy, or give one row with their sum", "due_date")


def doubled_instalments(events: Iterable[object]) -> Iterator[Caution]:
    for plan in (it for it in events if isinstance(it, PlanAgreed)):
        for instalment, times in Counter(plan.instalments).most_common(1):
            if times > 1:
                cause = (
                    f"plan {plan.plan_id} has {times} rows of {dollars(instalment.amount)} due on"
                    f" {instalment.due_date}. All count; if some are copies, agree the plan again"
                )
                yield Caution(plan.source.file, cause, plan.source.row, subject=plan.key)
