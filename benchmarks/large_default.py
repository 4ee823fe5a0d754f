"""A default the size of ERCOT's in 2021, under each rulebook: who bears it, for how long, and whether it adds up.

Thirteen firms leave seven days' DAM and RTM invoices unpaid. The market is played until uplift has begun, and the
forecast gives the rest. Times are processor time, and the baseline is the audit, which reads the same journal.
"""

import argparse
import asyncio
import sys
import tempfile
from collections import Counter
from decimal import Decimal
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

from invented import Invented
from measuring import WATTFALL, compare, cost_of
from trading import Trading
from wattfall_core import rulebooks
from wattfall_core.events.billing import ENERGY_KINDS
from wattfall_core.money import CENT_PLACES, Cents, dollars, scaled
from wattfall_runtime.reports.listing import rows_of
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.status import SqliteStatus

SHORT = 2_992_497_089_61
CRRS = Invented(positions=200_000, points=30, years=1, days=240)
REFUNDS = "card_refund", "balancing_refund"
Rows = list[dict[str, Any]]


class Books:
    """What the reports say of the default."""

    def __init__(self, store: Path) -> None:
        with reading(store) as connection:
            status = SqliteStatus(connection)
            self.debts, self.claims, self.payouts, self.rights, self.totals = (
                asyncio.run(rows_of(status, it)) for it in ("debts", "claims", "payouts", "rights", "forecast-totals")
            )
            self.parties = asyncio.run(status.listing("forecast"))
        self.storm_debts, self.cuts = among(self.debts, kind=ENERGY_KINDS), among(self.claims, kind=ENERGY_KINDS)

    def paid(self, *sources: str) -> Cents:
        return total(among(self.payouts, source=sources), "amount")

    def coming(self, *sources: str) -> Cents:
        return total(among(self.totals, source=sources), "amount")


def among(rows: Rows, **wanted: tuple[str, ...]) -> Rows:
    return [row for row in rows if all(row[column] in values for column, values in wanted.items())]


def total(rows: Rows, column: str) -> Cents:
    return sum(scaled(Decimal(row[column]), CENT_PLACES) for row in rows)


def faults(books: Books) -> list[str]:
    """Each equation joins figures that different reports, or different services, arrive at."""
    debts, funded, coming = books.storm_debts, (*REFUNDS, "uplift"), total(books.totals, "amount")
    borne, repaid = total(books.rights, "borne"), books.paid("funder_repayment")
    # Funding goes back to funders where a recovery has met the claims while it was on its way.
    sent_back = min(max(0, borne - books.paid(*funded)), repaid)
    equations = {
        "unpaid, less security, is the default": (total(debts, "unpaid_at_due") - total(debts, "drawn"), SHORT),
        "the default is offset or cut": (SHORT, total(debts, "offset") + total(books.cuts, "cut")),
        "a cut is repaid or outstanding": (
            total(books.claims, "cut"),
            books.paid(*funded, "recovery") + total(books.claims, "outstanding"),
        ),
        "what funders bore reached the claims or went back": (borne, books.paid(*funded) + sent_back),
        "a right is repaid or outstanding": (borne, repaid + total(books.rights, "outstanding")),
        "the forecast has every claim": (total(books.claims, "outstanding"), coming),
        "what is to be received is someone's": (
            total(books.parties, "receives_in_all"),
            coming - books.coming("unfunded"),
        ),
        "what is to be funded is borne": (total(books.parties, "bears_in_all"), books.coming(*funded)),
    }
    return [f"{name}: {dollars(a)} is not {dollars(b)}" for name, (a, b) in equations.items() if a != b]


def outcome(books: Books, market: Trading) -> dict[str, str]:
    """Paid and forecast together."""
    kinds = {it.participant_id: "CRR holders" if it.role == "crrah" else "generators" for it in CRRS.registered}
    kinds |= dict.fromkeys(market.buyers, "load")
    borne = Counter[str]()
    for rows, column in ((books.rights, "outstanding"), (books.parties, "bears_in_all")):
        for row in rows:
            borne[kinds[row["participant_id"]]] += total([row], column)
    sources = {"From the debtors": ("recovery",), "From refunds": REFUNDS, "From uplift": ("uplift",)}
    amounts = {
        "Cut": total(books.claims, "cut"),
        f"Owed on {CRRS.last_day}": total(books.claims, "outstanding"),
        **{name: books.paid(*own) + books.coming(*own) for name, own in sources.items()},
        "Never repaid": books.coming("unfunded"),
        **{f"Borne by {kind}": borne[kind] for kind in ("load", "generators", "CRR holders")},
    }
    repayments = among(books.payouts, source=("recovery", *REFUNDS, "uplift"))
    last = max([it["end_date"] for it in books.totals] + [it["date"] for it in repayments])
    return {name: dollars(it) for name, it in amounts.items()} | {"Last repayment": last}


def replay(rulebook: str, home: Path) -> dict[str, str]:
    market, store = Trading(CRRS, trading_days=16, storm_days=7, short=SHORT, rulebook=rulebook), home / "store"
    market.write(home / "market")
    played = cost_of(WATTFALL, "run", home / "market", "--until", CRRS.last_day, "--store", store)
    audited = cost_of(WATTFALL, "audit", "--store", store)
    compare(f"The large default under {rulebook}, over its audit", played.processor, audited.processor, "s")
    books = Books(store)
    if wrong := faults(books):
        sys.exit("\n".join(wrong))
    return outcome(books, market) | {"Time": f"{played.processor:.0f} s", "Memory": f"{played.mebibytes:,.0f} MiB"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rulebook", choices=rulebooks.names(), action="append")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="a new folder for the markets and their books")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        home = arguments.keep or Path(scratch)
        outcomes = {it: replay(it, home / it) for it in arguments.rulebook or rulebooks.names()}
    table = Table("", *outcomes, box=None)
    for name in next(iter(outcomes.values())):
        table.add_row(name, *(it[name] for it in outcomes.values()))
    Console(width=200).print(table)


if __name__ == "__main__":
    main()
