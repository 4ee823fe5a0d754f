"""Matters that need a person."""

from wattfall_core.events.base import Event


class AlertRaised(Event):
    """Something needs a person, or the text of an open alert changed. `kind` is the alert's code."""

    service: str
    kind: str
    subject: str
    text: str


class AlertCleared(Event):
    """The cause of an alert is gone."""

    service: str
    kind: str
    subject: str
