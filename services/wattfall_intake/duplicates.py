"""Rows that have no id of their own. None counts twice, or not at all, without a refusal, an alert or a warning.

An id makes a repeat harmless. Without one, a copied file or an edited row looks new. This file guards portfolios of
bids, payment plans, and the tables whose cells make their key. `security_postings.py` guards security.
"""

import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from hashlib import blake2b
from itertools import compress
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json

from wattfall_core.archive import Archive
from wattfall_core.events.base import Event
from wattfall_core.events.bidding import PortfolioDecided, ResultsPosted
from wattfall_core.events.inputs.base import Input, Source, input_types
from wattfall_core.events.inputs.bidding import PortfolioSubmitted
from wattfall_core.events.inputs.cash import SecurityPosted
from wattfall_core.events.inputs.defaults import PlanAgreed
from wattfall_core.events.inputs.metering import (
    CrrTotalsReported,
    LoadMetered,
    VolumesMetered,
)
from wattfall_core.market import Market
from wattfall_core.money import dollars
from wattfall_core.problems import BadInput, Caution, Problem
from wattfall_core.state import State, applies
from wattfall_core.wording import counted
from wattfall_intake.screening import Register
from wattfall_intake.security_postings import Postings

_Day = LoadMetered | CrrTotalsReported | VolumesMetered  # each holds many rows


class Duplicates(State):
    """The guards against copies and edits of rows with no id, as the service uses them."""

    def __init__(self, market: Market, register: Register) -> None:
        self._register = register
        self._postings, self._portfolios, self._edits = Postings(market), Portfolios(register), Edits(register)

    def parts(self) -> Sequence[State]:
        return self._postings, self._portfolios, self._edits

    def identified(self, inputs: Sequence[Input], warnings: list[Problem], is_folder: bool) -> list[Input]:
        """The inputs, with each row of security under its lasting id.

        Raises BadInput for a likely copy or edit, and adds what only may be one to `warnings`.
        """
        rows = [it for it in inputs if isinstance(it, SecurityPosted)]
        rows = self._postings.as_taken(rows, warnings) if is_folder else rows
        postings, found = self._postings.identified(rows, is_folder)
        found += self._portfolios.review([it for it in inputs if isinstance(it, PortfolioSubmitted)], is_folder)
        if refusals := [it for it in found if not isinstance(it, Caution)]:
            raise BadInput(sorted(refusals, key=lambda it: (it.file, it.row or 0)))
        in_place = iter(postings)
        inputs = [next(in_place) if isinstance(it, SecurityPosted) else it for it in inputs]
        fresh = [it for it in inputs if isinstance(it, SecurityPosted | PlanAgreed) and self._register.is_new(it)]
        warnings += (*found, *self.doubled(fresh), *self._postings.passed_over(postings))
        if is_folder:
            warnings += (*self._edits.cautions(inputs), *self._withdrawn(inputs))
        return inputs

    def doubled(self, events: Sequence[Event]) -> Iterator[Caution]:
        """A warning for each posting or plan among the events that may count something twice."""
        yield from self._postings.doubled(it for it in events if isinstance(it, SecurityPosted))
        yield from doubled_instalments(events)

    def passed_over(self, inputs: Iterable[Input]) -> Iterator[Caution]:
        """A warning for each uploaded posting that is not counted, and may have been meant as a further one."""
        return self._postings.passed_over(it for it in inputs if isinstance(it, SecurityPosted) and it.source.is_record)

    def _withdrawn(self, inputs: Iterable[Input]) -> Iterator[Caution]:
        for row in inputs:
            if self._register.stays_withdrawn(row) and not self._register.has(type(row), row.key):
                cause = "was withdrawn, and is passed over; mend or remove it"
                yield Caution(row.source.file, cause, row.source.row, code="row_withdrawn")


class _Portfolio(NamedTuple):
    """What is kept of a portfolio that is named for its file."""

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
    """The portfolios of running auctions that are named for their files. A file's copy would be a second portfolio."""

    def __init__(self, register: Register) -> None:
        self._register = register
        self._standing: dict[str, _Portfolio] = {}

    def review(self, sent: Sequence[PortfolioSubmitted], is_folder: bool) -> Iterator[Problem]:
        """Refusals of copied portfolios, and Cautions of renamed files and repeated bids."""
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
                yield one.source.problem(cause, "portfolioName", code="repeated")
        for portfolio in fresh:
            file, row = portfolio.source.file, portfolio.source.row
            old = gone.get((portfolio.auction_id, portfolio.holder))
            if old and portfolio.portfolio_id not in self._standing:
                cause = (
                    f"is a further portfolio of {old.holder}: that of {old.source.file} still stands, though the file"
                    f" is gone. To replace it, write {old.name!r} as portfolioName"
                )
                yield Caution(file, cause, row, code="possible_edit")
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
    """A warning of the first bid with no id that equals another. The reader numbers such bids n1, n2 and so on."""
    ids, *terms = dict(portfolio.bids).values()
    seen: dict[tuple[object, ...], int] = {}
    for line, bid in enumerate(zip(*terms, strict=True)):
        if (first := seen.setdefault(bid, line)) != line and ids[line].startswith("n") and ids[line][1:].isdecimal():
            source = portfolio.places.source(line)
            cause = f"is the same as row {portfolio.places.row[first]}, and has no bidID. Both bids count"
            yield Caution(source.file, cause, source.row, code="possible_repeat")
            return


def doubled_instalments(events: Iterable[object]) -> Iterator[Caution]:
    """A warning for each plan that has the same instalment more than once."""
    for plan in (it for it in events if isinstance(it, PlanAgreed)):
        for instalment, times in Counter(plan.instalments).most_common(1):
            if times > 1:
                cause = (
                    f"plan {plan.plan_id} has {times} rows of {dollars(instalment.amount)} due on"
                    f" {instalment.due_date}. All count; if some are copies, agree the plan again"
                )
                yield Caution(plan.source.file, cause, plan.source.row, subject=plan.key, code="possible_repeat")


class Edits(State):
    """The rows taken from a folder's tables whose key is their time, party and kind.

    To change one of those cells makes a new row, and the old one still counts. That cannot be told from a row that was
    archived while a like one was added, so the new row is taken with a warning. A record cannot be edited, so none is
    kept.
    """

    def __init__(self, register: Register) -> None:
        self._register = register
        self._keys: Archive[str, dict[str, None]] = Archive(per_block=1024)  # by kind, file and value
        self._rows: Archive[str, bytes] = Archive(per_block=16)  # what names each row of a day, compressed

    def cautions(self, folder: Sequence[Input]) -> Iterator[Caution]:
        """A warning for each row of a whole folder that may be an edit of one that has left its file."""
        rows = [it for it in folder if it.to_undo]
        given = {(type(it), it.key) for it in rows}
        compared: set[str] = set()
        for row in rows:
            kind, remedy = type(row), row.to_undo
            if self._register.has(kind, row.key):
                yield from self._lost_rows(row)
            elif (likeness := _likeness(row)) not in compared:
                compared.add(likeness)
                if old := next((it for it in self._keys.get(likeness, ()) if (kind, it) not in given), None):
                    cause = f"may be an edit of {old!r}, which has left this file and still counts. If so, {remedy}"
                    yield Caution(row.source.file, cause, row.source.row, code="possible_edit")

    def _lost_rows(self, day: Input) -> Iterator[Caution]:
        """A warning if a day's new version lacks rows that the last one had."""
        if not (packed := self._rows.get(_day_key(day))):
            return
        count, example = _lost(day, zlib.decompress(packed)) if isinstance(day, _Day) else day.lost_rows(packed)
        if count:
            cause = (
                f"no longer has {counted(count, 'row')} of {day.key}, such as {example}."
                f" A row that is edited or deleted still counts; {day.to_undo}"
            )
            yield Caution(day.source.file, cause, day.source.row, code="possible_edit")

    def _taken(self, event: Input) -> None:
        if event.source.is_record:
            return
        if event.figures():
            self._keys.setdefault(_likeness(event), {})[event.key] = None
        if isinstance(event, _Day):
            self._rows[_day_key(event)] = zlib.compress(_packed(event), 1)
        elif keys := event.row_keys():
            self._rows[_day_key(event)] = keys

    handlers = dict.fromkeys((it for it in input_types() if it.to_undo), _taken)


def _lost(day: _Day, before: bytes) -> tuple[int, str]:
    if before == _packed(day):
        return 0, ""
    if not (lost := set(zip(*from_json(before), strict=True)).difference(zip(*_key_columns(day), strict=True))):
        return 0, ""
    time, *names = min(lost)
    hours, minutes = divmod(time * 60 if isinstance(day, CrrTotalsReported) else time, 60)
    return len(lost), f"{' '.join(filter(None, names))} at {hours:02d}:{minutes:02d} from midnight"


def _day_key(day: Input) -> str:
    return f"{type(day).__name__} {day.key}"


def _likeness(row: Input) -> str:
    """What a row and its edit have in common: kind, file and value."""
    return f"{type(row).__name__} {row.source.file} {row.figures()}"


def _key_columns(day: _Day) -> tuple[Sequence[Any], ...]:
    if isinstance(day, CrrTotalsReported):
        return day.hour, day.participant
    if isinstance(day, LoadMetered):
        return day.minute, day.participant, day.zone
    return day.minute, day.participant, day.quantity, day.location


def _packed(day: _Day) -> bytes:
    """The keys of a day's rows, as JSON. A row of 0 counts for nothing and may go, so it is left out."""
    if isinstance(day, CrrTotalsReported):
        values: Sequence[int] = list(map(max, day.credit, day.charge))
    else:
        values = day.energy if isinstance(day, LoadMetered) else day.value
    return to_json(
        _key_columns(day) if all(values) else [list(compress(column, values)) for column in _key_columns(day)]
    )
