"""What a bidder sends: a portfolio, and a credit limit of its own. A participant speaks only for its own firm."""

import asyncio
import json
from typing import Annotated, Any

from fastapi import Query, Response
from pydantic import BaseModel, Field

from wattfall_auctions.inputs.bidding import BIDS
from wattfall_core.bids import NOT_TAKEN, credit_id
from wattfall_core.events.inputs.bidding import PortfolioSubmitted
from wattfall_core.problems import BadInput, Problem
from wattfall_gateway import guard
from wattfall_gateway.backends.port import Outcome
from wattfall_gateway.errors import Refusal, Warned, bad, faults
from wattfall_gateway.gateway import Call
from wattfall_gateway.idempotency import Attempt, Key, run_idempotently
from wattfall_gateway.routes.shapes import Strict, Text
from wattfall_runtime.requests import Request
from wattfall_tables.notation import Notation
from wattfall_tables.reading import read_body, read_rows
from wattfall_tables.words import text

router = guard.router("Auctions")
_FILE = {"schema": {"type": "string"}}
_BODY = {"required": True, "content": {"text/csv": _FILE, "application/xml": _FILE}}
_MOST_PROBLEMS = 100
# A portfolio waits a moment for its turn if the broker's clock is ahead of intake's.
_LOOKS, _SECONDS_PER_LOOK = 20, 0.1


class Credit(BaseModel):
    """A screened firm's row of the `bidding-credit` report, in dollars."""

    limit: str
    screening: str
    lock: str = Field(description="What the close would lock now")
    binds: bool = Field(description="Whether the limit is below the screening exposure, and so may cut awards")


_CREDIT = "Left out unless the firm is screened, the caller may read its credit, and the credit service has caught up"


class Taken(Warned):
    portfolio_id: str = Field(description="Each bid's id is this, a dot, and its own")
    bids: int
    credit: Credit | None = Field(None, description=_CREDIT)


class OwnLimit(Strict):
    counter_party: Text
    credit_limit: Annotated[Text | None, Field(description="Dollars, as a string. Null lifts the limit")]
    auction_id: Annotated[Text | None, Field(description="Null for every auction that has no limit of its own")] = None
    participant_id: Annotated[Text | None, Field(description="An account holder, or null for the whole firm")] = None


@router.post("/bids", response_model=Taken, openapi_extra={"requestBody": _BODY})
async def submit_portfolio(
    call: Call,
    auction: Annotated[Text | None, Query(description="For rows that have no auctionName")] = None,
    portfolio: Annotated[Text | None, Query(description="For rows that have no portfolioName")] = None,
    key: Key = None,
) -> Response:
    """One holder's portfolio, as ERCOT's CSV or XML. It replaces the last of its name, unless it is refused."""
    body, names = (
        await call.body(),
        {"auctionName": _name("auction", auction), "portfolioName": _name("portfolio", portfolio)},
    )

    async def write(attempt: Attempt) -> dict[str, Any]:
        origin, warnings = f"{attempt.origin}{attempt.nonce}/", list[Problem]()

        async def parsed() -> Request:
            # The journal keeps a refused portfolio, so one that follows it under the same key needs another source.
            return Request(read_body(BIDS, body, f"{origin}bids", warnings, **names))

        request = await call.gateway.read_pool.run(call.who.name, parsed)
        sent = _one_portfolio(call, request)
        outcome = await call.gateway.backend.submit(request, dry_run=False)
        await _check_taken(call, sent)
        told = [*faults(warnings), *outcome.warnings]
        credit = await _credit_with(call, sent)
        taken = Taken(portfolio_id=sent.portfolio_id, bids=len(sent.bids.bid_id), credit=credit, warnings=told)
        return {name: it for name, it in taken.body(origin).items() if it is not None}

    return await run_idempotently(call, key, json.dumps(names).encode() + body, write)


@router.post("/credit-limits", response_model=Outcome)
async def choose_credit_limit(call: Call, body: OwnLimit, key: Key = None) -> Response:
    """A counter-party's or an account holder's own limit on what its awards may take of its credit."""

    async def write(attempt: Attempt) -> dict[str, Any]:
        inputs = read_rows("credit_limits", [body.model_dump()], f"{attempt.origin}credit_limits")
        _check_own(call, body.counter_party, "counter-party")
        if body.participant_id:  # intake's own refusal might name another firm's holder
            _check_own(call, call.gateway.market().counter_party(body.participant_id), "account holders")
        if body.auction_id:
            _check_running(call, body.auction_id)
        return (await call.gateway.backend.submit(Request(inputs), dry_run=False)).body()

    return await run_idempotently(call, key, body.model_dump_json().encode(), write)


def _name(parameter: str, given: str | None) -> str:
    """A query parameter that stands in for a cell, read as that cell would be."""
    try:
        return text(name, Notation()) if (name := (given or "").strip()) else ""
    except ValueError as error:
        raise bad(parameter, str(error)) from None


def _one_portfolio(call: Call, request: Request) -> PortfolioSubmitted:
    sent, *others = (it for it in request.inputs if isinstance(it, PortfolioSubmitted))
    if others:
        raise BadInput(
            [others[0].source.problem("starts a second portfolio; send each holder's by itself", code="bad_row")]
        )
    if sent.submitted:
        raise BadInput([sent.source.problem("is the time at which it arrives; leave it out", "submitted", "bad_value")])
    _check_own(call, call.gateway.market().counter_party(sent.holder), "account holders")
    _check_running(call, sent.auction_id)
    return sent


def _check_own(call: Call, firm: str, what: str) -> None:
    if call.who.counter_party and firm != call.who.counter_party:
        raise Refusal("other_firm", f"A participant may send this only for its own {what}.")


def _check_running(call: Call, auction_id: str) -> None:
    """Refuse an auction that takes no bids. Intake's own refusal might suggest one that is not yet announced."""
    if auction_id not in (running := sorted(call.gateway.market().closing)):
        others = f"choose from {', '.join(running)}" if running else "none is"
        raise bad(
            "auction",
            f"bid_window: {auction_id!r} is no auction that is still to be cleared; {others}",
            code="bid_window",
        )


async def _check_taken(call: Call, sent: PortfolioSubmitted) -> None:
    """Raise unless the bids report shows the portfolio as taken."""

    async def shown(key: str) -> dict[str, Any] | None:
        document: dict[str, Any] = json.loads(await call.gateway.backend.document("bids", key) or "{}")
        return document if document.get("version_id") == sent.version_id else None

    for _ in range(_LOOKS):
        if await shown(sent.portfolio_id):
            return
        refused = await shown(sent.portfolio_id + NOT_TAKEN)
        if problems := _problems(sent, refused) if refused else []:
            raise BadInput(problems[:_MOST_PROBLEMS])
        await asyncio.sleep(_SECONDS_PER_LOOK)
    raise Refusal(
        "not_yet_shown", "It is recorded, but not yet shown. The bids report will say whether it was taken.", 5
    )


async def _credit_with(call: Call, sent: PortfolioSubmitted) -> Credit | None:
    """The firm's limit and lock, if the report counts this version of the portfolio."""
    key = credit_id(sent.auction_id, call.gateway.market().counter_party(sent.holder))
    shown = json.loads(await call.gateway.backend.document("bidding-credit", key) or "{}")
    if "see" not in call.who.rights or sent.version_id not in shown.get("versions", ()):
        return None
    return Credit.model_validate(shown["rows"][0])


def _problems(sent: PortfolioSubmitted, refused: dict[str, Any]) -> list[Problem]:
    """Why auctions refused a portfolio, from its document. Each problem's code is the check that failed."""
    columns = refused.get("columns", {})
    checks, details = columns.get("reason", ()), columns.get("detail", ())
    if refused["refusal"]:  # of the whole portfolio, whose bids then all name that check
        return [Problem(sent.source.file, refused["refusal"], code=checks[0] if checks else "invalid")]
    failed = enumerate(zip(checks, details, strict=True))
    return [sent.places.source(line).problem(f"{check}: {text}", code=check) for line, (check, text) in failed if text]
