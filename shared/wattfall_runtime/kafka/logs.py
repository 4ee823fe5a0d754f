"""One JSON object a line on standard output, for the libraries' messages too."""

import logging
import sys
import threading

from structlog.processors import JSONRenderer, TimeStamper, format_exc_info
from structlog.stdlib import ExtraAdder, ProcessorFormatter, add_log_level, add_logger_name

_REPEAT_SECONDS = 10


class _LibraryRepeats(logging.Filter):
    """Lets each of aiokafka's warnings through once in a while.

    Without a broker, it repeats them ten times a second.
    """

    def __init__(self) -> None:
        super().__init__()
        self._said: dict[tuple[str, int], float] = {}

    def filter(self, record: logging.LogRecord) -> bool:
        line = record.pathname, record.lineno
        is_complaint = record.name.startswith("aiokafka") and record.levelno >= logging.WARNING
        if is_complaint and record.created - self._said.get(line, 0) < _REPEAT_SECONDS:
            return False
        self._said[line] = record.created
        return True


def _log_thread_fault(fault: threading.ExceptHookArgs) -> None:
    logging.getLogger(__name__).error("a thread has failed", exc_info=fault.exc_value)


def log_as_json(level: str, **context: str) -> None:
    """Set up the process's logging, with `context` in every line. At `info`, the libraries say only their warnings."""
    handler = logging.StreamHandler(sys.stdout)
    handler.addFilter(_LibraryRepeats())
    details = TimeStamper("iso"), add_log_level, add_logger_name, ExtraAdder()
    handler.setFormatter(
        ProcessorFormatter(
            foreign_pre_chain=[*details, lambda _, __, line: {**context, **line}],
            processors=[ProcessorFormatter.remove_processors_meta, format_exc_info, JSONRenderer()],
        )
    )
    logging.basicConfig(handlers=[handler], level="WARNING" if level == "info" else level.upper(), force=True)
    for package in ("wattfall", "wattfall_runtime", "wattfall_gateway"):
        logging.getLogger(package).setLevel(level.upper())
    # At debug level aiokafka logs each request, and a login holds the password.
    logging.getLogger("aiokafka.conn").addFilter(lambda record: "SaslAuthenticate" not in record.getMessage())
    logging.captureWarnings(True)
    threading.excepthook = _log_thread_fault
