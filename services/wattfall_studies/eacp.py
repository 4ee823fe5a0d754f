"""The effective auction clearing price (EACP) as ERCOT publishes it, from its MarketResults files and with no books.

`read_results` makes a frame of awards, and `eacp` chooses from any such frame. A test holds that equal to the credit
service's `formulas.published_eacp`.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import polars as pl

from wattfall_auctions.inputs.awards import RESULTS, read_awards
from wattfall_core.auction_names import auction_of_prices
from wattfall_core.model import Hedge
from wattfall_tables.findings import Findings
from wattfall_tables.reading import sheets_in

# Months are written as 2027-08, and a price is in millionths of a dollar per MWh. A later auction has a larger number.
AWARDS = pl.Schema(
    dict.fromkeys(("hedge", "source", "sink", "block", "first_month", "last_month"), pl.String())
    | dict.fromkeys(("price", "auction"), pl.Int64())
)
_PATH = ["source", "sink", "block"]


class Results(NamedTuple):
    """The awards of some auctions, and the files whose names do not say which auction they are of."""

    awards: pl.DataFrame
    unplaced: list[str]


def eacp(awards: pl.DataFrame, paths: pl.DataFrame, hedge: Hedge = "OBL") -> pl.Series:
    """The EACP of each row of `paths`, which has `source`, `sink`, `block` and `month`. Null where no award covers it.

    Of the awards of that hedge type that cover the month, bought or sold, it takes the latest auction's, then those
    that span the fewest months, then the lowest price. `awards` has the columns of AWARDS.
    """
    key, month = [*_PATH, "month"], pl.col("month")
    covering = (
        paths.select(key)
        .unique()
        .join(awards.filter(pl.col("hedge") == hedge), on=_PATH)
        .filter(month.is_between("first_month", "last_month"))
    )
    term = _month_number("last_month") - _month_number("first_month")
    chosen = covering.sort(-pl.col("auction"), term, "price").unique(key, keep="first", maintain_order=True)
    return paths.select(key).join(chosen, on=key, how="left", maintain_order="left")["price"].alias("eacp")


def _month_number(column: str) -> pl.Expr:
    month = pl.col(column).str
    return month.head(4).cast(pl.Int64) * 12 + month.tail(2).cast(pl.Int64)


def read_results(places: Sequence[Path], findings: Findings) -> Results:
    """The awards in files, folders and zips. Files whose names give no order come last, in the order given."""
    frames, unplaced = [AWARDS.to_frame()], dict[str, int]()
    for sheet in sheets_in([RESULTS], places, findings):
        auction = auction_of_prices(sheet.file, unplaced).order
        awards, _ = read_awards([sheet])
        columns = {name: getattr(awards, name) for name in AWARDS if name != "auction"}
        frames.append(pl.DataFrame(columns | {"auction": [auction] * len(awards.price)}, AWARDS))
    every = pl.concat(frames)
    return Results(every, list(unplaced) if every["auction"].n_unique() > 1 else [])
