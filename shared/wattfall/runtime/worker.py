"""One service as the runtime sees it: entries in, entries and status documents out."""

import sys
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.metadata import EntryPoints, entry_points

from wattfall.events.base import Event
from wattfall.runtime.entry import Entry, Place, Plan
from wattfall.runtime.ports import PROGRESS, Document
from wattfall.service import Service
from wattfall.times import local
from wattfall.timetable import FOLLOWERS, answerers

UNSEEN = (sys.maxsize, 0)  # as `published`, for a copy whose documents nobody reads


@cache
def _installed() -> EntryPoints:
    return entry_points(group="wattfall.services")


def service_names() -> list[str]:
    return sorted(_installed().names)


def service_packages() -> list[str]:
    return sorted(it.module for it in _installed())


def installed_service(name: str) -> Service:
    service: Service = _installed()[name].load()()
    return service


def opening(place: Place, events: Sequence[Event]) -> Entry:
    return Entry.write(place, events, Plan(answerers(events), FOLLOWERS))


class Worker:
    def __init__(self, service: Service, published: tuple[int, int] = (0, 0)) -> None:
        """`published` is the position up to which the service's documents are already in the status store."""
        self.service = service
        self.follows = service.name in FOLLOWERS
        self.position = (0, 0)
        self.published = published
        self._news: list[Event] = []
        self._lead_steps = 0  # of the open turn

    @staticmethod
    def of_each_service(published: tuple[int, int] = (0, 0)) -> dict[str, "Worker"]:
        return {name: Worker(installed_service(name), published) for name in service_names()}

    def read(self, entry: Entry) -> None:
        """Apply an accepted entry, unless it is the one that this worker has just written."""
        if (entry.follows and not self.follows) or (position := entry.place.position) == self.position:
            return
        if entry.plan:
            self._news, self._lead_steps = [], len(entry.plan.answerers)
        service = self.service
        if not service.consumes.isdisjoint(entry.kinds):
            for event in entry.events(service.consumes):
                service.apply(event)
                self._news.append(event)
        if entry.place.author == service.name:
            self._news = []
        self.position = position
        if position <= self.published:
            service.changes.forget()

    def answer(self, place: Place) -> Entry:
        """Decide what goes in the service's place. Its own events take effect at once."""
        events, self._news = self.service.answer(self._news), []
        self.position = place.position
        # A follower that the plan names as an answerer speaks in the lead lane, where all can hear it.
        return Entry.write(place, events, follows=place.step > self._lead_steps)

    def mark_published(self, position: tuple[int, int]) -> None:
        """Another instance has published the service's documents up to there."""
        self.published = max(self.published, position)
        if self.position <= self.published:
            self.service.changes.forget()

    def documents(self) -> Iterator[Document]:
        """What has changed, for when the entries behind it are durable."""
        return (Document(*name, self.position, render()) for name, render in self.service.changes.take().items())

    def progress(self) -> Document:
        """Says that all documents up to here are out, and so goes after them."""
        self.published = turn, step = self.position
        name, now = self.service.name, local(self.service.market.now)
        return Document(
            PROGRESS, name, self.position, {"service": name, "turn": turn, "step": step, "market_time": now}
        )
