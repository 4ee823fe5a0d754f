"""The outlook of a large invented CRR portfolio, with real prices since 2021 and invented ones at its nodes."""

import argparse
import asyncio
import shutil
import tempfile
import time
from datetime import date
from pathlib import Path
from random import Random

import numpy as np

from desk import PUBLIC_DATA
from wattfall_core.calendars import BLOCKS
from wattfall_core.events.inputs.base import Source
from wattfall_core.events.inputs.prices import PricesPublished
from wattfall_desk.books import Books
from wattfall_desk.outlook.answer import OUTLOOK
from wattfall_desk.updating import updated

DAY, MONTHS = date(2025, 12, 31), ("2025-12", "2026-01", "2026-02", "2026-03")
POINTS = [f"NODE_{it}" for it in range(900)]


def write_holdings(file: Path, count: int) -> None:
    """So many CRRs in each month, half of them options."""
    dice = Random(0)
    rows = ["CRR_ID,AccountHolder,Month,Source,Sink,HedgeType,TimeOfUse,MW,ShadowPricePerMWH"]
    for n, month in enumerate(MONTHS * count):
        path = *dice.sample(POINTS, 2), dice.choice(("OBL", "OPT")), dice.choice(BLOCKS)
        rows.append(f"{n + 1},XBIG,{month},{','.join(path)},{dice.randint(1, 20)},0.5")
    file.write_text("\n".join(rows))


def add_nodal_prices(books: Books) -> None:
    """Give each node the North hub's prices with noise. Credit is given them directly: files would be 2 GB."""
    credit, dice = books.credit, np.random.default_rng(0)
    for day, (rows, hourly) in list(credit.prices.days.items()):
        prices = hourly[rows["HB_NORTH"]] * dice.normal(1, 0.1, (len(POINTS), hourly.shape[1]))
        by_point = dict(zip(POINTS, map(tuple, prices.astype(np.int64).tolist()), strict=True))
        credit.apply(PricesPublished.model_construct(source=Source(file=""), day=day, prices=by_point))
        list(credit.pending.apply_by_cause())
    credit.answer([])
    credit.coverage.refresh()


async def measure(books: Books) -> None:
    for scenario in ("flat", "storm"):
        start = time.process_time()
        answer = await OUTLOOK.answer(books, {"scenario": scenario})
        print(f"{scenario}: {time.process_time() - start:.2f} s. {answer.headlines[0]}")


async def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=PUBLIC_DATA, help="by default, in `shared` beside the clone")
    parser.add_argument("--crrs", type=int, default=20_000, help="in each month")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(scratch, "files")).mkdir()
        for path in given.data.glob("prices/*202[1-5].xlsx"):
            shutil.copy(path, folder)
        write_holdings(folder / "holdings.csv", given.crrs)
        (folder / "security.csv").write_text(f"date,counter_party,form,amount\n{DAY},XBIG,cash,20000000\n")
        async with updated(folder, ["XBIG"], Path(scratch, "store"), DAY) as run:
            add_nodal_prices(run.books)
            days = len(run.books.credit.prices.days)
            print(f"{given.crrs:,} CRRs a month, and {days:,} days of prices at {len(POINTS)} nodes")
            await measure(run.books)


if __name__ == "__main__":
    asyncio.run(main())
