"""What a bidder sends: a portfolio, and a credit limit of its own. A participant speaks only for its own firm."""

import asyncio
import json
from dataclasses import replace
from typing import Annotated, Any

from fastapi import Query, Response
from fastapi.encoders import jsonable_encoder
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field

from wattfall_auctions.inputs.bidding import BIDS
from wattfall_core.bids import NOT_TAKEN, credit_id
from wattfall_core.events.inputs.bidding import PortfolioSubmitted
from wattfall_core.problems import BadInput, Problem
from wattfall_core.state import Body
from wattfall_gateway import guard
from wattfall_gateway.backends.port import Outcome
from wattfall_gateway.errors import Refusal, Warned, bad, faults
from wattfall_gateway.gateway import Call
from wattfall_gateway.idempotency import Attempt, Key, run_idempotently
from wattfall_gateway.routes.shapes import Strict, Text
from wattfall_runtime.requests import Request
from wattfall_runtime.threads import in_daemon_thread
from wattfall_studies.bid_trial import Name, documents_with
from wattfall_tables.notation import Notation
from wattfall_tables.reading import read_body, read_rows
from wattfall_tables.words import text

router = guard.router("Auctions")
_FILE = {"schema": {"type": "string"}}
_BODY = {"required": True, "content": {"text/csv": _FILE, "application/xml": _FILE}}
_MOST_PROBLEMS = 100
_TRIAL = "api:dry-run/"  # starts the source of a portfolio that is only tried
# A portfolio waits a moment for its turn if the broker's clock is ahead of intake's.
_LOOKS, _SECONDS_PER_LOOK = 20, 0.1


class PortfolioCredit(BaseModel):
    """A screened firm's row of the `bidding-credit` report, in dollars."""

    limit: str
    screening: str
    lock: str = Field(description="What the close would lock now")
    binds: bool = Field(description="Whether the limit is below the screening exposure, and so may cut awards")


_CREDIT = "Left out unless the firm is screened, the caller may read its credit, and the credit service has caught up"


class Taken(Warned):
    portfolio_id: str = Field(description="Each bid's id is this, a dot, and its own")
    bids: int
    credit: PortfolioCredit | None = Field(None, description=_CREDIT)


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
    dry_run: Annotated[
        bool, Query(description="Check it against the books and say what would happen, but take nothing")
    ] = False,
    key: Key = None,
) -> Response:
    """One holder's portfolio, as ERCOT's CSV or XML. It replaces the last of its name, unless it is refused."""
    body, warnings = await call.body(), list[Problem]()
    names = {"auctionName": _name("auction", auction), "portfolioName": _name("portfolio", portfolio)}

    async def submitted(origin: str) -> tuple[PortfolioSubmitted, Outcome]:
        request = Request(await in_daemon_thread(lambda: read_body(BIDS, body, f"{origin}bids", warnings, **names)))
        return _one_portfolio(call, request), await call.gateway.backend.submit(request, dry_run=dry_run)

    def answer(origin: str, sent: PortfolioSubmitted, outcome: Outcome, credit: Body) -> dict[str, Any]:
        told, count = [*faults(warnings), *outcome.warnings], len(sent.bids.bid_id)
        taken = Taken(portfolio_id=sent.portfolio_id, bids=count, credit=_credit(call, sent, credit), warnings=told)
        return {name: it for name, it in taken.body(origin).items() if it is not None}

    async def write(attempt: Attempt) -> dict[str, Any]:
        # The journal keeps a refused portfolio, so one that follows it under the same key needs another source.
        sent, outcome = await submitted(origin := f"{attempt.origin}{attempt.nonce}/")
        await _check_taken(call, sent)
        return answer(origin, sent, outcome, await _document(call, _credit_name(call, sent)))

    if not dry_run:
        return await run_idempotently(call, key, json.dumps(names).encode() + body, write)
    try:
        async with call.gateway.writing.taken_by(call.who):  # but not during the trial, which may take seconds
            sent, outcome = await submitted(_TRIAL)
        return JSONResponse(jsonable_encoder(answer(_TRIAL, sent, outcome, await _tried(call, sent))))
    except BadInput as error:
        raise BadInput(replace(it, file=it.file.removeprefix(_TRIAL)) for it in error.problems) from None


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
            f"{auction_id!r} is no auction that is still to be cleared; {others}",
            code="bid_window",
        )


async def _document(call: Call, name: Name) -> Body:
    body: Body = json.loads(await call.gateway.backend.document(*name) or "{}")
    return body


def _bids_names(sent: PortfolioSubmitted) -> tuple[Name, Name]:
    """The documents of a portfolio's version that stands, and of one that waits or was refused."""
    return ("bids", sent.portfolio_id), ("bids", sent.portfolio_id + NOT_TAKEN)


def _credit_name(call: Call, sent: PortfolioSubmitted) -> Name:
    return "bidding-credit", credit_id(sent.auction_id, call.gateway.market().counter_party(sent.holder))


def _is_taken(sent: PortfolioSubmitted, standing: Body, not_taken: Body) -> bool:
    """Whether those documents show this version as taken. Raises BadInput if they show it as refused."""
    if standing.get("version_id") == sent.version_id:
        return True
    if not_taken.get("version_id") == sent.version_id and (problems := _problems(sent, not_taken)):
        raise BadInput(problems[:_MOST_PROBLEMS])
    return False


async def _check_taken(call: Call, sent: PortfolioSubmitted) -> None:
    """Raise unless the bids report shows the portfolio as taken."""
    for _ in range(_LOOKS):
        if _is_taken(sent, *[await _document(call, it) for it in _bids_names(sent)]):
            return
        await asyncio.sleep(_SECONDS_PER_LOOK)
    raise Refusal(
        "not_yet_shown", "It is recorded, but not yet shown. The bids report will say whether it was taken.", 5
    )


async def _tried(call: Call, sent: PortfolioSubmitted) -> Body:
    """The firm's `bidding-credit` document as it would be with the portfolio. Raises if that would be refused."""
    bids, credit = _bids_names(sent), _credit_name(call, sent)
    shown = await call.study(lambda journal: documents_with(journal, sent, (*bids, credit)))
    if not _is_taken(sent, *(shown.get(it, {}) for it in bids)):
        raise Refusal("unavailable", "The auctions service cannot judge a portfolio now.", retry_after=5)
    return shown.get(credit, {})


def _credit(call: Call, sent: PortfolioSubmitted, shown: Body) -> PortfolioCredit | None:
    """The firm's limit and lock, if its document counts this version of the portfolio."""
    if "see" not in call.who.rights or sent.version_id not in shown.get("versions", ()):
        return None
    return PortfolioCredit.model_validate(shown["rows"][0])


def _problems(sent: PortfolioSubmitted, refused: dict[str, Any]) -> list[Problem]:
    """Why auctions refused a portfolio, from its document. Each problem's code is the check that failed."""
    columns = refused.get("columns", {})
    checks, details = columns.get("reason", ()), columns.get("detail", ())
    if refused["refusal"]:  # of the whole portfolio, whose bids then all name that check
        check = checks[0] if checks else "invalid"
        return [Problem(sent.source.file, refused["refusal"].removeprefix(f"{check}: "), code=check)]
    failed = enumerate(zip(checks, details, strict=True))
    return [sent.places.source(line).problem(text, code=check) for line, (check, text) in failed if text]
