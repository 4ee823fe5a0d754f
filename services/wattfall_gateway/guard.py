"""Every API route checks its caller, the rate and the body's size before it reads anything."""

import math
import time
from collections.abc import Callable, Coroutine
from contextlib import nullcontext
from typing import Any, get_origin
from urllib.parse import parse_qsl, urlencode

from fastapi import APIRouter, Request, Response, params
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect
from starlette.types import Message, Receive, Scope

from wattfall_gateway.access.authentication import COOKIE, fingerprint, session_over
from wattfall_gateway.access.roles import API, RIGHTS, RULES, Principal, Rule
from wattfall_gateway.errors import Refusal, bad, response_to
from wattfall_gateway.gateway import Call, Gateway
from wattfall_runtime.kafka.records import MOST_BYTES
from wattfall_tables.catalogue import message_tables
from wattfall_tables.formats.json_outline import SMALL_BYTES, Keys, check_outline
from wattfall_tables.table import Table


def router(tag: str) -> APIRouter:
    """A router under /api/v1, whose routes are all guarded."""
    return APIRouter(prefix=API, tags=[tag], route_class=Guarded)


def roles_for(rule: Rule) -> list[str]:
    return [role for role, rights in RIGHTS.items() if rule.needs in (*rights, "nothing", "a token")]


class Guarded(APIRoute):
    """A route that enforces its rule in RULES, answers any exception as problem details, and is measured."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        method = " ".join(self.methods or ())
        name = f"{method} {self.path.removeprefix(API)}"
        rule, handler = RULES[name], super().get_route_handler()
        parameters = {it.alias: get_origin(it.field_info.annotation) is list for it in self.dependant.query_params}
        # FastAPI parses such a body whole, on the server's loop, before the route sees it.
        takes_model = self.body_field is not None and not isinstance(self.body_field.field_info, params.Form)

        async def guarded(request: Request) -> Response:
            start, gateway = time.perf_counter(), request.app.state.gateway
            most = _most_bytes(rule, gateway)
            call = Call(request.scope, _at_most(most, request.receive))
            call.gateway = gateway
            try:
                await _admit(call, gateway, rule)
                declared = int(call.headers.get("content-length", 0))
                if method != "GET" and declared > most:
                    raise _too_large(most)
                if call.scope["query_string"]:
                    _check_query(call, parameters)
                is_large = rule.takes_files and (declared > SMALL_BYTES or "transfer-encoding" in call.headers)
                async with gateway.large_bodies.of(call.who) if is_large else nullcontext():
                    if is_large and takes_model:
                        await _check_outline(call)
                    response = await handler(call)
            except ClientDisconnect:
                response = Response(status_code=400)
            except RequestValidationError as error:
                is_unread = isinstance(error.body, bytes)  # as when `curl -d` calls JSON a form
                response = response_to(
                    bad("body", "needs `Content-Type: application/json`", code="bad_record") if is_unread else error
                )
            except Exception as error:
                response = response_to(error)
            gateway.requests.labels(name, response.status_code).inc()
            gateway.seconds.observe(time.perf_counter() - start)
            return response

        return guarded


async def _admit(call: Call, gateway: Gateway, rule: Rule) -> None:
    """Authenticate the caller, count the request against its rate, and check its rights. Raises Refusal."""
    expected = _take_expected_caller(call.scope)
    found: Principal | Refusal | None = None
    if rule.needs == "nothing" and not expected:
        pass
    elif authorization := call.headers.get("authorization"):
        scheme, _, token = authorization.partition(" ")
        found = await gateway.authenticator.authenticate(token.strip()) if scheme.lower() == "bearer" else None
    elif session := call.cookies.get(COOKIE):
        found, call.session_id = await gateway.authenticator.session_owner(session), session
    who = found if isinstance(found, Principal) else None
    caller = ("caller", *who.identity) if who else ("address", call.client.host if call.client else "")
    if not await gateway.limiter.hit(gateway.rate, *caller):
        reset, _ = await gateway.limiter.get_window_stats(gateway.rate, *caller)
        raise Refusal(
            "rate_limited", f"The limit is {gateway.rate}.", retry_after=max(1, math.ceil(reset - time.time()))
        )
    if who and expected - {fingerprint(who)}:
        raise session_over("other_caller")
    if rule.needs == "nothing":
        return
    if isinstance(found, Refusal):
        raise found
    if not who:
        raise Refusal("unauthenticated", "Sign in, or send a valid token as `Authorization: Bearer TOKEN`.")
    if rule.needs != "a token" and rule.needs not in who.rights:
        raise Refusal("role_needed", f"This needs the role {' or '.join(roles_for(rule))}.")
    # Another site can make a browser send the cookie, but not this header.
    if call.session_id and call.method != "GET" and call.headers.get("x-requested-with") != "wattfall":
        raise Refusal(
            "csrf_header_missing",
            "A write that relies on the session cookie needs the header `X-Requested-With: wattfall`.",
        )
    call.who = who


def _take_expected_caller(scope: Scope) -> set[str]:
    """Remove the parameter `caller`, which every route takes, and give its values.

    All of a browser's tabs share one cookie, so each page says whose it is. A link or a stream could send no header.
    """
    if b"caller=" not in scope["query_string"]:
        return set()
    pairs = parse_qsl(scope["query_string"].decode("latin-1"), keep_blank_values=True)
    scope["query_string"] = urlencode([it for it in pairs if it[0] != "caller"]).encode()
    return {value for name, value in pairs if name == "caller"}


def _most_bytes(rule: Rule, gateway: Gateway) -> int:
    if not rule.takes_files:
        return SMALL_BYTES
    most = int(gateway.settings.body_megabytes * (1 << 20))
    return min(most, MOST_BYTES) if rule.is_record else most


async def _check_outline(call: Call) -> None:
    """Refuse a large JSON body of the wrong shape before FastAPI parses it whole. Its rows are under `tables`."""
    body = await call.body()

    def table_at(keys: Keys) -> Table | None:
        return message_tables().get(keys[1]) if len(keys) == 2 and keys[0] == "tables" else None

    async def check() -> None:
        check_outline(body, "body", table_at)

    await call.gateway.read_pool.run(call.who, check)


def _check_query(call: Call, repeatable: dict[str, bool]) -> None:
    """Refuse an unknown or repeated parameter.

    Or a misspelt dry run would write, and a misspelt filter give every row.
    """
    for name in call.query_params:
        if name not in repeatable:
            known = f"choose from {', '.join(repeatable)}" if repeatable else "it takes none"
            raise bad(f"query.{name}", f"is no parameter of this route; {known}")
        if not repeatable[name] and len(call.query_params.getlist(name)) > 1:
            raise bad(f"query.{name}", "is given more than once")


def _at_most(most: int, receive: Receive) -> Receive:
    """A `receive` that stops at the limit, since a body that is sent in chunks declares no length."""
    size = 0

    async def counted() -> Message:
        nonlocal size
        message = await receive()
        size += len(message.get("body", b""))
        if size > most:
            raise _too_large(most)
        return message

    return counted


def _too_large(most: int) -> Refusal:
    return Refusal("body_too_large", f"The body is larger than {most:,} bytes. Send it in pieces.")
