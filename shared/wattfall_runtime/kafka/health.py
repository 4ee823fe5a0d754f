"""An instance's role, readiness and Prometheus metrics, and the /healthz, /readyz and /metrics that serve them."""

import json
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
)

from wattfall_runtime.kafka.names import GATEWAY

_STUCK_SECONDS = 300  # far longer than any turn but an auction's


class Health:
    """What an instance knows of its own state. Its loops write it, and the probes and Prometheus read it."""

    def __init__(self, service: str) -> None:
        self.service = service
        self.is_active = False  # only a matter of thrift: the journal fences out a second active instance
        self.has_joined = False
        self.has_caught_up = False
        self.reaches_kafka = True
        self.shortages: list[str] = []  # a sentence for each topic with too few in-sync replicas
        self.awaited_workers = ""  # a sentence, once the service has waited some seconds for its workers
        self.can_serve = True  # the gateway cannot until it has read the journal
        self.measure: Callable[[], Awaitable[None]] | None = None  # brings the gauges up to date
        self._heartbeat_at, self._is_clearing = time.monotonic(), False
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def gauge(name: str, about: str) -> Gauge:
            return Gauge(f"wattfall_{name}", about, registry=registry)

        def counter(name: str, about: str) -> Counter:
            return Counter(f"wattfall_{name}", about, registry=registry)

        gauge("active", "1 if it is active and ready").set_function(lambda: self.is_active and self.is_ready)
        gauge("ready", "1 once it has caught up, and while Kafka is usable").set_function(lambda: self.is_ready)
        short = gauge("topics_short_of_replicas", "Topics that refuse writes with NotEnoughReplicas")
        short.set_function(lambda: len(self.shortages))
        gauge("clearing", "1 while it works on an auction's turn").set_function(lambda: self._is_clearing)
        waiting = gauge("waiting_for_workers", "1 once it has waited some seconds for a reply from its workers")
        waiting.set_function(lambda: bool(self.awaited_workers))
        self.partitions = gauge("partitions", "How many partitions a worker is assigned")
        self.turn = gauge("turn", "The last turn that the instance has applied")
        self.market_time = gauge("market_time_seconds", "The time of that turn")
        self.lag = gauge("lag_records", "Records that the instance has still to read")
        self.waiting_since = gauge("place_empty_seconds", "How long the open turn has waited for its next answer")
        self.open_alerts = gauge("open_alerts", "The service's open alerts")
        self.open_dead_letters = gauge("open_dead_letters", "Refused records that nobody has sent again or dropped")
        self.entries = counter("entries_written", "Journal entries that the instance has written")
        self.rebuilds = counter("rebuilds", "Times it rebuilt its state: fenced, or cut off from Kafka or Redis")
        self.dead_letters = counter("dead_letters", "Records that intake has refused")
        self.repairs = counter("status_repairs", "Documents that a stalled twin set back and the gateway sent again")
        self.oversized = counter("oversized_records", "Public events that were too large for their topic")
        self.overflows = counter("overflow_documents", "Documents that the gateway has read from the overflow topic")
        self.lost_reports = counter("lost_reports", "Times the gateway found documents missing from Redis")
        self.answers = Histogram("wattfall_answer_seconds", "Time to decide an answer", registry=registry)

    @property
    def is_ready(self) -> bool:
        can_work = not self.shortages or self.service == GATEWAY  # which still serves reports
        return self.has_joined and self.has_caught_up and self.reaches_kafka and self.can_serve and can_work

    @property
    def is_alive(self) -> bool:
        """False once the instance's loop has been silent for so long that it should be restarted."""
        return self._is_clearing or time.monotonic() - self._heartbeat_at < _STUCK_SECONDS

    def heartbeat(self) -> None:
        self._heartbeat_at = time.monotonic()

    @contextmanager
    def clearing(self) -> Iterator[None]:
        """Count as alive while an auction solves.

        A solve gives no heartbeat, and a restart would only begin it again.
        """
        self._is_clearing = True
        try:
            yield
        finally:
            self.heartbeat()
            self._is_clearing = False


def response_to(health: Health, path: str) -> tuple[int, str, bytes]:
    """The status, content type and body for one of the three paths."""
    if path == "/metrics":
        return 200, CONTENT_TYPE_LATEST, generate_latest(health.registry)
    if path not in ("/healthz", "/readyz"):
        return 404, "text/plain", b"There are /healthz, /readyz and /metrics.\n"
    role = "starting" if not health.is_ready else "active" if health.is_active else "standby"
    is_well = health.is_alive if path == "/healthz" else health.is_ready
    state = {"service": health.service, "role": role}
    if health.awaited_workers:
        state["problem"] = health.awaited_workers
    if shortages := health.shortages:
        state |= {"role": role if health.is_ready else "waiting", "problem": f"NotEnoughReplicas: {shortages[0]}"}
    return 200 if is_well else 503, "application/json", json.dumps(state).encode()


@contextmanager
def serving_health(health: Health, host: str, port: int) -> Iterator[int]:
    """Serve the three paths from a thread, so that they answer during a long turn. Gives the port.

    prometheus_client's own server would answer every path with the metrics.
    """

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            code, content_type, body = response_to(health, self.path.partition("?")[0])
            self.send_response(code)
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: object, **__: object) -> None:
            """Probes would drown the log."""

    with ThreadingHTTPServer((host, port), Handler) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()
