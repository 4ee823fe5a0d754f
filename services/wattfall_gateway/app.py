"""One app, whichever the back end."""

from functools import cache, partial

from fastapi import FastAPI
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wattfall_gateway import dashboard
from wattfall_gateway.errors import answer_with_problems
from wattfall_gateway.gateway import Gateway
from wattfall_gateway.openapi import describe
from wattfall_gateway.routes import (
    bids,
    decisions,
    downloads,
    events,
    health,
    inputs,
    market,
    releases,
    reports,
    session,
    steering,
    studies,
)

# Plotly styles its charts inline. No script runs but the dashboard's own files.
_POLICY = (
    b"default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    b"connect-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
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
    writes = inputs, bids, decisions, releases, steering
    for module in (reports, market, events, session, downloads, studies, *writes, health):
        app.include_router(module.router)
    app.include_router(dashboard.router)
    answer_with_problems(app)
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
