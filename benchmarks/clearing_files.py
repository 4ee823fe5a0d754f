"""Writes an invented auction as the files that `wattfall clear` takes, or as a market."""

import csv
import shutil
from pathlib import Path

from clearing_bids import CAPACITY_PERCENT, CASE, MONTH, Invented

TERM = "07/01/2025", "07/31/2025"
OPENS, CLOSES, OWNED = "2025-06-10", "2025-06-12", "2025-07-01"
SETTINGS = """name = "texas"
include = ["with/*.csv"]
parameters.bids_per_holder = 20000
scenario.pay_on_time = true
"""


def write(auction: Invented, folder: Path) -> list[object]:
    """Gives the command's arguments."""
    (network, bids, held, credit), branches = auction, auction.network.branches
    (further := folder / "with").mkdir(parents=True, exist_ok=True)
    shutil.copy(CASE, folder)
    columns = bids.bid_id, bids.holder, bids.source, bids.sink, bids.time_of_use, bids.hedge, bids.power, bids.price
    _table(
        folder / "bids.csv",
        "bidID,accountHolder,source,sink,tou,hedgeType,type,mw,pricePerMW,startDate,endDate",
        [
            (*names, "BUY" if power > 0 else "SELL", abs(power) / 1000, price / 1e6, *TERM)
            for *names, power, price in zip(*columns, strict=True)
        ],
    )
    _table(
        further / "holdings.csv",
        "CRR_ID,AccountHolder,HedgeType,Source,Sink,TimeOfUse,MW,ShadowPricePerMWH,Month",
        [(at, holder, *strip.product, strip.power / 1000, 0, MONTH) for at, (holder, strip) in enumerate(held, 1)],
    )
    _table(
        further / "point_buses.csv",
        "point,bus,weight",
        [(point, *each) for point, weights in network.points.items() for each in weights.items()],
    )
    _table(
        further / "contingencies.csv",
        "contingency,from_bus,to_bus,circuit",
        [
            (name, branches.from_bus[at], branches.to_bus[at], branches.circuit[at])
            for name, out in network.contingencies.items()
            for at in out
        ],
    )
    limits = [(party, cents / 100) for party, cents in credit.limits.items()]
    _table(further / "credit_limits.csv", "counter_party,credit_limit", limits)
    return [folder / "bids.csv", "--network", folder / CASE.name, "--with", further, "--capacity", CAPACITY_PERCENT]


def write_market(auction: Invented, folder: Path) -> None:
    """Each firm has ample security, so that its own limit is the one that binds."""
    write(auction, folder)
    (folder / "bids.csv").rename(folder / "JUL25_bids.csv")
    (folder / "market.toml").write_text(SETTINGS)
    firms = sorted(auction.credit.limits)
    _table(
        folder / "participants.csv", "participant_id,name,role,counter_party", [(it, it, "crrah", it) for it in firms]
    )
    _table(folder / "security.csv", "date,counter_party,form,amount", [(OPENS, it, "cash", 2e9) for it in firms])
    _table(
        folder / "auction_notices.csv",
        "auction_id,kind,first_month,last_month,bids_open,bids_close,network,capacity_percent",
        [("JUL25", "monthly", MONTH, MONTH, OPENS, CLOSES, CASE.stem, CAPACITY_PERCENT)],
    )


def _table(path: Path, header: str, rows: list[tuple]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])
