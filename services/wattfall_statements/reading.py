"""One statement as its status documents hold it, for its explanation and its XML."""

import asyncio
from collections import Counter
from datetime import date, timedelta
from typing import Any, NamedTuple

from wattfall_core.money import Cents, cents
from wattfall_core.state import Body
from wattfall_core.times import CENTRAL, at
from wattfall_runtime.ports import StatusStore
from wattfall_statements.charge_types import CHARGES

_BEHIND = "This statement's documents are still being published. Try again in a moment."


class Product(NamedTuple):
    """One quantity at its price. The rounded `amount` of its point and interval is on the first product of these."""

    charge_type: str
    point: str
    sink: str
    interval: int
    determinant: str
    device: str
    value: int
    price: int
    estimated: bool
    amount: Cents


class Line(NamedTuple):
    """One charge type of a statement. `parts` are the amounts that were given, and not computed."""

    code: str
    amount: Cents
    billed: Cents
    computed: Cents
    parts: list[dict[str, Any]]

    @property
    def minutes(self) -> int:
        return CHARGES[self.code].minutes if self.code in CHARGES else 60


async def lines_of(status: StatusStore, statement_id: str) -> list[Line]:
    if (body := await status.get("statement-lines", statement_id)) is None:
        raise OSError(_BEHIND)
    return [
        Line(
            it["charge_type"],
            amount := cents(it["amount"]),
            cents(it["billed"]),
            amount - cents(it["given"]),
            it["parts"],
        )
        for it in body["rows"]
    ]


async def products_of(status: StatusStore, statement: Body, lines: list[Line]) -> list[Product]:
    """In the order of charge type, interval and point."""
    if not any(it.code in CHARGES for it in lines):
        return []
    from wattfall_statements.assessment import workings  # polars is slow to import
    from wattfall_statements.columns import Columns
    from wattfall_statements.days import Piece, Pieces

    async def pieces(keys: list[str]) -> Pieces:
        return tuple([Piece(0, Columns.model_validate((await _data(status, it))["packed"])) for it in keys])

    version = await _data(status, statement["data_id"])
    data = await pieces(version["determinants"]), await pieces(version["prices"]), version["fee_rate"]
    rows = await asyncio.to_thread(workings, statement["participant_id"], statement["market"], *data)
    return list(map(Product._make, rows.select(Product._fields).iter_rows()))


async def _data(status: StatusStore, key: str) -> Body:
    if (body := await status.get("statement-data", key)) is None:
        raise OSError(_BEHIND)
    return body


def by_interval(line: Line, products: list[Product]) -> dict[int, Cents]:
    """A line's amounts by its own intervals, counted from 1. What was given for the whole day is in none."""
    amounts, quarters = Counter[int](), line.minutes // 15
    for product in products:
        if product.charge_type == line.code:
            amounts[product.interval // quarters + 1] += product.amount
    for part in line.parts:
        for hour, amount in enumerate(part["hourly"], 1):
            amounts[hour * 4 // quarters] += amount
    return dict(sorted(amounts.items()))


def ending(day: date, number: int, minutes: int) -> str:
    """The end of an interval by the clock that it began on, from 00:15 to 24:00."""
    start = (at(day) + (number - 1) * timedelta(minutes=minutes)).astimezone(CENTRAL)
    hour, minute = divmod(60 * start.hour + start.minute + minutes, 60)
    return f"{hour:02d}:{minute:02d}"
