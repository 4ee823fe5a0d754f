"""A bid for a lot of repossessed or forfeited CRRs. A participant bids only through its own account holders."""

from typing import Annotated, Any

from fastapi import Response
from pydantic import Field

from wattfall_core.times import local
from wattfall_gateway import guard
from wattfall_gateway.backends.port import Outcome
from wattfall_gateway.errors import Refusal
from wattfall_gateway.gateway import Call
from wattfall_gateway.idempotency import Attempt, Key, run_idempotently
from wattfall_gateway.routes.shapes import Strict, Text
from wattfall_runtime.requests import Request
from wattfall_tables.reading import read_rows

router = guard.router("Auctions")


class BidForLot(Strict):
    lot_id: Text
    participant_id: Text
    price: Annotated[Text, Field(description="Dollars for the whole lot, as a string. 0 withdraws the earlier bid")]


@router.post("/lot-bids", response_model=Outcome)
async def bid_for_lot(call: Call, body: BidForLot, key: Key = None) -> Response:
    """It replaces the holder's earlier bid. The lot-bids report then says whether it stands."""

    async def write(attempt: Attempt) -> dict[str, Any]:
        market = call.gateway.market()
        if call.who.counter_party and market.counter_party(body.participant_id) != call.who.counter_party:
            raise Refusal("other_firm", "A participant may send this only for its own account holders.")
        # The id is ours, so that no bidder can take or learn another's.
        row = body.model_dump() | {"lot_bid_id": f"api-{attempt.request_id}", "time": local(attempt.now)}
        inputs = read_rows("lot_bids", [row], f"{attempt.origin}lot_bids")
        return (await call.gateway.backend.submit(Request(inputs), dry_run=False)).body()

    return await run_idempotently(call, key, body.model_dump_json().encode(), write)
