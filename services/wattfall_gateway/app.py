"""The FastAPI app, which is the same on both back ends: its routes, security headers and OpenAPI document."""

from functools import cache, partial
from typing import Any

from fastapi import FastAPI
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wattfall_gateway import dashboard
from wattfall_gateway.access.authentication import COOKIE
from wattfall_gateway.access.roles import API, RULES
from wattfall_gateway.errors import MEDIA_TYPE, ProblemDetails, add_error_handlers
from wattfall_gateway.gateway import Gateway
from wattfall_gateway.guard import roles_for
from wattfall_gateway.routes import (
    accounting,
    bid_credit,
    bids,
    decisions,
    desk,
    dispute_deadline,
    disputes,
    downloads,
    events,
    fates,
    health,
    inputs,
    liability,
    lots,
    market,
    releases,
    reports,
    session,
    studies,
)
from wattfall_gateway.typed_paths import add_typed_paths

# Plotly and Vuetify style inline. No script runs but the dashboard's own files.
_POLICY = (
    b"default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    b"font-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)
_HEADERS = [
    (b"content-security-policy", _POLICY),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"no-referrer"),
]
_PRIVATE = [*_HEADERS, (b"cache-control", b"no-store")]


def app_for(gateway: Gateway) -> FastAPI:
    app = FastAPI(
        title="Wattfall",
        version="1",
        summary="Settlement and credit for a wholesale power market. Amounts are strings, in dollars.",
        docs_url=None,  # those pages load scripts from other hosts
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.gateway = gateway
    writes = inputs, fates, bids, lots, decisions, disputes, dispute_deadline, releases
    for module in (
        reports,
        market,
        events,
        session,
        downloads,
        studies,
        desk,
        bid_credit,
        *writes,
        liability,
        accounting,
        health,
    ):
        app.include_router(module.router)
    app.include_router(dashboard.router)
    add_error_handlers(app)
    app.add_middleware(_SecurityHeaders)
    app.openapi = cache(partial(describe, app))  # type: ignore[method-assign]
    return app


class _SecurityHeaders:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                added = _PRIVATE if scope["path"].startswith("/api/") else _HEADERS
                message["headers"] = [*message.get("headers", ()), *added]
            await send(message)

        await self._app(scope, receive, with_headers)


_SCHEMAS = "#/components/schemas/"
_PROBLEM = {"content": {MEDIA_TYPE: {"schema": {"$ref": f"{_SCHEMAS}ProblemDetails"}}}}


def describe(app: FastAPI) -> dict[str, Any]:
    """The OpenAPI document: what FastAPI makes of the models, with each route's roles and its errors."""
    document = FastAPI.openapi(app)
    schemas = document["components"]["schemas"]
    problem = ProblemDetails.model_json_schema(ref_template=f"{_SCHEMAS}{{model}}")
    schemas |= problem.pop("$defs") | {"ProblemDetails": problem}
    for unused in ("HTTPValidationError", "ValidationError"):
        schemas.pop(unused, None)
    document["components"]["securitySchemes"] = {
        "token": {"type": "http", "scheme": "bearer", "description": "An API key, or an OIDC access token"},
        "session": {"type": "apiKey", "in": "cookie", "name": COOKIE},
    }
    for name, rule in RULES.items():
        method, path = name.split()
        operation = document["paths"][API + path.replace(":path", "")][method.lower()]
        operation["responses"].pop("422", None)
        operation["responses"]["4XX"] = {"description": "Refused, with nothing taken", **_PROBLEM}
        operation["responses"]["5XX"] = {"description": "Failed, or not confirmed; try again", **_PROBLEM}
        bodies = operation.get("requestBody", {}).get("content", {})
        if bodies and bodies.keys() <= {"text/csv", "application/xml"}:
            # Such a route tells the format by the bytes. Some generators leave out one that takes only these two.
            bodies["application/octet-stream"] = {"schema": {"type": "string", "format": "binary"}}
        if rule.needs != "nothing":
            operation |= {"security": [{"token": []}, {"session": []}], "x-roles": roles_for(rule)}
    add_typed_paths(document)
    return document
