"""Delivers to one endpoint, at least once, signed as Standard Webhooks asks."""

import asyncio
import json
import logging
import random
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from hashlib import sha256
from http import HTTPStatus
from typing import NamedTuple

import httpx
from prometheus_client import CollectorRegistry, Counter, Gauge
from pydantic import BaseModel
from standardwebhooks.webhooks import Webhook

from wattfall_gateway.webhooks.endpoints import Endpoint
from wattfall_gateway.webhooks.events import Cursor, WebhookEvent, events_since, starting_point
from wattfall_gateway.webhooks.outbox import Outbox
from wattfall_runtime.ports import StatusStore

log = logging.getLogger("wattfall.webhooks")
WAITS = (5, 30, 300, 1800, *(hours * 3600 for hours in (2, 5, 10, 14, 20, 24)))  # seconds before each retry
LONGEST_RETRY_AFTER = 24 * 3600
ANSWER_SECONDS = 15
LOOK_SECONDS = 1.0


def label_of(name: str, endpoint: Endpoint) -> str:
    """An endpoint's label in the metrics.

    Firms share one, since metrics need no token and would tell of a firm's call.
    """
    return "participants" if endpoint.counter_party else name


class Metrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        def counter(name: str, about: str) -> Counter:
            return Counter(f"wattfall_webhook_{name}", about, ["endpoint"], registry=registry)

        self.delivered = counter("delivered", "Webhooks that an endpoint has accepted")
        self.failures = counter("failures", "Attempts that failed")
        self.given_up = counter("given_up", "Webhooks that failed for the last time")
        self.pending = Gauge("wattfall_webhook_pending", "Webhooks still to deliver", ["endpoint"], registry=registry)
        self.gone = Gauge("wattfall_webhook_gone", "Endpoints that have answered 410", ["endpoint"], registry=registry)

    def show(self, endpoint: str) -> None:
        """Start an endpoint's series at zero, or Prometheus would miss a counter's first rise."""
        for metric in (self.delivered, self.failures, self.given_up, self.pending, self.gone):
            metric.labels(endpoint)


class Message(BaseModel):
    """A webhook in the outbox."""

    kind: str
    counter_party: str
    body: str
    failures: int = 0
    not_before: float = 0


class Pause(BaseModel):
    """An endpoint's request to be sent nothing. It lapses when the endpoint's URL or secrets change."""

    fingerprint: str
    until: float = 0
    is_gone: bool = False  # it has answered 410, so the pause has no end


class Failure(NamedTuple):
    cause: str  # in words that hold nothing of the URL
    status: int = 0
    retry_after: float = 0  # seconds


def retry_after(headers: httpx.Headers) -> float:
    """The seconds that an answer asks us to wait (RFC 9110, 10.2.3), within bounds. 0 if it asks nothing readable."""
    asked = headers.get("retry-after", "").strip()
    if asked.isascii() and asked.isdigit():
        return min(float(asked), LONGEST_RETRY_AFTER)
    if not (then := _http_date(asked)):
        return 0
    now = _http_date(headers.get("date", "")) or datetime.now(UTC)  # by the receiver's clock, which may differ
    return min(max(0, (then - now).total_seconds()), LONGEST_RETRY_AFTER)


def _http_date(text: str) -> datetime | None:
    try:
        instant = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return instant if instant.tzinfo else instant.replace(tzinfo=UTC)


class Dispatcher:
    """Finds one endpoint's events, saves them to the outbox, and posts them with retries.

    In the outbox, its cursor is under its name, its pause under NAME:pause, and a message under NAME/ID.
    """

    def __init__(
        self, name: str, endpoint: Endpoint, outbox: Outbox, saved: Mapping[str, str], metrics: Metrics
    ) -> None:
        self._name, self._endpoint, self._outbox, self._metrics = name, endpoint, outbox, metrics
        self._label, self._counted = label_of(name, endpoint), 0
        self._cursor = Cursor.model_validate_json(saved[name]) if name in saved else None
        self._pending = {
            key: Message.model_validate_json(it) for key, it in saved.items() if key.startswith(f"{name}/")
        }
        self._pause_key, self._pause = f"{name}:pause", Pause(fingerprint=endpoint.fingerprint)
        if (kept := saved.get(self._pause_key)) and Pause.model_validate_json(kept).fingerprint == endpoint.fingerprint:
            self._pause = Pause.model_validate_json(kept)

    async def run(self, status: StatusStore) -> None:
        """Deliver until cancelled.

        An endpoint that is gone keeps its cursor and its messages, for when it is mended.
        """
        if not self._pause.is_gone:
            await self._deliver_until_gone(status)
        log.error("webhooks to %s are off: it answered 410 Gone. Remove it, or change its URL or secret", self._name)
        with self._metrics.gone.labels(self._label).track_inprogress():
            await asyncio.Future()

    async def _deliver_until_gone(self, status: StatusStore) -> None:
        if not self._pause.until:
            await self._outbox.save({self._pause_key: None})  # or it would hold again if the old URL came back
        try:
            async with httpx.AsyncClient(follow_redirects=False, timeout=None) as client:
                while not self._pause.is_gone:
                    await self._gather(status)
                    await self._deliver_due(client)
                    await asyncio.sleep(LOOK_SECONDS)
        finally:
            self._count_pending(0)  # the next active instance counts them

    async def _gather(self, status: StatusStore) -> None:
        """Queue what has happened since the cursor.

        Messages are saved first, so that a crash repeats and never loses.
        """
        last = self._cursor
        cursor, news = await events_since(status, last) if last else (await starting_point(status), [])
        fresh = {
            key: message
            for key, message in map(self._message, news)
            if self._endpoint.wants(message.kind, message.counter_party) and key not in self._pending
        }
        if cursor and (fresh or not last or (cursor.notices, cursor.calls) != (last.notices, last.calls)):
            await self._outbox.save({key: it.model_dump_json() for key, it in {**fresh, self._name: cursor}.items()})
        self._cursor = cursor
        self._pending |= fresh
        self._count_pending(len(self._pending))

    def _count_pending(self, count: int) -> None:
        """Adjust the gauge by the difference, since other endpoints may share its label."""
        self._metrics.pending.labels(self._label).inc(count - self._counted)
        self._counted = count

    def _message(self, news: WebhookEvent) -> tuple[str, Message]:
        """An event's outbox key and message.

        Two markets' notices share their numbers, so the id also covers the subject.
        """
        about = news.data.get("call_id") or f"{news.time} {news.data['invoice_id']}"
        digest = sha256(f"{news.kind} {news.key} {about}".encode()).hexdigest()[:32]
        body = json.dumps({"type": news.kind, "timestamp": news.time, "data": news.data}, separators=(",", ":"))
        return f"{self._name}/msg_{digest}", Message(
            kind=news.kind, counter_party=news.data["counter_party"], body=body
        )

    async def _deliver_due(self, client: httpx.AsyncClient) -> None:
        for key, message in [it for it in self._pending.items() if it[1].not_before <= time.time()]:
            if self._pause.is_gone or self._pause.until > time.time():
                return
            # The endpoint may have been narrowed since the message was saved.
            is_wanted = self._endpoint.wants(message.kind, message.counter_party)
            if is_wanted and await self._must_retry(client, key.partition("/")[2], message):
                await self._outbox.save({key: message.model_dump_json()})
            else:
                await self._outbox.save({key: None})
                del self._pending[key]

    async def _must_retry(self, client: httpx.AsyncClient, message_id: str, message: Message) -> bool:
        """Post a message, and say whether it stays in the outbox. If so, its next time is set."""
        if not (failure := await self._post(client, message_id, message.body)):
            self._metrics.delivered.labels(self._label).inc()
            return False
        self._metrics.failures.labels(self._label).inc()
        await self._pause_if_asked(failure)
        if self._pause.is_gone:
            return True
        details = self._name, message_id, message.kind, message.counter_party, failure.cause
        if message.failures >= len(WAITS):
            self._metrics.given_up.labels(self._label).inc()
            log.error("gave up a webhook to %s: %s, %s of %s: %s", *details)
            return False
        log.warning("will retry a webhook to %s: %s, %s of %s: %s", *details)
        message.not_before = time.time() + max(WAITS[message.failures] * random.uniform(1, 1.1), failure.retry_after)
        message.failures += 1
        return True

    async def _pause_if_asked(self, failure: Failure) -> None:
        """Pause the whole endpoint after a 410, 429 or 503. With any other, Retry-After is about the one message."""
        if failure.status == HTTPStatus.GONE:
            self._pause.is_gone = True
        elif failure.retry_after and failure.status in (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE):
            self._pause.until = time.time() + failure.retry_after
        else:
            return
        await self._outbox.save({self._pause_key: self._pause.model_dump_json()})

    async def _post(self, client: httpx.AsyncClient, message_id: str, body: str) -> Failure | None:
        """Sign and post a message. Gives None if the endpoint accepts it. The answer's body is never read."""
        now = datetime.now(UTC).replace(microsecond=0)
        signatures = (Webhook(it.get_secret_value()).sign(message_id, now, body) for it in self._endpoint.secret)
        headers = {
            "content-type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": " ".join(signatures),
        }
        posting = client.stream("POST", str(self._endpoint.url), content=body, headers=headers)
        try:
            async with asyncio.timeout(ANSWER_SECONDS), posting as response:
                code = response.status_code
                return None if response.is_success else Failure(f"HTTP {code}", code, retry_after(response.headers))
        except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
            return Failure(type(error).__name__)
