"""One JSON object a line on standard output, for the libraries' messages too."""

import logging
import sys

from structlog.processors import JSONRenderer, TimeStamper, format_exc_info
from structlog.stdlib import ExtraAdder, ProcessorFormatter, add_log_level, add_logger_name


def log_as_json(level: str, **context: str) -> None:
    handler = logging.StreamHandler(sys.stdout)
    handler.setFormatter(
        ProcessorFormatter(
            foreign_pre_chain=[
                TimeStamper("iso"),
                add_log_level,
                add_logger_name,
                ExtraAdder(),
                lambda _, __, it: {**context, **it},
            ],
            processors=[ProcessorFormatter.remove_processors_meta, format_exc_info, JSONRenderer()],
        )
    )
    logging.basicConfig(
        handlers=[handler], level=level.upper() if level in ("debug", "error") else "WARNING", force=True
    )
    logging.getLogger("wattfall").setLevel(level.upper())
    logging.captureWarnings(True)
