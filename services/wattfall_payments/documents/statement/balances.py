"""Each of a party's ledger accounts over a period."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import NamedTuple

from wattfall_core.money import Cents
from wattfall_payments.documents.postings import Period, Transaction, transactions_in
from wattfall_payments.documents.statement.entries import Entry, Teller
from wattfall_payments.documents.statement.party import TITLES, Account, Party, party_of
from wattfall_runtime.ports import StatusStore


class Line(NamedTuple):
    transaction: Transaction
    entry: Entry
    balance: Cents


@dataclass
class Section:
    """A positive balance is owed to the operator."""

    account: Account
    opening: Cents = 0
    lines: list[Line] = field(default_factory=list)

    @property
    def closing(self) -> Cents:
        return self.lines[-1].balance if self.lines else self.opening

    @property
    def debits(self) -> Cents:
        return sum(max(it.entry.amount, 0) for it in self.lines)

    @property
    def credits(self) -> Cents:
        return self.opening + self.debits - self.closing


class Statement(NamedTuple):
    party: Party
    issuer: str
    period: Period
    sections: list[Section]

    def totals(self) -> dict[str, list[Section]]:
        """The sections under each kind of balance. Bounced payouts are rare, so they show only if there are any."""
        kinds = {kind: [it for it in self.sections if it.account.kind == kind] for kind in TITLES}
        return {TITLES[kind]: sections for kind, sections in kinds.items() if sections or kind != "bounced"}


async def statement_of(
    status: StatusStore,
    party_id: str,
    first: date | None = None,
    last: date | None = None,
    is_firm: bool = False,
    own_numbers: bool = False,
) -> Statement:
    """`own_numbers` counts transactions from the party's first, since gaps in the ledger's numbers tell of others."""
    transactions, period = await transactions_in(status, first, last)
    party, operator = await party_of(status, party_id, is_firm), await status.get("operator", "operator")
    sections = _sections(party, _renumbered(party, transactions) if own_numbers else transactions, period)
    return Statement(party, operator["name"] if operator else "", period, sections)


def _renumbered(party: Party, transactions: Iterable[Transaction]) -> Iterator[Transaction]:
    account = cache(party.account)
    own = (it for it in transactions if any(map(account, it.postings)))
    return (it._replace(number=number) for number, it in enumerate(own, 1))


def _sections(party: Party, transactions: Iterable[Transaction], period: Period) -> list[Section]:
    teller, found = Teller(party), dict[str, Section | None]()
    for transaction in transactions:
        for name, amount in transaction.postings.items():
            if name not in found:
                found[name] = Section(account) if (account := party.account(name)) else None
            if (section := found[name]) is None:
                continue
            if transaction.day < period.first:
                section.opening += amount
                continue
            for entry in teller.entries(transaction, section.account):
                section.lines.append(Line(transaction, entry, section.closing + entry.amount))
    shown = (it for it in found.values() if it and (it.opening or it.lines))
    return sorted(shown, key=lambda it: (list(TITLES).index(it.account.kind), it.account.name))
