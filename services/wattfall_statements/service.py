"""The statements service: its states, and how it answers a turn."""

from wattfall_core.service import Service


class Statements(Service):
    name = "statements"
