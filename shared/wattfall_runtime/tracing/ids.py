"""OpenTelemetry: a turn is a trace, and each of its entries a span.

Every process derives the same ids from the turn's opening entry, so nothing is passed on and the journal holds nothing
of it.
"""

from hashlib import sha256
from typing import NamedTuple

from wattfall_runtime.entry import Entry


class TurnTrace(NamedTuple):
    trace_id: int
    is_sampled: bool

    def span_id(self, step: int) -> int:
        return _digest(f"{self.trace_id} {step}", 8)

    def traceparent(self, step: int) -> str:
        """The W3C header with which another system joins the trace, under that step."""
        return f"00-{self.trace_id:032x}-{self.span_id(step):016x}-{self.is_sampled:02d}"


def trace_id_of(opening: Entry) -> int:
    """A turn's trace id, from its opening entry. The stamp keeps two runs of the same inputs apart."""
    return _digest(f"{opening.hash} {opening.stamp.written}", 16)


def _digest(text: str, size: int) -> int:
    return int.from_bytes(sha256(text.encode()).digest()[:size])
