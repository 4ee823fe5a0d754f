"""Faults of Kafka and Redis, which may pass."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from aiokafka.errors import KafkaError, NotEnoughReplicasError
from redis.exceptions import RedisError

PASSING = (KafkaError, RedisError, ConnectionError, TimeoutError)


def described(error: Exception) -> str:
    name = type(error).__name__
    return str(error) if name in str(error) else f"{name}: {error}"


class _LastComplaint(logging.Handler):
    """aiokafka logs why it cannot connect, and raises only that it cannot."""

    text = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.text = record.getMessage()


@contextmanager
def as_messages() -> Iterator[None]:
    """For commands, which report such a fault and end."""
    library, complaint = logging.getLogger("aiokafka"), _LastComplaint(logging.ERROR)
    library.addHandler(complaint)
    try:
        yield
    except NotEnoughReplicasError as error:
        raise OSError(f"Kafka refuses writes; bring its brokers back, and try again. {described(error)}") from None
    except KafkaError as error:
        cause = complaint.text or described(error)
        raise OSError(f"Kafka cannot be used; check its address, TLS and SASL settings. {cause}") from None
    except RedisError as error:
        raise OSError(f"Redis cannot be used; check its address and password. {error}") from None
