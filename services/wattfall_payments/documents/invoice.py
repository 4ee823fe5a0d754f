"""An invoice as it was issued, ready to be written as PDF or XML. Its later payments are not shown."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from typing import Any, NamedTuple

from wattfall_core.events.billing import CHARGE_OF, FUNDED_KINDS, SECURITIZATION_KINDS
from wattfall_core.events.resale import RESALE_CYCLES
from wattfall_core.money import Cents, cents
from wattfall_core.problems import BadInput, Problem
from wattfall_payments.documents.transactions import Replay
from wattfall_runtime.ports import PROGRESS, StatusStore
from wattfall_runtime.reports.listing import Row

_CATEGORIES = {
    "dam": "Day-Ahead Market",
    "rtm": "Real-Time Market",
    "settlement": "Settlement",
    "admin_fee": "Administrative Fee",
    "auction": "CRR Auction",
    "card": "Auction Revenue (CARD)",
    "balancing": "CRR Balancing Account",
    "uplift": "Default Uplift",
    "late_fee": "Late Fee",
    "securitization_default": "Securitization Default Charge",
    "securitization_uplift": "Securitization Uplift Charge",
    "securitization_reallocation": "Securitization Reallocation",
}
BANK_DETAILS = {"bank_name": "Bank", "routing_number": "Routing number", "account_number": "Account number"}


class Operator(NamedTuple):
    """The issuer, and the bank details to which payers remit."""

    name: str = ""
    bank_name: str = ""
    routing_number: str = ""
    account_number: str = ""


class Item(NamedTuple):
    """One line of an invoice."""

    description: str
    period: str
    amount: Cents
    cycle_id: str = ""  # on an uplift invoice, the short-paid cycle that it is for
    statement_id: str = ""  # on a settlement invoice, the statement that it bills, and its version
    version: str = ""


@dataclass(frozen=True)
class Invoice:
    """All that an invoice shows, with the names and terms of its invoice date.

    A positive amount is owed to the operator.
    """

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
    short_paid: Mapping[str, date]  # the due date of each cycle that its items are for
    resettlement: bool = False

    @property
    def category(self) -> str:
        return _CATEGORIES[self.kind]

    @property
    def title(self) -> str:
        return f"{self.category} Invoice"

    @property
    def version(self) -> str:
        return "Resettlement" if self.resettlement else "Final" if self.final else "Initial"

    @property
    def is_only_paid_out(self) -> bool:
        """Whether nobody can owe on its cycle. The balancing account's later runs can have debits."""
        return self.kind == "balancing" and self.version == "Initial"

    @property
    def payment_methods(self) -> str:
        return "wire or ACH" if self.takes_ach else "wire"

    @property
    def can_be_offset(self) -> bool:
        return self.kind not in SECURITIZATION_KINDS

    @property
    def drawn_from(self) -> str:
        """What backs it, if it goes unpaid."""
        return "escrow, and then from security" if self.kind in CHARGE_OF else "security"

    @property
    def late_fee_terms(self) -> str:
        if self.kind in FUNDED_KINDS and self.late_fee_percent:
            return f"Late fee: {self.late_fee_percent.normalize():f}% a year, simple interest from the due date."
        return "This invoice bears no late-fee interest."


async def load(status: StatusStore, invoice_id: str, replay: Replay | None = None) -> Invoice:
    """An invoice from the status documents. Raises BadInput for an unknown id."""
    if (body := await status.get("invoices", invoice_id)) is None:
        raise BadInput(
            [
                Problem(
                    invoice_id,
                    "no invoice has this id: ids are in the first column of the invoices report",
                    code="unknown_name",
                )
            ]
        )
    if body["kind"] == "uplift" and any("cycle_id" not in it for it in body["items"]):
        replayed = await (replay or Replay()).through(date.fromisoformat(body["invoice_date"]))
        body = await replayed.get("invoices", invoice_id) or body
    issued = body["issued"]
    has_awards = body["kind"] == "auction" and not body["cycle_id"].startswith(RESALE_CYCLES)
    amount, items = cents(body["amount"]), _items(body)
    return Invoice(
        **{name: body[name] for name in ("invoice_id", "cycle_id", "kind", "final", "period", "participant_id")},
        name=issued["name"],
        resettlement=body.get("resettlement", False),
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
        products=await _products(status, body) if has_awards else (),
        short_paid=await _due_dates(status, {it.cycle_id for it in items if it.cycle_id}),
    )


def _items(body: dict[str, Any]) -> tuple[Item, ...]:
    """An invoice's lines, with one more for whatever they leave of its amount."""
    items = [
        Item(it["description"], it["period"] or body["period"], cents(it["amount"]))._replace(
            **{name: it[name] for name in Item._field_defaults if name in it}
        )
        for it in body["items"]
    ]
    if rest := cents(body["amount"]) - sum(it.amount for it in items):
        items.append(Item("Amount not itemised", body["period"], rest))
    return tuple(items)


async def _products(status: StatusStore, body: dict[str, Any]) -> tuple[Row, ...]:
    """An auction invoice's awards, from the documents of auctions. One for nothing but a bidding fee has none."""
    reach = {it["service"]: it["market_time"] for it in await status.listing(PROGRESS)}
    if (lines := await status.get("invoice-lines", body["invoice_id"])) is None:
        if reach.get("auctions", "")[:10] <= body["invoice_date"] and reach.get("auctions") != reach.get("payments"):
            raise OSError("The reports of auctions are behind those of payments. Try again when they have caught up.")
        return ()
    columns, shared = lines["columns"], {name: lines.get(name, "") for name in ("auction_id", "month", "pcrr")}
    rows = (dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True))
    return tuple(shared | row for row in rows)


async def _due_dates(status: StatusStore, cycle_ids: set[str]) -> dict[str, date]:
    cycles = [await status.get("cycles", it) for it in cycle_ids]
    return {it["cycle_id"]: date.fromisoformat(it["due_date"]) for it in cycles if it}


def lacks_bank_details(operator: Operator) -> bool:
    return not all(getattr(operator, name) for name in BANK_DETAILS)
