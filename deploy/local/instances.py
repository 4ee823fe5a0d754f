"""Wattfall's services as local processes."""

import json
import sys
import urllib.error
import urllib.request
from collections.abc import Mapping, Sequence

from processes import Processes, free_port
from wattfall_core.catalogue import SERVICES as JOURNALED
from wattfall_runtime.kafka.names import GATEWAY

SERVICES = (*JOURNALED, GATEWAY)
VALUERS = "valuation", "valuation-2", "valuation-3", "valuation-4"  # they share the firms, and none is a standby
_FIRST = "intake", "payments", "credit"  # a short-pay passes through these on its way to credit status
_NICENESS = 5  # the others get a third as much of a contested core, and all of an idle one
_WATTFALL = (sys.executable, "-m", "wattfall")
_LOCAL = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Instances:
    """An instance is named after its service, and a second one such as `payments-2` is its standby."""

    def __init__(self, processes: Processes, settings: Mapping[str, str], program: Sequence[str] = _WATTFALL) -> None:
        self.processes, self.settings, self.program = processes, dict(settings), program
        self.ports: dict[str, int] = {}

    def start(self, *names: str, wait: bool = True) -> None:
        for name in names:
            self.ports[name] = free_port()
            command = [*self.program, "service", service := name.partition("-")[0]]
            self.processes.start(name, command, self.settings | {"WATTFALL_HTTP_PORT": str(self.ports[name])})
            if service not in _FIRST:
                self.processes.lower_priority(name, _NICENESS)
        for name in names if wait else ():
            self.wait_for(name, "active", "standby")

    def wait_for(self, name: str, *roles: str) -> None:
        self.processes.wait_until(name, lambda: self.role(name) in roles)

    def role(self, name: str) -> str:
        """`active` or `standby` once the instance is ready, and blank until then."""
        try:
            return str(json.loads(self.get(name, "/readyz"))["role"])
        except (OSError, urllib.error.URLError):
            return ""

    def get(self, name: str, path: str) -> str:
        with _LOCAL.open(f"http://127.0.0.1:{self.ports[name]}{path}", timeout=2) as response:
            return str(response.read().decode())
