"""Plants a fault in a service's `decide`, for as long as a `with` block lasts."""

from contextlib import contextmanager
from unittest.mock import patch

from wattfall_core.events.inputs.base import Input
from wattfall_core.events.turns import JobDue
from wattfall_intake.idle import IdleServices
from wattfall_runtime.worker import installed_service


def raises():
    raise ZeroDivisionError("planted")


def loops():
    while True:
        pass


def on_input(key):
    return lambda news: any(isinstance(it, Input) and it.key == key for it in news)


def on_payment(invoice_id):
    return lambda news: any(paid.invoice_id == invoice_id for it in news for paid in getattr(it, "payments", ()))


def on_job(job, day=""):
    return lambda news: any(isinstance(it, JobDue) and it.job == job and day in str(it.day) for it in news)


@contextmanager
def failing(service, when, fault=raises):
    """The service first gives its whole answer, so that all of it has been applied when the fault strikes.

    Meanwhile nobody counts as idle, since no agenda lists a fault.
    """
    kind = type(installed_service(service))
    decide = kind.decide

    def faulty(self, news):
        yield from decide(self, news)
        if when(news):
            fault()

    with patch.object(kind, "decide", faulty), patch.object(IdleServices, "_is_idle", return_value=False):
        yield
