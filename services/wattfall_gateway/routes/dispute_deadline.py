"""By when a day's statement or an invoice must be disputed, for whoever is about to file."""

from datetime import date
from typing import Annotated, Literal, NamedTuple

from fastapi import Query
from pydantic import BaseModel, Field

from wattfall_core.dispute_deadlines import Disputed
from wattfall_core.events.statements import EnergyMarket
from wattfall_core.market import Market
from wattfall_gateway import guard
from wattfall_gateway.access.privacy import books_for
from wattfall_gateway.errors import Refusal, bad
from wattfall_gateway.gateway import Call
from wattfall_gateway.routes.shapes import Day, Text
from wattfall_runtime.ports import StatusStore
from wattfall_runtime.reports.listing import rows_of
from wattfall_statements.disputes.deadlines import deadline_in, kind_of, last_scheduled

router = guard.router("Disputes")


class DisputeDeadline(BaseModel):
    """What a filing of today would be judged on. One that rests on expired confidentiality may have longer."""

    against: str = Field(default="", description="The participant's latest statement of the day, or the invoice")
    deadline: date | None = Field(default=None, description="The last day to file. Null if there is nothing to dispute")
    rule: str = ""
    only_the_change: bool = Field(default=False, description="Whether only what this version billed is recoverable")
    rejection: str = Field(
        description="`late`, `before_true_up`, `no_statement` or `unknown_invoice`. Blank if in time"
    )


class _Issued(NamedTuple):
    kind: Disputed
    day: date
    own_id: str = ""


@router.get("/dispute-deadline")
async def dispute_deadline(
    call: Call,
    participant_id: Text,
    invoice_id: Annotated[Text | None, Query(description="If an invoice is disputed")] = None,
    market: Annotated[Literal["dam", "rtm"] | None, Query(description="If a statement is disputed")] = None,
    operating_day: Annotated[Day | None, Query(description="That of the disputed statement")] = None,
) -> DisputeDeadline:
    """The last day to dispute an invoice, or an operating day's latest statement. Nothing is filed.

    It knows the invoices of the `invoices` report. For one of upstream's that was netted, name the Settlement Invoice.
    """
    books = call.gateway.market()
    firm = books.counter_party(participant_id)
    if not firm or call.who.counter_party not in ("", firm):
        raise Refusal("not_found", "No participant has this id.")
    if (market or operating_day) if invoice_id else not (market and operating_day):
        raise bad("invoice_id", "give either this, or market and operating_day")

    async def find(status: StatusStore) -> _Issued | None:
        if market and operating_day:
            indexed = call.gateway.indexes.over(status)  # or each request would read every statement there is
            return await _latest_statement(indexed, books, participant_id, market, operating_day)
        invoice = await books_for(call.who, status).get("invoices", invoice_id or "")
        if not invoice or invoice["participant_id"] != participant_id:
            return None
        return _Issued("invoice", date.fromisoformat(invoice["invoice_date"]), invoice["invoice_id"])

    if not (issued := await call.read(find)):
        return DisputeDeadline(rejection="unknown_invoice" if invoice_id else "no_statement")
    deadline = deadline_in(books, issued.kind, issued.day, operating_day)
    return DisputeDeadline(
        against=issued.own_id,
        deadline=deadline.last_day,
        rule=deadline.rule,
        only_the_change=deadline.only_the_change,
        rejection=deadline.fault(books.today),
    )


async def _latest_statement(
    status: StatusStore, books: Market, party: str, market: EnergyMarket, day: date
) -> _Issued | None:
    """A version's date is the same for all, so it counts even for a participant that is not on it."""
    if not 2000 <= day.year <= books.today.year:  # beyond the calendar
        return None
    rows = await rows_of(status, "settlement-statements", {"operating_day": str(day), "market": market})
    if not rows:
        scheduled = last_scheduled(books, day, market, books.today)
        return _Issued(*scheduled) if scheduled else None
    latest = max(rows, key=lambda it: (int(it["version"]), it["participant_id"] == party))
    kind = kind_of(market, latest["run"], any(it["run"] == "true_up" for it in rows))
    own_id = latest["statement_id"] if latest["participant_id"] == party else ""
    return _Issued(kind, date.fromisoformat(latest["issued"]), own_id)
