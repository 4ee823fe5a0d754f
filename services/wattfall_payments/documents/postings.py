"""The ledger's transactions, as its status documents give them."""

from datetime import date
from typing import NamedTuple

from wattfall_core.money import Cents, cents
from wattfall_core.problems import BadInput, Problem
from wattfall_runtime.ports import PROGRESS, StatusStore


class Transaction(NamedTuple):
    number: int
    time: str
    description: str
    postings: dict[str, Cents]  # debits are positive

    @property
    def day(self) -> date:
        return date.fromisoformat(self.time[:10])


class Period(NamedTuple):
    first: date
    last: date
    is_open: bool  # its last day is the books' own, so more may be posted on it


async def transactions_in(
    status: StatusStore, first: date | None, last: date | None
) -> tuple[list[Transaction], Period]:
    """All through the period's end, those before it included. The period never goes past the books."""
    progress = await status.get(PROGRESS, "payments")  # read first, so that the ledger reaches at least as far
    if progress is None:
        raise BadInput([Problem("the books", "hold nothing yet; run a market first")])
    today = date.fromisoformat(progress["market_time"][:10])
    if first and first > today:
        raise BadInput([Problem("--from", f"{first} is after the books' last day, {today}")])
    last = min(last or today, today)
    transactions = [
        Transaction(
            int(it["transaction"]),
            it["time"],
            it["description"],
            {row["account"]: cents(row["debit"]) - cents(row["credit"]) for row in it["rows"]},
        )
        for it in await status.listing("ledger")
        if it["time"][:10] <= last.isoformat()
    ]
    return transactions, Period(first or (transactions[0].day if transactions else last), last, last == today)
