"""Asks each service that intake has left out of a job as idle, and fails if it has anything to say.

An agenda that forgets a rule would put that rule off in silence. So this is on for every market that a test plays in
its own process, and for the simulator. It changes no journal, so the books are the same as without it.
"""

from contextlib import contextmanager
from unittest.mock import patch

from wattfall_core.events.turns import JobDue
from wattfall_intake.idle import IdleServices
from wattfall_runtime.worker import Worker

_left_to_ask, _read = IdleServices.left_to_ask, Worker.read
_left_out = {}  # by service, the job of the turn that is being opened
_stands_by, _standing_by = IdleServices.standing_by, {}  # likewise; they are left out if nobody has news


def _noting_who_is_left_out(idle, answerers, opening):
    asked = _left_to_ask(idle, answerers, opening)
    _left_out.update(dict.fromkeys(set(answerers) - set(asked), opening[-1]))
    return asked


def _noting_who_stands_by(idle, asked, opening):
    _standing_by.update(dict.fromkeys(names := _stands_by(idle, asked, opening), opening[-1]))
    return names


def _asking_anyway(worker, entry):
    _read(worker, entry)
    service = worker.service
    was_spared = entry.plan and not entry.is_voided and service.name not in entry.plan.answerers
    due = _standing_by.get(service.name)
    if was_spared and due and any(it is due for it in entry.each(JobDue)):
        _left_out[service.name] = _standing_by.pop(service.name)
    if (due := _left_out.get(service.name)) and any(it is due for it in entry.each(JobDue)):
        del _left_out[service.name]
        event = next(service.decide(list(entry.events(service.consumes))), None)  # which is not applied
        assert not event, f"{service.name} was left out of the {due.job} job of {due.day}, and had {event!r:.300}"


@contextmanager
def idle_services_asked():
    with (
        patch.object(IdleServices, "left_to_ask", _noting_who_is_left_out),
        patch.object(IdleServices, "standing_by", _noting_who_stands_by),
        patch.object(Worker, "read", _asking_anyway),
    ):
        yield
