"""The demo's market: invented firms, a cold snap, and a retailer that cannot pay for it. It is the same every time."""

import csv
from collections.abc import Iterator
from pathlib import Path
from random import Random

from wattfall.demo.market import bidding, crrs, energy, firms, plot, prices
from wattfall.demo.market.firms import Row

_SEED = 7
_SETTINGS = f"""\
# Written by `wattfall demo`, which replaces it on its next run. Every firm and figure here is invented.
name = "demo"
rulebook = "combined"

[operator]
name = "Prairie Grid"
bank_name = "Example Bank"
routing_number = "{firms.ROUTING_NUMBER}"
account_number = "000123456789"
street = "1 Switchyard Road"
city = "Prairie Bend"
state = "TX"
postal_code = "78900"
country = "US"

[parameters]
look_back_years = 1  # of prices behind FCE; the rulebook's three would triple prices.csv

[scenario]
pay_on_time = true
stops_paying = {{ {plot.DEFAULTER} = {plot.STORM_DUE} }}
"""
_TABLES = (
    "participants security settlement_points prices auctions awards congestion_rent invoices receipts load activity"
    " next_awards decisions auction_notices branches point_buses contingencies bids"
)
FILES = ("market.toml", *(f"{table}.csv" for table in _TABLES.split()))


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
    hourly, awards = prices.hourly(_dice("prices")), crrs.awarded(_dice("awards"), plot.CRR_MONTHS, firms.FIRMS)
    survivors = [it for it in firms.FIRMS if it.id != plot.DEFAULTER]
    yield "participants", firms.participants()
    yield "security", firms.security()
    yield "settlement_points", prices.points()
    yield "prices", prices.rows(hourly)
    yield "auctions", crrs.auctions("awards.csv", "next_awards.csv")
    yield "awards", crrs.results(awards)
    yield "next_awards", crrs.results(crrs.awarded(_dice("next"), plot.NEXT_CRR_MONTHS, survivors), len(awards) + 1)
    yield "congestion_rent", crrs.rent(_dice("rent"), awards, hourly)
    invoices = list(energy.invoices(_dice("invoices")))
    yield "invoices", iter(invoices)
    yield "receipts", energy.receipts(invoices)
    yield "decisions", energy.decisions()
    yield "load", energy.load(_dice("load"))
    yield "activity", energy.activity(_dice("activity"))
    yield "auction_notices", bidding.notices()
    yield "branches", bidding.branches()
    yield "point_buses", bidding.point_buses()
    yield "contingencies", bidding.contingencies()
    yield "bids", bidding.bids(_dice("bids"), survivors)


def _dice(table: str) -> Random:
    """One for each table, so that a change to one leaves the others as they were."""
    return Random(f"{_SEED} {table}")
