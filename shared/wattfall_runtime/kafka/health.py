"""/healthz, /readyz and /metrics. They are served from a thread, so they answer during a long turn."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from wattfall_runtime.kafka.vitals import Vitals


def response_to(vitals: Vitals, path: str) -> tuple[int, str, bytes]:
    if path == "/metrics":
        return 200, CONTENT_TYPE_LATEST, generate_latest(vitals.registry)
    if path not in ("/healthz", "/readyz"):
        return 404, "text/plain", b"There are /healthz, /readyz and /metrics.\n"
    role = "starting" if not vitals.is_ready else "active" if vitals.is_active else "standby"
    is_well = vitals.is_alive if path == "/healthz" else vitals.is_ready
    state = {"service": vitals.service, "role": role}
    if shortages := vitals.shortages:
        state |= {"role": role if vitals.is_ready else "waiting", "problem": f"NotEnoughReplicas: {shortages[0]}"}
    return 200 if is_well else 503, "application/json", json.dumps(state).encode()


@contextmanager
def serving_health(vitals: Vitals, host: str, port: int) -> Iterator[int]:
    """Gives the port."""

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            code, content_type, body = response_to(vitals, self.path.partition("?")[0])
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
