"""Signing in, with a token or at the identity provider, and signing out."""

from typing import Annotated, Literal
from urllib.parse import urlsplit

from fastapi import Query, Response
from pydantic import BaseModel, Field

from wattfall_gateway import guard
from wattfall_gateway.access.authentication import COOKIE, fingerprint
from wattfall_gateway.access.code_flow import Attempt, CodeFlow
from wattfall_gateway.access.privacy import readable
from wattfall_gateway.access.roles import API, Principal
from wattfall_gateway.errors import Refusal
from wattfall_gateway.gateway import Call, Gateway
from wattfall_gateway.routes.shapes import Strict

router = guard.router("Session")
_ATTEMPT_SECONDS = 15 * 60
# The cookie outlasts its session, so that a browser which comes back can be told that the session has expired.
_COOKIE_LINGERS_SECONDS = 24 * 3600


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
    fingerprint: str = Field(description="Any request with `?caller=` and this value is refused to another caller")


class IdentityProvider(BaseModel):
    host: str = Field(description="Blank if people can sign in only with a key or token")


class AuthorizationRequest(BaseModel):
    url: str = Field(description="Where to send the browser")


class AuthorizationResponse(Strict):
    """What the provider has added to the redirect URL."""

    state: Annotated[str, Field(max_length=200)]
    code: Annotated[str, Field(max_length=16_000)] = ""
    error: Annotated[str, Field(max_length=200)] = ""
    error_description: Annotated[str, Field(max_length=16_000)] = ""


@router.post("/session")
async def sign_in(call: Call, body: SignIn, response: Response) -> Me:
    """Exchange a token for a session cookie, which ends when the token expires or is revoked."""
    if not (who := await call.gateway.authenticator.authenticate(body.token.strip())):
        raise Refusal(
            "unauthenticated",
            "This token is not valid: it is mistyped, expired or revoked, or its server has restarted.",
        )
    return await _open_session(call, who, response)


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


@router.get("/session/oidc")
async def identity_provider(call: Call) -> IdentityProvider:
    """The identity provider at which people can sign in."""
    gateway = call.gateway
    return IdentityProvider(host=urlsplit(gateway.settings.oidc_issuer).netloc if gateway.authenticator.flow else "")


@router.post("/session/oidc")
async def begin_sign_in(
    call: Call,
    response: Response,
    prompt: Annotated[Literal["login"] | None, Query(description="Makes the provider ask again who is there")] = None,
) -> AuthorizationRequest:
    """Begin to sign in at the identity provider. A cookie ties the attempt to this browser for 15 minutes."""
    attempt, url = await _flow(call).begin(prompt)
    _set_cookie(call, response, _attempt_cookie(attempt.state), attempt.verifier, _ATTEMPT_SECONDS)
    return AuthorizationRequest(url=url)


@router.post("/session/oidc/callback")
async def finish_sign_in(call: Call, body: AuthorizationResponse, response: Response) -> Me:
    """Exchange the identity provider's answer for a session cookie."""
    # The provider redirects to the dashboard, whose script calls this. So even a SameSite=strict cookie comes along.
    flow, cookie = _flow(call), _attempt_cookie(body.state)
    attempt = Attempt(call.cookies.get(cookie, ""))
    if not attempt.verifier or attempt.state != body.state:
        raise Refusal("sign_in_failed", "This sign-in took too long, or was begun in another browser. Try again.")
    if body.error or not body.code:
        said = (body.error_description or body.error or "it gave no code").rstrip(".")
        raise Refusal("sign_in_failed", f"The identity provider refused the sign-in: {said}.")
    who = await flow.finish(attempt, body.code)
    response.delete_cookie(cookie, path=API, httponly=True, samesite="strict")
    return await _open_session(call, who, response)


def _flow(call: Call) -> CodeFlow:
    if not (flow := call.gateway.authenticator.flow):
        raise Refusal("not_found", "This gateway has no identity provider to sign in at. Use a key or token.")
    return flow


def _attempt_cookie(state: str) -> str:
    """Each attempt has its own, so that two tabs can sign in at once."""
    return f"wattfall_sign_in_{state}"


async def _open_session(call: Call, who: Principal, response: Response) -> Me:
    authenticator = call.gateway.authenticator
    if earlier := call.cookies.get(COOKIE):
        await authenticator.close_session(earlier)
    session, seconds = await authenticator.open_session(who)
    _set_cookie(call, response, COOKIE, session, seconds + _COOKIE_LINGERS_SECONDS)
    return _described(who, call.gateway)


def _set_cookie(call: Call, response: Response, name: str, value: str, seconds: int) -> None:
    settings = call.gateway.settings
    is_secure = settings.secure_cookie or "https" in (call.url.scheme, urlsplit(settings.oidc_redirect_url).scheme)
    response.set_cookie(name, value, seconds, path=API, secure=is_secure, httponly=True, samesite="strict")


def _described(who: Principal, gateway: Gateway) -> Me:
    latest = gateway.backend.latest
    can = {name: name in who.rights for name in Can.model_fields}
    can["step_clock"] &= not gateway.is_live
    can["scenario"] &= latest is not None and latest.market.scenario.pay_on_time
    return Me(
        name=who.name,
        roles=[*who.roles],
        counter_party=who.counter_party,
        reports=readable(who),
        can=Can(**can),
        fingerprint=fingerprint(who),
    )
