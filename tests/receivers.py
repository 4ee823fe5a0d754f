"""Loopback servers that the product sends to: an OTLP collector and a webhook receiver."""

import json
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from typing import NamedTuple

from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from standardwebhooks import Webhook

SECRET = "whsec_" + "dGVzdCBv" * 4


class Span(NamedTuple):
    service: str
    name: str
    trace: str
    id: str
    parent: str
    attributes: dict


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        status = self.server.answer(self.path)
        self.server.posts.append((self.path, dict(self.headers), body, status))
        self.send_response(status)
        for name, value in self.server.headers.items():
            self.send_header(name, value)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


class Server(ThreadingHTTPServer):
    """`answer` gives the status for a path."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Receiver)
        self.url, self.posts, self.answer = f"http://127.0.0.1:{self.server_port}", [], lambda _: 200
        self.headers = {"Location": "/moved"}  # of every answer

    def ids(self, path):
        return [headers["webhook-id"] for at, headers, _, _ in self.posts if at == path]

    def accepted(self, path, secret=SECRET):
        """Raises if a signature is wrong."""
        return [Webhook(secret).verify(it[2], it[1]) for it in self.posts if it[0] == path and it[3] == 200]

    def spans(self):
        requests = [ExportTraceServiceRequest.FromString(it[2]) for it in self.posts if it[0] == "/v1/traces"]
        return [
            Span(
                _values(sender.resource)["service.name"],
                span.name,
                *(it.hex() for it in (span.trace_id, span.span_id, span.parent_span_id)),
                _values(span),
            )
            for request in requests
            for sender in request.resource_spans
            for scope in sender.scope_spans
            for span in scope.spans
        ]

    def trace_of_short_pay(self, invoice_id):
        spans = self.spans()
        traces = {it.trace for it in spans if invoice_id in it.attributes.get("wattfall.short_paid", ())}
        return sorted((it for it in spans if it.trace in traces), key=lambda it: it.attributes["wattfall.step"])


def _values(holder):
    def plain(value):
        found = getattr(value, value.WhichOneof("value"))
        return [plain(it) for it in found.values] if value.HasField("array_value") else found

    return {it.key: plain(it.value) for it in holder.attributes}


def endpoint(name, url, **settings):
    """A table of the webhooks file."""
    lines = (f"{key} = {json.dumps(value)}" for key, value in ({"url": url, "secret": SECRET} | settings).items())
    return "\n".join([f"[{name}]", *lines, ""])


@contextmanager
def receiving():
    with Server() as server:
        Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
