"""Signing in and out."""

from typing import Annotated

from fastapi import Response
from pydantic import BaseModel, Field

from wattfall_gateway import guard
from wattfall_gateway.access.authentication import COOKIE
from wattfall_gateway.access.privacy import readable
from wattfall_gateway.access.roles import API, Principal
from wattfall_gateway.errors import Refusal
from wattfall_gateway.gateway import Call, Gateway
from wattfall_gateway.routes.shapes import Strict

router = guard.router("Session")


class SignIn(Strict):
    token: Annotated[str, Field(max_length=16_000)]


class Can(BaseModel):
    submit: bool
    bid: bool
    dispute: bool
    decide: bool
    approve: bool
    what_if: bool
    step_clock: bool
    scenario: bool


class Me(BaseModel):
    name: str
    roles: list[str]
    counter_party: str
    reports: list[str]
    can: Can


@router.post("/session")
async def sign_in(call: Call, body: SignIn, response: Response) -> Me:
    """Exchange a token for a session cookie, which ends when the token expires or is revoked."""
    gateway = call.gateway
    if not (who := await gateway.authenticator.authenticate(body.token.strip())):
        raise Refusal(
            "unauthenticated",
            "This token is not valid: it is mistyped, expired or revoked, or its server has restarted.",
        )
    if earlier := call.cookies.get(COOKIE):
        await gateway.authenticator.close_session(earlier)
    session, seconds = await gateway.authenticator.open_session(who)
    is_secure = gateway.settings.secure_cookie or call.url.scheme == "https"
    response.set_cookie(COOKIE, session, seconds, path=API, secure=is_secure, httponly=True, samesite="strict")
    return _described(who, gateway)


@router.delete("/session", status_code=204)
async def sign_out(call: Call, response: Response) -> None:
    """End the cookie's session, and its streams."""
    if session := call.cookies.get(COOKIE):
        await call.gateway.authenticator.close_session(session)
    response.delete_cookie(COOKIE, path=API, httponly=True, samesite="strict")


@router.get("/me")
async def me(call: Call) -> Me:
    """Who the caller is, and what it may do in this market."""
    return _described(call.who, call.gateway)


def _described(who: Principal, gateway: Gateway) -> Me:
    latest = gateway.backend.latest
    can = {name: name in who.rights for name in Can.model_fields}
    can["step_clock"] &= not gateway.is_live
    can["scenario"] &= latest is not None and latest.market.scenario.pay_on_time
    return Me(name=who.name, roles=[*who.roles], counter_party=who.counter_party, reports=readable(who), can=Can(**can))
