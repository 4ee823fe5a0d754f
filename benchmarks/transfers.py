"""The baseline of throughput.py: transfers between accounts, with the eventsourcing library on SQLite."""

import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from uuid import UUID

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event


class Account(Aggregate):
    def __init__(self, balance: int) -> None:
        self.balance = balance

    @event("Posted")
    def post(self, amount: int) -> None:
        if self.balance + amount < 0:
            raise ValueError("it would be overdrawn")
        self.balance += amount


class Bank(Application):
    """Its accounts stay in memory, as our books do, so that a transfer reads nothing from the file."""

    def __init__(self, file: Path, accounts: int) -> None:
        super().__init__({"PERSISTENCE_MODULE": "eventsourcing.sqlite", "SQLITE_DBNAME": str(file)})
        self.accounts = [Account(10**12) for _ in range(accounts)]
        self.save(*self.accounts)
        with closing(sqlite3.connect(file)) as connection:  # the library leaves `synchronous` at its default
            settings = [connection.execute(f"PRAGMA {it}").fetchone()[0] for it in ("journal_mode", "synchronous")]
        assert settings == ["wal", 2], "a store has WAL and full sync, and so must the baseline"

    def transfer(self, transfers: Iterable[tuple[int, int, int]]) -> None:
        """All in one commit."""
        touched: dict[UUID, Account] = {}
        for payer, payee, amount in transfers:
            for account, change in ((self.accounts[payer], -amount), (self.accounts[payee], amount)):
                account.post(change)
                touched[account.id] = account
        self.save(*touched.values())
