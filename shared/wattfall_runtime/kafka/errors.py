"""Errors of Kafka and Redis: which are worth a retry, and how a command words them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from aiokafka.errors import KafkaError, NotEnoughReplicasError
from redis.exceptions import RedisError

TRANSIENT_ERRORS = (KafkaError, RedisError, ConnectionError, TimeoutError)


def describe_error(error: Exception) -> str:
    """The error's type and text, for a log line."""
    name = type(error).__name__
    return str(error) if name in str(error) else f"{name}: {error}"


class _LastComplaint(logging.Handler):
    """Keeps aiokafka's last error message. It logs why it cannot connect, and raises only that it cannot."""

    text = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.text = record.getMessage()


@contextmanager
def as_os_errors() -> Iterator[None]:
    """Turn an error of Kafka or Redis into an OSError with advice, for a command that reports it and ends."""
    library, complaint = logging.getLogger("aiokafka"), _LastComplaint(logging.ERROR)
    library.addHandler(complaint)
    try:
        yield
    except NotEnoughReplicasError as error:
        raise OSError(f"Kafka refuses writes; bring its brokers back, and try again. {describe_error(error)}") from None
    except KafkaError as error:
        cause = complaint.text or describe_error(error)
        raise OSError(f"Kafka cannot be used; check its address, TLS and SASL settings. {cause}") from None
    except RedisError as error:
        raise OSError(f"Redis cannot be used; check its address and password. {error}") from None
