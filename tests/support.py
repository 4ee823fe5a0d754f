"""Small markets written inline, played in process, and audited after every play.

A table is lines of cells split by spaces. `-` is a blank cell, and blank cells at the end of a line are left out.
"""

import asyncio
import csv
import os
import subprocess
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from decimal import Decimal
from pathlib import Path
from textwrap import dedent

from forking import program
from snapshots import through_a_snapshot
from wattfall_core.catalogue import REPORTS
from wattfall_core.times import days, end_of, hours_in
from wattfall_intake.folder.reading import read_market
from wattfall_runtime.reports.explanations import explanations_of
from wattfall_runtime.reports.listing import rows_of
from wattfall_runtime.requests import fresh_in_folder
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.journal import SqliteJournal
from wattfall_runtime.sqlite.playing import running
from wattfall_runtime.sqlite.status import SqliteStatus
from wattfall_studies.audit import Audit, audit

MARKETS = Path(__file__).parent / "markets"
PUBLIC_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

# Each firm has a QSE with its initial, as ALDER has A, and a CRR account holder, as ALDER has AC.
FIRMS = ("ALDER", "BIRCH", "CEDAR", "ELM", "HERON", "KESTREL", "OSPREY")
PARTICIPANTS = "\n".join(f"{it[0]} {it.title()} qse {it}\n{it[0]}C {it.title()} crrah {it}" for it in FIRMS)

COLUMNS = {
    "participants": "participant_id name role counter_party",
    "security": "date counter_party form amount",
    "invoices": "invoice_id kind invoice_date participant_id amount rmr admin_fee",
    "receipts": "receipt_id time participant_id amount invoice_id method",
    "points": "point zone proxy",
    "load": "interval_start participant_id zone mwh run",
    "rent": "hour_start amount",
    "activity": "month participant_id determinant mwh",
    "prices": "DeliveryDate HourEnding SettlementPoint SettlementPointPrice",
    "auctions": "auction_id kind completed results",
    "awards": "CRR_ID AccountHolder BidType HedgeType Source Sink StartDate EndDate TimeOfUse MW ShadowPricePerMWH",
}
DEBT = "invoice_id unpaid_at_due paid_late drawn offset recovered outstanding"
PAYOUT = "date participant_id source amount withheld"


def table(text: str) -> list[str]:
    """Lines as `Books.lines` gives them."""
    return [" ".join(line.split()) for line in text.splitlines() if line.strip()]


def pays_on_time(**stops_paying: str) -> str:
    stops = ", ".join(f"{firm} = {day}" for firm, day in stops_paying.items())
    return f"scenario = {{ pay_on_time = true, stops_paying = {{ {stops} }} }}\n"


def prices(first: str, last: str, **points: float | Callable[[date, int], float | None]) -> str:
    """A prices table. A point's price is a number, or a function of the day and the hour's number from 1."""
    return "\n".join(
        f"{day} {hour} {point} {value}"
        for day in days(date.fromisoformat(first), date.fromisoformat(last))
        for hour in range(1, hours_in(day) + 1)
        for point, price in points.items()
        if (value := price(day, hour) if callable(price) else price) is not None
    )


class Books:
    """A market folder and the store that it is played into."""

    def __init__(self, folder: Path, store: Path) -> None:
        self.folder, self.store = folder, store

    def play(self, until: str | date, audited: bool = True):
        async def played():
            async with running(self.store) as services:
                self.warnings = []
                fresh = fresh_in_folder(services.intake, read_market(self.folder, None, self.warnings), self.warnings)
                taken = await services.play(fresh, end_of(date.fromisoformat(str(until))))
                through_a_snapshot(services)
                return taken

        self.taken = asyncio.run(played())
        if audited:
            assert {check: faults for check, faults in self.audit().faults.items() if faults} == {}
        return self

    def audit(self, head: str = "") -> Audit:
        with reading(self.store) as connection:
            return asyncio.run(audit(SqliteJournal(connection), SqliteStatus(connection), head))

    def rows(self, report: str, **where: str) -> list[dict[str, str]]:
        with reading(self.store) as connection:
            return asyncio.run(rows_of(SqliteStatus(connection), report, where))

    def lines(self, report: str, columns: str, **where: str) -> list[str]:
        return [" ".join(row[it] or "-" for it in columns.split()) for row in self.rows(report, **where)]

    def total(self, report: str, column: str = "amount", **where: str) -> Decimal:
        return sum((Decimal(row[column]) for row in self.rows(report, **where)), Decimal(0))

    def balance(self, account: str) -> Decimal:
        """Debit positive."""
        return self.total("trial-balance", "debit", account=account) - self.total(
            "trial-balance", "credit", account=account
        )

    def alerts(self) -> list[str]:
        """Those of credit are left out: most small markets have no security and no prices."""
        rows = self.rows("alerts", state="open")
        return [f"{it['kind']} {it['subject']}" for it in rows if it["service"] != "credit"]

    def explain(self, figure_id: str) -> list[dict]:
        return self.explain_all([figure_id])[figure_id]

    def explain_all(self, figure_ids: Iterable[str]) -> dict[str, list[dict]]:
        async def found(status):
            return {figure_id: await explanations_of(status, figure_id) for figure_id in figure_ids}

        with reading(self.store) as connection:
            return asyncio.run(found(SqliteStatus(connection)))

    def everything(self) -> dict[str, object]:
        """The head hash and every report."""
        return {"head": self.audit().head} | {name: self.rows(name) for name in REPORTS}


class Market(Books):
    """An auction is given as {"ID kind completed": awards}, and an award as in COLUMNS but with no CRR_ID."""

    def __init__(self, home: Path, settings: str = "", auctions: Mapping[str, str] | None = None, **tables: str):
        super().__init__(home / "market", home / "store")
        self.folder.mkdir(parents=True)
        self._files = 0
        self.set(settings)
        self.add(auctions, **{"participants": PARTICIPANTS} | tables)

    def set(self, settings: str):
        (self.folder / "market.toml").write_text(f'name = "test"\n{dedent(settings)}\n')
        return self

    def add(self, auctions: Mapping[str, str] | None = None, **tables: str):
        for name, text in tables.items():
            self._write(name, table(text))
        for auction, awards in (auctions or {}).items():
            results = self._write("awards", [f"{number} {line}" for number, line in enumerate(table(awards), 1)])
            self._write("auctions", [f"{auction} {results}"])
        return self

    def add_table(self, text: str):
        """Any table, with its header as the first line."""
        header, *lines = table(text)
        self._write("table", lines, header)
        return self

    def _write(self, name: str, lines: list[str], header: str = "") -> str:
        self._files += 1
        columns, path = (header or COLUMNS[name]).split(), self.folder / f"{self._files:02d}-{name}.csv"
        with path.open("w", newline="") as file:
            cells = ([cell if cell != "-" else "" for cell in line.split()] for line in lines)
            csv.writer(file).writerows([columns, *(row + [""] * (len(columns) - len(row)) for row in cells)])
        return path.name


def start(*arguments: object, **options) -> subprocess.Popen:
    """Start the command, with none of the caller's WATTFALL_* settings."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("WATTFALL_")}
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [*program(), *map(str, arguments)]
    return subprocess.Popen(command, env=environment | {"PYTHONUTF8": "1"}, encoding="utf-8", **pipes | options)


def wattfall(*arguments: object, **options) -> subprocess.CompletedProcess:
    with start(*arguments, **options) as process:
        out, err = process.communicate()
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)
