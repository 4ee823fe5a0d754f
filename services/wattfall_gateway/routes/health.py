"""Health, metrics and the topics' contract. These hold no private data, and need no token."""

from typing import Any

from fastapi import APIRouter, Request, Response

from wattfall_runtime.kafka.health import response_to

router = APIRouter(tags=["Health"])


def _answer(request: Request, path: str) -> Response:
    code, media_type, body = response_to(request.app.state.gateway.health, path)
    return Response(body, code, media_type=media_type)


@router.get("/healthz")
async def healthz(request: Request) -> Response:
    """200 unless the instance is stuck, and should be restarted."""
    return _answer(request, "/healthz")


@router.get("/readyz")
async def readyz(request: Request) -> Response:
    """200 once the instance has caught up."""
    return _answer(request, "/readyz")


@router.get("/asyncapi.json")
def asyncapi(request: Request) -> dict[str, Any]:
    """The Kafka topics and their messages."""
    from wattfall_gateway.asyncapi import document

    return document(request.app.state.gateway.settings.market)


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def metrics(request: Request) -> Response:
    """In Prometheus's format."""
    return _answer(request, "/metrics")
