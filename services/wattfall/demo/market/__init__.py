"""The demo's market: invented firms, a cold snap, and a retailer that cannot pay for it. It is the same every time."""

import csv
from collections.abc import Iterator
from pathlib import Path
from random import Random

from wattfall.demo.market import bidding, collateral, crrs, energy, firms, people, plot, prices
from wattfall.demo.market.firms import Row

_SEED = 7
_SETTINGS = f"""\
# Written by `wattfall demo`, which replaces it on its next run. Every firm and figure here is invented.
name = "demo"
rulebook = "ercot-2026"

[operator]
name = "Prairie Grid"
bank_name = "Example Bank"
routing_number = "{firms.ROUTING_NUMBER}"
account_number = "{firms.SETTLEMENT_ACCOUNT}"
street = "1 Switchyard Road"
city = "Prairie Bend"
state = "TX"
postal_code = "78900"
country = "US"

[parameters]
look_back_years = 1  # of prices behind FCE; the rulebook's three would triple prices.csv

[controls]
enabled = true
release_approval = true

[scenario]
pay_on_time = true
stops_paying = {{ {plot.DEFAULTER} = {plot.STORM_DUE} }}
"""
_TABLES = (
    "participants credit_profiles issuers security settlement_points prices auctions awards congestion_rent estimates"
    " statements upstream_charges invoices receipts load activity decisions disputes lot_bids auction_notices branches"
    " point_buses contingencies bids"
)
FILES = ("market.toml", *(f"{table}.csv" for table in _TABLES.split()))
# The demo of release 0.1.0 wrote this too, so a folder that holds it is still the demo's to replace.
FORMER_FILES = ("next_awards.csv",)


def write(folder: Path) -> None:
    """Write the market's `FILES` into a folder, which is made if need be. Its inputs end on `plot.LAST_DAY`."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "market.toml").write_text(_SETTINGS, encoding="utf-8")
    for table, rows in _tables():
        with (folder / f"{table}.csv").open("w", encoding="utf-8", newline="") as file:
            writer, first = csv.writer(file, lineterminator="\n"), next(rows)
            writer.writerows([first.keys(), first.values()])
            writer.writerows(row.values() for row in rows)


def _tables() -> Iterator[tuple[str, Iterator[Row]]]:
    day_ahead = prices.day_ahead(_dice("prices"))
    real_time = prices.real_time(_dice("real time"), day_ahead)
    dispatch = energy.dispatch(_dice("load"), real_time)
    bills = energy.bills(dispatch, day_ahead, real_time)
    invoiced = energy.weekly(bills)
    reserves = energy.reserves(dispatch, real_time)
    yield "participants", firms.participants()
    yield "credit_profiles", firms.profiles()
    yield "issuers", collateral.issuers()
    yield "security", collateral.security()
    yield "settlement_points", prices.points()
    yield "prices", prices.rows(day_ahead)
    yield "auctions", crrs.auctions("awards.csv")
    yield "awards", crrs.results(_dice("awards"))
    yield "congestion_rent", energy.rent(dispatch, day_ahead)
    yield "estimates", energy.estimates(bills)
    yield "statements", energy.statements(bills)
    yield "upstream_charges", energy.charges(reserves)
    yield "invoices", energy.invoices(invoiced, energy.weekly(reserves))
    yield "receipts", people.receipts(invoiced)
    yield "decisions", people.decisions()
    yield "disputes", people.disputes(reserves)
    yield "lot_bids", people.lot_bids()
    yield "load", energy.load(dispatch)
    yield "activity", energy.activity(_dice("activity"))
    yield "auction_notices", bidding.notices()
    yield "branches", bidding.branches()
    yield "point_buses", bidding.point_buses()
    yield "contingencies", bidding.contingencies()
    yield "bids", bidding.bids(_dice("bids"), [it for it in firms.FIRMS if it.id != plot.DEFAULTER])


def _dice(table: str) -> Random:
    """One for each table, so that a change to one leaves the others as they were."""
    return Random(f"{_SEED} {table}")
