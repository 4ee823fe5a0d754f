"""Reads the ledger's transactions from its status documents, for statements and the general ledger."""

from collections.abc import AsyncIterator, Callable, Collection, Iterable, Mapping
from contextlib import AbstractAsyncContextManager
from datetime import date
from typing import Any, NamedTuple

from wattfall_core.money import Cents, cents
from wattfall_core.problems import BadInput, Problem
from wattfall_runtime.ports import PROGRESS, Journal, StatusStore
from wattfall_runtime.reports.listing import bodies_of


class Transaction(NamedTuple):
    """One balanced set of postings, by account."""

    number: int
    time: str
    description: str
    cause: dict[str, Any]  # see `status/ledger.py`. It is empty in the documents of release 0.1.0
    postings: dict[str, Cents]  # debits are positive

    @property
    def day(self) -> date:
        return _day_of(self.time)


class Period(NamedTuple):
    first: date
    last: date
    is_open: bool  # its last day is the books' own, so more may be posted on it


class Replay:
    """Renders payments' status documents afresh from the journal, where the stored ones lack a field.

    An older release's documents are replaced only once this release's payments has run, and a store may be read-only.
    """

    def __init__(self, open_journal: Callable[[], AbstractAsyncContextManager[Journal]] | None = None) -> None:
        self._open_journal = open_journal
        self._days: dict[date, StatusStore] = {}

    async def through(self, day: date) -> StatusStore:
        """The documents of payments at the end of that day."""
        from wattfall_runtime.past import PastStatus

        if self._open_journal is None:
            raise OSError("An older release wrote these reports. Run the market, which brings them up to date.")
        if day not in self._days:
            async with self._open_journal() as journal:
                past = PastStatus(journal, day, afresh=True)
                await past.get("ledger", "")  # replays payments, while the journal is open
            self._days[day] = past
        return self._days[day]


async def period_in(status: StatusStore, first: date | None, last: date | None) -> Period:
    """The period that is asked for, which by default starts with the ledger and never goes past the books."""
    progress = await status.get(PROGRESS, "payments")  # read first, so that the ledger reaches at least as far
    if progress is None:
        raise BadInput([Problem("the books", "hold nothing yet; run a market first", code="no_books")])
    today = _day_of(progress["market_time"])
    if first and first > today:
        raise BadInput([Problem("--from", f"{first} is after the books' last day, {today}", code="bad_argument")])
    last, earliest = min(last or today, today), await status.get("ledger", _key(1))
    return Period(first or min(_day_of(earliest["time"]) if earliest else last, last), last, last == today)


async def ledger_through(
    status: StatusStore, last: date, replay: Replay | None = None, mentioning: Collection[str] = ()
) -> AsyncIterator[dict[str, Any]]:
    """The ledger's documents up to the end of a day, one at a time, since years of them would not fit in memory.

    With `replay`, each is sure to have its `cause`. `mentioning` is as for `bodies_of`.
    """
    async for batch in bodies_of(status, "ledger", mentioning):
        for it in (it for it in batch if _day_of(it["time"]) <= last):
            if replay and "cause" not in it:
                yield await (await replay.through(last)).get("ledger", _key(int(it["transaction"]))) or it
            else:
                yield it


def transaction_of(document: Mapping[str, Any], rows: Iterable[Mapping[str, str]]) -> Transaction:
    """The transaction of one of the ledger's documents, with the postings of these of its rows."""
    postings = {it["account"]: cents(it["debit"]) - cents(it["credit"]) for it in rows}
    number, cause = int(document["transaction"]), document.get("cause", {})
    return Transaction(number, document["time"], document["description"], cause, postings)


async def transactions_in(
    status: StatusStore, first: date | None, last: date | None
) -> tuple[list[Transaction], Period]:
    """A period's transactions, with the period as `period_in` gives it."""
    period = await period_in(status, first, last)
    inside = (it async for it in ledger_through(status, period.last) if _day_of(it["time"]) >= period.first)
    return [transaction_of(it, it["rows"]) async for it in inside], period


def _day_of(time: str) -> date:
    return date.fromisoformat(time[:10])


def _key(number: int) -> str:
    return f"{number:010d}"
