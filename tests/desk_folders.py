"""A firm's folder of small invented files, with ERCOT's names and columns, and the desk that is run on it."""

import asyncio
import io
from datetime import date
from types import SimpleNamespace
from zipfile import ZipFile

from support import Books, prices, table
from wattfall_core.times import first_day, last_day
from wattfall_desk.parts import PARTS
from wattfall_desk.picture import answers, tables_of
from wattfall_desk.updating import updated

SEQ6, SEQ5, JUNE = "2025.1st6.AnnualAuction.Seq6", "2025.1st6.AnnualAuction.Seq5", "2025.JUN.Monthly.Auction"
_AWARD = "CRR_ID AccountHolder BidType HedgeType Source Sink StartDate EndDate TimeOfUse MW ShadowPricePerMWH"


def as_csv(text):
    return "".join(",".join(it.strip("-") and it for it in line.split()) + "\n" for line in table(text))


def results(auction, *awards):
    """An award is "id holder BUY|SELL first_month last_month MW price", of an obligation from west to north."""
    lines = [_AWARD]
    for crr_id, holder, side, first, last, mw, price in map(str.split, awards):
        term = f"{first_day(first):%m/%d/%Y} {last_day(last):%m/%d/%Y}"
        lines.append(f"{crr_id} {holder} {side} OBL HB_WEST HB_NORTH {term} PeakWD {mw} {price}")
    return {f"Common_MarketResults_{auction}_AUCTION.csv": as_csv("\n".join(lines))}


def holdings(auction, *crrs, name=""):
    """June's list, going into an auction. A CRR is "id holder MW price"."""
    lines = ["CRR_ID AccountHolder Source Sink HedgeType TimeOfUse MW ShadowPricePerMWH"]
    lines += ["{} {} HB_WEST HB_NORTH OBL PeakWD {} {}".format(*it.split()) for it in crrs]
    return {name or f"Common_BaseLoading_{auction}_AUCTION_JUN_2025.csv": as_csv("\n".join(lines))}


def dam_prices(first, last, north=28):
    header = "DeliveryDate HourEnding SettlementPoint SettlementPointPrice\n"
    return as_csv(header + prices(first, last, HB_WEST=30, HB_NORTH=north))


def zipped(members):
    with ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


class Desk(Books):
    def __init__(self, home, *files):
        super().__init__(home / "files", home / "store")
        self.add(*files)

    def add(self, *files):
        for name, content in (it for some in files for it in some.items()):
            (path := self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return self

    def run(self, *holders, as_of=None, **options):
        """The run, with the tables of the parts for positions, credit and history, and the figures of TPE."""

        async def ran():
            day = as_of and date.fromisoformat(as_of)
            async with updated(self.folder, holders, self.store, day, **options) as run:
                parts = [PARTS[it] for it in ("positions", "credit", "history")]
                tables = tables_of(await answers(run.books, parts, {}), run.files)
                figures = {it["component"]: it["amount"] for it in tables["liability"]}
                mw = {(it["month"], it["holder"]): it["mw"] for it in tables["crrs"]}
                seen = {
                    "day": str(run.books.day),
                    "firm": run.books.firm,
                    "tables": tables,
                    "figures": figures,
                    "mw": mw,
                }
                return SimpleNamespace(**vars(run), **seen)

        return asyncio.run(ran())
