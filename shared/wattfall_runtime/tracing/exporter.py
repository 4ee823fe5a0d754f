"""Sends the span of each entry that this process wrote, over OTLP/HTTP. A span names no amount."""

import atexit
import os
import time
from collections.abc import Sequence

from opentelemetry.context import Context
from opentelemetry.exporter.otlp.proto.http.trace_exporter import OTLPSpanExporter
from opentelemetry.sdk.resources import Resource
from opentelemetry.sdk.trace import TracerProvider
from opentelemetry.sdk.trace.export import BatchSpanProcessor
from opentelemetry.sdk.trace.id_generator import IdGenerator
from opentelemetry.sdk.trace.sampling import Decision
from opentelemetry.trace import NonRecordingSpan, SpanContext, TraceFlags, Tracer, set_span_in_context

from wattfall_core.events.payments import CycleCutOff, CycleFellDue
from wattfall_core.events.turns import JobDue, TurnOpened
from wattfall_core.times import local
from wattfall_runtime.entry import Entry
from wattfall_runtime.tracing.ids import TurnTrace, trace_id_of

_QUEUE = 65_536  # spans; a run plays years in seconds, and would overflow the usual 2,048
_MOST_IDS = 50


class _GivenIds(IdGenerator):
    trace_id = span_id = 0

    def generate_trace_id(self) -> int:
        return self.trace_id

    def generate_span_id(self) -> int:
        return self.span_id


class Spans:
    """The process's OTLP exporter. Each service appears under a name of its own."""

    def __init__(self) -> None:
        queue = None if os.environ.get("OTEL_BSP_MAX_QUEUE_SIZE") else _QUEUE
        self._batches, self._ids = BatchSpanProcessor(OTLPSpanExporter(), queue), _GivenIds()
        self._sampler = TracerProvider(shutdown_on_exit=False).sampler
        self._tracers: dict[str, Tracer] = {}
        atexit.register(self._batches.shutdown)

    def of_run(self) -> "SpansOfRun":
        return SpansOfRun(self)

    def trace_of(self, opening: Entry) -> TurnTrace:
        """The trace of a turn. The standard samplers go by its id alone, so the services keep or drop it together."""
        trace_id = trace_id_of(opening)
        decision = self._sampler.should_sample(Context(), trace_id, "turn").decision
        return TurnTrace(trace_id, decision is Decision.RECORD_AND_SAMPLE)

    def send(self, entry: Entry, trace: TurnTrace, began: int, ended: int) -> None:
        """Send the span of an entry that stands, given the wall clock's nanoseconds.

        An answer is its opening's child.
        """
        if not trace.is_sampled:
            return
        context, step = Context(), entry.place.step
        if step:
            parent = SpanContext(trace.trace_id, trace.span_id(0), True, TraceFlags(TraceFlags.SAMPLED))
            context = set_span_in_context(NonRecordingSpan(parent), context)
        self._ids.trace_id, self._ids.span_id = trace.trace_id, trace.span_id(step)
        tracer = self._tracer(entry.place.author)
        tracer.start_span(_name(entry), context, attributes=_attributes(entry), start_time=began).end(ended)

    def _tracer(self, service: str) -> Tracer:
        if service not in self._tracers:
            resource = Resource.create(
                {"service.name": f"{os.environ.get('OTEL_SERVICE_NAME') or 'wattfall'}-{service}"}
            )
            provider = TracerProvider(self._sampler, resource, shutdown_on_exit=False, id_generator=self._ids)
            provider.add_span_processor(self._batches)
            self._tracers[service] = provider.get_tracer("wattfall")
        return self._tracers[service]


class SpansOfRun:
    """For the services in one process, where many turns share a commit and their spans wait for it."""

    def __init__(self, spans: Spans) -> None:
        self._spans, self._trace = spans, TurnTrace(0, is_sampled=False)
        self._waiting: list[tuple[Entry, TurnTrace, int, int]] = []

    def read(self, entry: Entry) -> None:
        if entry.plan:
            self._trace = self._spans.trace_of(entry)

    def wrote(self, entry: Entry, began: int) -> None:
        self.read(entry)
        self._waiting.append((entry, self._trace, began, time.time_ns()))

    def committed(self) -> None:
        for span in self._waiting:
            self._spans.send(*span)
        self._waiting = []


def _name(entry: Entry) -> str:
    if entry.place.step:
        return f"answer {entry.place.author}"
    return next((f"turn {it.job}" for it in entry.events({JobDue}) if isinstance(it, JobDue)), "turn inputs")


def _attributes(entry: Entry) -> dict[str, str | int | Sequence[str]]:
    found: dict[str, str | int | Sequence[str]] = {"turn": entry.place.turn, "step": entry.place.step}
    short_paid, cycles = [], []
    for event in entry.events({TurnOpened, CycleFellDue, CycleCutOff}):
        if isinstance(event, TurnOpened):
            found["market_time"] = local(event.time)
        elif isinstance(event, CycleFellDue | CycleCutOff):
            cycles.append(event.cycle_id)
            short_paid += list(event.short_pays) if isinstance(event, CycleFellDue) else []
    lists = {"events": sorted({it.__name__ for it in entry.kinds}), "cycles": cycles, "short_paid": short_paid}
    found |= {name: items[:_MOST_IDS] for name, items in lists.items() if items}
    return {f"wattfall.{name}": value for name, value in found.items()}
