"""The double-entry ledger. Each event that moves money carries its postings, and `Ledger` adds them up."""

from collections.abc import Callable, Mapping

from wattfall_core import accounts
from wattfall_core.events.payments import MoneyMoved, Postings
from wattfall_core.money import Cents, total_of
from wattfall_core.service import BrokenInvariant
from wattfall_core.state import State, applies


class Ledger(State):
    """Each account's balance, with debits positive. The accounts are named in `accounts`."""

    def __init__(self) -> None:
        self.balances: dict[str, Cents] = {}
        self.is_itemised = True  # a forecast has no use for each payee's account, and is much faster without

    def __getitem__(self, account: str) -> Cents:
        return self.balances.get(account, 0)

    @applies
    def _posted(self, event: MoneyMoved) -> None:
        balances = self.balances
        for account, amount in event.postings.items():
            if balance := balances.pop(account, 0) + amount:
                balances[account] = balance


class Draft:
    """The postings of one event, while a rule builds them. They are made as transfers, so they always balance."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._postings: Postings = {}

    def move(self, amount: Cents, debit: str, credit: str) -> None:
        postings = self._postings
        postings[debit] = postings.get(debit, 0) + amount
        postings[credit] = postings.get(credit, 0) - amount

    def move_each(self, amounts: Mapping[str, Cents], debit: Callable[[str], str], credit: str) -> None:
        """Debit each party's own account with its amount, and credit one account with the total."""
        for party, amount in amounts.items() if self._ledger.is_itemised else [("", total_of(amounts))]:
            self.move(amount, debit(party), credit)

    def pay_fund(self, amount: Cents, fund: str, cycle_cash: str) -> None:
        """Move cash from a cycle to one of the operator's funds, or back if `amount` is negative.

        The operator advances what the fund lacks, and is repaid first.
        """
        cash, advance = accounts.cash(fund), accounts.advance(fund)
        self.move(amount, cash, cycle_cash)
        self.move(max(-self._balance(cash), self._balance(advance)), cash, advance)

    def done(self) -> Postings:
        """The postings. Raises BrokenInvariant, which stops the service, if they would overdraw any cash account."""
        postings = {account: amount for account, amount in self._postings.items() if amount}
        for account, amount in postings.items():
            if amount < 0 and account.startswith("cash:") and self._balance(account) < 0:
                raise BrokenInvariant(f"{account} would be overdrawn")
        return postings

    def _balance(self, account: str) -> Cents:
        return self._ledger[account] + self._postings.get(account, 0)
