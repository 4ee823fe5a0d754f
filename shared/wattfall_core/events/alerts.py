"""Matters that need a person."""

from wattfall_core.events.base import Event


class AlertRaised(Event):
    service: str
    kind: str
    subject: str
    text: str


class AlertCleared(Event):
    service: str
    kind: str
    subject: str
