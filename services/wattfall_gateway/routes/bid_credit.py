"""The credit that a portfolio would lock in one of ERCOT's auctions. Nothing that is sent here is recorded."""

from dataclasses import replace
from typing import Annotated

from fastapi import Query, Response, UploadFile
from pydantic import BaseModel

from wattfall_core.problems import BadInput
from wattfall_desk.bid_credit.answer import TABLES, bid_credit
from wattfall_desk.bid_credit.files import amounts_in, sent_files
from wattfall_desk.bid_credit.part import against_books
from wattfall_desk.books import Books
from wattfall_desk.part import Answer
from wattfall_gateway import guard
from wattfall_gateway.errors import bad
from wattfall_gateway.gateway import Call
from wattfall_gateway.routes.desk import DeskRows, desk_for, of_books
from wattfall_gateway.routes.shapes import Text, as_json, columns_of

router = guard.router("Desk")


class BidCredit(BaseModel):
    headlines: list[str]
    notes: list[str]
    tables: list[DeskRows]


@router.post("/bid-credit", response_model=BidCredit)
async def screen_bids(
    call: Call,
    bids: UploadFile,
    adders: list[UploadFile] = [],  # noqa: B006
    limit: Annotated[Text | None, Query(description="For bids, dollars. The answer says which to drop to fit")] = None,
    assume_adder: Annotated[Text | None, Query(description="The adder of a path that has none")] = None,
    strict: Annotated[bool, Query(description="Refuse a bid for an obligation that has no adder")] = False,
) -> Response:
    """Screen a file of bids with files of adders. With no `adders`, a desk takes its own, and its firm's ACLC."""
    await call.refuse_other_fields("bids", "adders")
    if not (adders or desk_for(call)):
        raise bad("adders", "is needed, as these books are no desk of yours", code="missing_value")
    try:
        most, assumed = amounts_in(limit, assume_adder)
    except BadInput as error:
        raise BadInput(replace(it, file=it.file[2:].replace("-", "_")) for it in error.problems) from None
    of_bids = bids.filename or "bids", await bids.read()
    of_adders = [(it.filename or "adders", await it.read()) for it in adders]

    async def alone() -> Response:
        return _written(bid_credit(*sent_files(of_bids, of_adders), most, assumed, strict))

    async def on_the_desk(books: Books) -> Response:
        drafts, _ = sent_files(of_bids, [])
        return _written(against_books(books, drafts, most, assumed, strict))

    return await (call.gateway.study_pool.run(call.who, alone) if adders else of_books(call, None, on_the_desk))


def _written(answer: Answer) -> Response:
    tables = [
        DeskRows(name=name, about=it.about, columns=columns_of(it), rows=list(answer.tables[name]))
        for name, it in TABLES.items()
    ]
    return as_json(BidCredit(headlines=list(answer.headlines), notes=list(answer.notes), tables=tables))
