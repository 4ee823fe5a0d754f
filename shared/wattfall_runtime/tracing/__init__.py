"""OpenTelemetry traces. The SDK is imported only when the standard variables ask for them."""

import os
from functools import cache
from typing import TYPE_CHECKING

from wattfall_core.problems import BadInput, Problem

if TYPE_CHECKING:
    from wattfall_runtime.tracing.exporter import Spans


@cache
def spans() -> "Spans | None":
    """The process's exporter, if one is asked for."""
    exporters = os.environ.get("OTEL_TRACES_EXPORTER", "")
    has_endpoint = os.environ.get("OTEL_EXPORTER_OTLP_ENDPOINT") or os.environ.get("OTEL_EXPORTER_OTLP_TRACES_ENDPOINT")
    is_wanted = "otlp" in exporters if exporters else has_endpoint
    if not is_wanted or os.environ.get("OTEL_SDK_DISABLED", "").lower() == "true":
        return None
    from wattfall_runtime.tracing.exporter import Spans

    try:
        return Spans()
    except (ValueError, OSError) as error:
        raise BadInput([Problem("The OTEL_* variables", str(error), code="bad_setting")]) from None
