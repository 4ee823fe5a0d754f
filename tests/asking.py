"""A small market with one open day-ahead cycle, and ways to put questions to it."""

import asyncio
from datetime import date

from support import Market, table
from wattfall_intake.folder.loose import read_loose
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.journal import SqliteJournal
from wattfall_studies.change import Change
from wattfall_studies.stress import stress_test
from wattfall_studies.what_if import what_if

TABLES = {
    "security": """
        2025-03-03 KESTREL cash 400
        2025-03-03 ALDER cash 10000
        2025-03-03 BIRCH cash 200
        2025-03-03 CEDAR cash 1000
    """,
    "invoices": """
        D1 dam 2025-03-03 K 1000
        D2 dam 2025-03-03 A -600
        D3 dam 2025-03-03 B -400
    """,
    "activity": """
        2025-02 A URTMG 100
        2025-02 B URTMG 300
        2025-02 C URTAML 200
        2025-02 K URTAML 400
    """,
}


def small_market(home, settings="", auctions=None, **tables):
    """KESTREL owes $1,000 on Thursday 6 March, for Friday's payout, and has posted $400."""
    return Market(home, settings, auctions, **TABLES | tables)


def ask(market, *files, until=None, both=(), from_start=False, **change):
    with reading(market.store) as connection:
        until, change = until and date.fromisoformat(until), Change(read_loose(files), **change)
        return asyncio.run(what_if(SqliteJournal(connection), change, until, read_loose(both), from_start))


def stress(market, *firms, as_of=None):
    with reading(market.store) as connection:
        return asyncio.run(stress_test(SqliteJournal(connection), firms, as_of and date.fromisoformat(as_of)))


def lines(study, columns):
    return [" ".join(row[it] or "-" for it in columns.split()) for row in study.rows]


def loose(path, text):
    path.write_text("".join(",".join(line.split()) + "\n" for line in table(text)))
    return path
