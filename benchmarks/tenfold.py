"""Makes one market of ten copies of the one built from ERCOT's files, each with its own firms, CRRs and points."""

import json
import re
import tomllib
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import polars as pl

_COPIES = "0123456789"  # each is the last character of its names
_NAMES = "participant_id counter_party invoice_id point proxy CRR_ID AccountHolder Source Sink"
_HUB_OR_ZONE = re.compile(rb"(<t>(?:HB|LZ)_\w+)(?=</t>)")


def write(market: Path, folder: Path) -> None:
    folder.mkdir()
    settings = tomllib.loads((market / "market.toml").read_text())
    stops = ", ".join(
        f"{firm}{n} = {day}" for firm, day in settings["scenario"]["stops_paying"].items() for n in _COPIES
    )
    (folder / "market.toml").write_text(
        "".join(f"{it} = {json.dumps(settings[it])}\n" for it in ("name", "rulebook"))
        + f"scenario = {{ pay_on_time = true, stops_paying = {{ {stops} }} }}\n"
    )
    auctions = pl.read_csv(market / "auctions.csv", infer_schema=False)
    auctions.with_columns(pl.col("results").str.split("/").list.last()).write_csv(folder / "auctions.csv")
    for table in {*market.glob("*.csv"), *(market / it for it in auctions["results"])} - {market / "auctions.csv"}:
        rows = pl.read_csv(table, infer_schema=False)
        names = pl.col([it for it in _NAMES.split() if it in rows.columns])
        pl.concat(rows.with_columns(names + n) for n in _COPIES).write_csv(folder / table.name)
    for workbook in (it for pattern in settings["include"] for it in market.glob(pattern)):
        for n in _COPIES:
            _copy_prices(workbook, folder / f"{n}.{workbook.name}", n)


def _copy_prices(workbook: Path, path: Path, ending: str) -> None:
    with ZipFile(workbook) as original, ZipFile(path, "w", ZIP_DEFLATED, compresslevel=1) as copy:
        for name in original.namelist():
            part = original.read(name)
            is_text = name == "xl/sharedStrings.xml"
            copy.writestr(name, _HUB_OR_ZONE.sub(rb"\g<1>" + ending.encode(), part) if is_text else part)
