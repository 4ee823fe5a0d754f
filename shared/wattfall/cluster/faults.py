"""Faults of Kafka and Redis, which may pass."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from aiokafka.errors import KafkaError
from redis.exceptions import RedisError

PASSING = (KafkaError, RedisError, ConnectionError, TimeoutError)


@contextmanager
def as_messages() -> Iterator[None]:
    """For commands, which report such a fault and end."""
    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    try:
        yield
    except KafkaError as error:
        raise OSError(f"Kafka cannot be used; check its address, TLS and SASL settings. {error}") from None
    except RedisError as error:
        raise OSError(f"Redis cannot be used; check its address and password. {error}") from None
