"""An invoice as it was issued. Nothing that happens to it afterwards is here."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from typing import Any, NamedTuple

from wattfall_core.money import Cents, cents
from wattfall_core.problems import BadInput, Problem
from wattfall_runtime.ports import PROGRESS, StatusStore
from wattfall_runtime.reports.listing import Row


class Operator(NamedTuple):
    name: str = ""
    bank_name: str = ""
    routing_number: str = ""
    account_number: str = ""


class Item(NamedTuple):
    description: str
    period: str
    amount: Cents


@dataclass(frozen=True)
class Invoice:
    invoice_id: str
    cycle_id: str
    kind: str
    final: bool
    period: str
    participant_id: str
    name: str
    amount: Cents
    invoice_date: date
    due_date: date
    payout_date: date
    due_time: time
    payout_time: time
    takes_ach: bool
    late_fee_percent: Decimal
    operator: Operator
    items: tuple[Item, ...]
    products: tuple[Row, ...]  # an auction's awards
    short_paid: Mapping[Item, tuple[str, date]]  # the cycle that an uplift item is for, and its due date


async def load(status: StatusStore, invoice_id: str) -> Invoice:
    if (body := await status.get("invoices", invoice_id)) is None:
        raise BadInput(
            [Problem(invoice_id, "no invoice has this id: ids are in the first column of the invoices report")]
        )
    issued = body["issued"]
    amount, items = cents(body["amount"]), _items(body)
    return Invoice(
        **{name: body[name] for name in ("invoice_id", "cycle_id", "kind", "final", "period", "participant_id")},
        name=issued["name"],
        amount=amount,
        invoice_date=date.fromisoformat(body["invoice_date"]),
        due_date=date.fromisoformat(body["due_date"]),
        payout_date=date.fromisoformat(body["payout_date"]),
        due_time=time.fromisoformat(issued["due_time"]),
        payout_time=time.fromisoformat(issued["cut_off_time"]),
        takes_ach=issued["ach_accepted"] and body["kind"] != "auction",
        late_fee_percent=Decimal(issued["late_fee_percent"]),
        operator=Operator(*(issued["operator"].get(name, "") for name in Operator._fields)),
        items=items,
        products=await _products(status, body) if body["kind"] == "auction" else (),
        short_paid=await _short_paid(status, items) if body["kind"] == "uplift" else {},
    )


def _items(body: dict[str, Any]) -> tuple[Item, ...]:
    items = [Item(it["description"], it["period"] or body["period"], cents(it["amount"])) for it in body["items"]]
    if rest := cents(body["amount"]) - sum(it.amount for it in items):
        items.append(Item("Amount not itemised", body["period"], rest))
    return tuple(items)


async def _products(status: StatusStore, body: dict[str, Any]) -> tuple[Row, ...]:
    """An invoice for nothing but a bidding fee has none."""
    reach = {it["service"]: it["market_time"] for it in await status.listing(PROGRESS)}
    if (lines := await status.get("invoice-lines", body["invoice_id"])) is None:
        if reach.get("auctions", "")[:10] <= body["invoice_date"] and reach.get("auctions") != reach.get("payments"):
            raise OSError("The reports of auctions are behind those of payments. Try again when they have caught up.")
        return ()
    columns, shared = lines["columns"], {name: lines.get(name, "") for name in ("auction_id", "month", "pcrr")}
    rows = (dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True))
    return tuple(shared | row for row in rows)


async def _short_paid(status: StatusStore, items: tuple[Item, ...]) -> dict[Item, tuple[str, date]]:
    found = {}
    for item in items:
        for word in item.description.split():
            if cycle := await status.get("cycles", word):
                found[item] = word, date.fromisoformat(cycle["due_date"])
    return found
