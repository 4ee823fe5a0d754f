"""What is new in a request's bank reports, so that a treasurer can compare a dry run with the bank's own totals."""

from collections.abc import Iterable
from datetime import date

from pydantic import BaseModel, Field

from wattfall_core.bank_text import account_key
from wattfall_core.events.inputs.bank import BankBalanceReported, BankEntryReported
from wattfall_core.events.inputs.base import Input
from wattfall_core.money import Cents, plain


class BankDay(BaseModel):
    """One account's new entries of one day. Amounts are dollars, as strings."""

    date: date
    account_ending: str
    entries: int
    credits: str
    debits: str
    closing_balance: str = Field(description="Blank unless the request gives a new one")


def bank_days(fresh: Iterable[Input]) -> list[BankDay]:
    """The oldest day first. An entry that only adds details to a known one moves no money, and is not counted."""
    amounts, balances = dict[tuple[date, str], list[Cents]](), dict[tuple[date, str], str]()
    for it in fresh:
        if isinstance(it, BankBalanceReported):
            balances[it.day, account_key(it.account)] = plain(it.amount)
        elif isinstance(it, BankEntryReported) and not it.adds_to:
            amounts.setdefault((it.day, account_key(it.account)), []).append(it.amount)

    def summary(day: date, account: str) -> BankDay:
        own = amounts.get((day, account), [])
        return BankDay(
            date=day,
            account_ending=account[-4:],
            entries=len(own),
            credits=plain(sum(it for it in own if it > 0)),
            debits=plain(-sum(it for it in own if it < 0)),
            closing_balance=balances.get((day, account), ""),
        )

    return [summary(*it) for it in sorted({*amounts, *balances})]
