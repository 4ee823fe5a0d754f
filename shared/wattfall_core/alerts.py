"""One service's alerts. Each is raised once, and stays open until its cause is gone or a person acknowledges it."""

from collections.abc import Iterator, Mapping

from wattfall_core.events.alerts import AlertCleared, AlertRaised
from wattfall_core.events.base import Event
from wattfall_core.events.decisions import DecisionCarriedOut
from wattfall_core.market import Market
from wattfall_core.state import Body, Changes, State, applies
from wattfall_core.times import local


class Alerts(State):
    """Raises and clears one service's alerts, and publishes them in the alerts report.

    An alert is known by its `kind`, a code that the service declares, and its `subject`, such as an invoice's id. The
    methods yield events, so `decide` calls them with `yield from`.
    """

    def __init__(self, service: str, market: Market, changes: Changes) -> None:
        self._service, self._market, self._changes = service, market, changes
        self._open: dict[tuple[str, str], Body] = {}
        # Texts by kind and subject, also of those that a person has closed, while their cause stands.
        self._said: dict[str, dict[str, str]] = {}

    def __len__(self) -> int:
        return len(self._open)

    def stand(self, *kinds: str) -> bool:
        """Whether any alert of these kinds has been raised, and its cause not found to be gone."""
        return any(map(self._said.get, kinds))

    def each_standing(self) -> Iterator[tuple[str, str, str]]:
        """The kind, subject and text of each alert whose cause stands, even if a person has acknowledged it."""
        return ((kind, subject, text) for kind, texts in self._said.items() for subject, text in texts.items())

    def sound(self, kind: str, subject: str, text: str) -> Iterator[Event]:
        """Raise an alert, unless it was already raised with this text."""
        if self._said.get(kind, {}).get(subject) != text:
            yield AlertRaised(service=self._service, kind=kind, subject=subject, text=text)

    def clear(self, kind: str, subject: str) -> Iterator[Event]:
        """Clear an alert, if it was raised."""
        if subject in self._said.get(kind, ()):
            yield AlertCleared(service=self._service, kind=kind, subject=subject)

    def exactly(self, kind: str, texts: Mapping[str, str]) -> Iterator[Event]:
        """Raise an alert of this kind for each subject in `texts`, and clear those of all other subjects."""
        if texts == self._said.get(kind, {}):  # as in most turns
            return
        for subject in [it for it in self._said.get(kind, ()) if it not in texts]:
            yield from self.clear(kind, subject)
        for subject, text in texts.items():
            yield from self.sound(kind, subject, text)

    @applies
    def _raised(self, event: AlertRaised) -> None:
        if event.service == self._service:
            raised = self._open.get((event.kind, event.subject), {}).get("raised", local(self._market.now))
            alert = {"raised": raised, "state": "open", "cleared": "", **event.model_dump()}
            self._open[event.kind, event.subject] = alert
            self._said.setdefault(event.kind, {})[event.subject] = event.text
            self._show(alert)

    @applies
    def _cleared(self, event: AlertCleared) -> None:
        if event.service == self._service:
            self._close(event.kind, event.subject)
            del self._said[event.kind][event.subject]

    @applies
    def _acknowledged(self, event: DecisionCarriedOut) -> None:
        if event.decision.action == "acknowledge":
            self._close(event.decision.target, event.decision.subject)

    def _close(self, kind: str, subject: str) -> None:
        if alert := self._open.pop((kind, subject), None):
            self._show(alert | {"state": "cleared", "cleared": local(self._market.now)})

    def _show(self, alert: Body) -> None:
        self._changes.show("alerts", "{raised} {service} {kind} {subject}".format(**alert), lambda: alert)
