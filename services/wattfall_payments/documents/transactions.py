"""Reads the ledger's transactions from its status documents, for statements and the general ledger."""

from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from datetime import date
from typing import Any, NamedTuple

from wattfall_core.money import Cents, cents
from wattfall_core.problems import BadInput, Problem
from wattfall_runtime.ports import PROGRESS, Journal, StatusStore


class Transaction(NamedTuple):
    """One balanced set of postings, by account."""

    number: int
    time: str
    description: str
    cause: dict[str, Any]  # see `status/ledger.py`. It is empty in the documents of release 0.1.0
    postings: dict[str, Cents]  # debits are positive

    @property
    def day(self) -> date:
        return date.fromisoformat(self.time[:10])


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


async def transactions_in(
    status: StatusStore, first: date | None, last: date | None, replay: Replay | None = None
) -> tuple[list[Transaction], Period]:
    """Every transaction up to the period's end, with the period, which never goes past the books.

    Those before `first` are included, for opening balances. With `replay`, each is sure to have its `cause`.
    """
    progress = await status.get(PROGRESS, "payments")  # read first, so that the ledger reaches at least as far
    if progress is None:
        raise BadInput([Problem("the books", "hold nothing yet; run a market first", code="no_books")])
    today = date.fromisoformat(progress["market_time"][:10])
    if first and first > today:
        raise BadInput([Problem("--from", f"{first} is after the books' last day, {today}", code="bad_argument")])
    last = min(last or today, today)
    documents = [it for it in await status.listing("ledger") if it["time"][:10] <= last.isoformat()]
    if replay and any("cause" not in it for it in documents):
        documents = (await (await replay.through(last)).listing("ledger"))[: len(documents)]
    transactions = [
        Transaction(
            int(it["transaction"]),
            it["time"],
            it["description"],
            it.get("cause", {}),
            {row["account"]: cents(row["debit"]) - cents(row["credit"]) for row in it["rows"]},
        )
        for it in documents
    ]
    return transactions, Period(first or (transactions[0].day if transactions else last), last, last == today)
