"""One service as the runtime sees it: entries in, entries and status documents out."""

import logging
import sys
from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from pkgutil import resolve_name
from typing import Any, Self

from wattfall_core.catalogue import COLLECTIONS, DECLARATIONS, REPORTS
from wattfall_core.events.base import Event
from wattfall_core.events.inputs.base import Input
from wattfall_core.events.turns import FollowerRecovered, JobDue
from wattfall_core.problems import BadInput, BrokenJournal
from wattfall_core.service import BrokenInvariant, Opener, Service
from wattfall_core.state import Body, Render
from wattfall_core.times import local
from wattfall_core.timetable import FOLLOWERS, answerers, clears_auctions
from wattfall_runtime.chain import OPENER, Chain, is_read_by
from wattfall_runtime.entry import Entry, Place, Plan
from wattfall_runtime.environment import answer_seconds
from wattfall_runtime.failures import Overran, Watched, cause_of, follower_failed, turn_failed
from wattfall_runtime.lanes import AHEAD
from wattfall_runtime.ports import PROGRESS, Document, layout_of

log = logging.getLogger(__name__)
_INDISPENSABLE = (OPENER, "payments")  # nothing could go on without their states
_CLEARING_FACTOR = 120  # an auction's turn may take this many times as long as any other
_DECLARED = frozenset(COLLECTIONS)
_COLUMNS = {name: frozenset(it.columns) for name, it in REPORTS.items()}
UNSEEN = (sys.maxsize, 0)  # as `published`, for a copy whose documents nobody reads


def service_names() -> list[str]:
    return sorted(DECLARATIONS)


def installed_service(name: str) -> Service:
    """A new instance of the service with this name, with no state."""
    service: Service = resolve_name(DECLARATIONS[name].service)()
    return service


def opening(place: Place, events: Sequence[Event], intake: Opener | None = None) -> Entry:
    """The entry that opens a turn with these events, and names who must answer it."""
    named = intake.answerers(events) if intake else answerers(events)
    return Entry.write(
        place, events, Plan(named, FOLLOWERS, AHEAD, intake.standing_by(named, events) if intake else ())
    )


def _is_for_an_unknown_input(opening: Entry, first_answerer: str) -> bool:
    """Whether nothing known in a turn calls on its first answerer, whose empty answer would then lose an input."""
    known = (name for kind in opening.kinds if issubclass(kind, Input) for name in kind.answered_by)
    return Event in opening.kinds and JobDue not in opening.kinds and first_answerer not in known


def _with_every_column(collection: str, body: Body | None) -> Body | None:
    """A report's document with a blank for each column that it leaves out, since its topic's schema promises them."""
    if body is None or not (missing := _COLUMNS.get(collection, frozenset()).difference(body, body.get("columns", ()))):
        return body
    blanks = dict.fromkeys(sorted(missing), "")
    if "rows" not in body:
        return body | blanks
    return body | {"rows": [row if row.keys() >= missing else blanks | row for row in body["rows"]]}


class Worker:
    """Feeds one service its entries, asks it for answers, and renders its changed documents.

    It records a failure in the place of an answer that raises or overruns, so that no restart meets it again.
    """

    def __init__(self, service: Service, published: tuple[int, int] = (0, 0)) -> None:
        """`published` is the position up to which the service's documents are already in the status store."""
        self.service = service
        self.follows = service.name in FOLLOWERS
        self.position = (0, 0)
        self.published = published
        self.must_rebuild = False  # it has applied what does not stand, so a new worker must read the journal
        self._news: list[Event] = []
        self._fault = ""  # why the service's states could not apply an event
        self._unshown: dict[str, str] = {}  # the collections of documents that could not be made, and why

    @staticmethod
    def of_each_service(published: tuple[int, int] = (0, 0)) -> dict[str, "Worker"]:
        return {name: Worker(installed_service(name), published) for name in service_names()}

    @cached_property
    def _answer_seconds(self) -> int:
        return answer_seconds()

    @property
    def has_fault(self) -> bool:
        """Whether the service has given up its states, since they could not apply an event."""
        return bool(self._fault)

    def saved(self) -> dict[str, Any]:
        """What it knows between two turns beside its service's states, as plain data."""
        return {"position": self.position, "fault": self._fault, "unshown": dict(self._unshown)}

    def restored(self, saved: dict[str, Any]) -> Self:
        """Take that up again, in a new worker whose service has the states of that time."""
        turn, step = saved["position"]
        self.position, self._fault, self._unshown = (turn, step), saved["fault"], dict(saved["unshown"])
        return self

    def read(self, entry: Entry) -> None:
        """Apply an accepted entry, unless this worker has written it, or has read it in order to answer.

        Another service's event that this one does not apply is passed over, even if only a newer release knows it.
        """
        name, position = self.service.name, entry.place[:2]
        if self.must_rebuild or (entry.follows and not is_read_by(entry, name)):
            return
        if position <= self.position:
            self.must_rebuild = entry.is_voided
        elif not entry.kinds and not entry.plan and entry.place.author != name:  # as most answers are
            self.position = position
        elif entry.follows and name == AHEAD != entry.place.author:
            # In a turn of the older shape. If it learnt there that credit is stale, it might never hear otherwise.
            self.position = position
        elif self._fault or name in _INDISPENSABLE or self.service.consumes.isdisjoint(entry.kinds):
            self._apply(entry)
        else:
            self._apply_or_abandon(entry)

    def _apply(self, entry: Entry) -> None:
        if entry.plan:
            self._news = []
        service, is_own = self.service, entry.place.author == self.service.name
        if is_own:
            entry.check_known()
        if isinstance(service, Opener):
            service.overhear(entry.place.author, entry.kinds)
        if not service.consumes.isdisjoint(entry.kinds):
            for event in entry.events(service.consumes):
                service.apply(event)
                self._news.append(event)
        if is_own:
            self._news = []
        self.position = entry.place.position
        if self.position <= self.published:
            service.changes.forget()

    def _apply_or_abandon(self, entry: Entry) -> None:
        """Apply an entry, or give up the service's states if that raises.

        The entry stands regardless, so the service then fails all its answers until a release mends it.
        """
        try:
            with Watched(self._answer_seconds):
                self._apply(entry)
        except (BrokenJournal, BadInput):
            raise
        except (Exception, Overran) as error:
            self._fault = self._logged(error, f"apply {entry.place}")
            self.service.abandon_states()
            self._apply(entry)

    def answer(self, chain: Chain) -> Entry:
        """Decide what goes in the chain's next place, which is the service's. Its own events take effect at once."""
        # A follower that the plan names as an answerer speaks in the lead lane, where all can hear it.
        place, follows = chain.next_place, chain.awaits_follower
        if place.step == 1 and not follows and _is_for_an_unknown_input(chain.opening, self.service.name):
            chain.opening.check_known()
        if self._fault and not follows:  # it applies nothing now, and so reads this turn as any other service does
            return Entry.write(place, [turn_failed(chain, self._fault)])
        if follows and self.service.name in self.service.outages.suspended:
            entry = Entry.write(place, [], follows=True)
        elif self._fault:
            entry = self._failure(chain, self._fault, may_pass=False)
        else:
            entry = self._attempt(chain)
        self.position, self._news = place.position, []
        return entry

    def _attempt(self, chain: Chain) -> Entry:
        service, place, follows = self.service, chain.next_place, chain.awaits_follower
        is_clearing = not follows and clears_auctions(chain.opening.each(JobDue))
        seconds = self._answer_seconds * (_CLEARING_FACTOR if is_clearing else 1)
        try:
            with Watched(seconds):
                for entry in chain.open_turn:
                    if entry.place.position > self.position:
                        self._apply(entry)
                events = service.answer(self._news)
                for event in self._remarks(follows) if self._unshown or service.outages.stale else ():
                    service.apply(event)
                    events.append(event)
                return Entry.write(place, events, follows=follows)
        except (Exception, Overran) as error:
            # The forecast plays a copy of payments, whose broken invariant harms no money.
            if isinstance(error, BrokenJournal) or (isinstance(error, BrokenInvariant) and not self.follows):
                raise
            cause, may_pass = self._logged(error, f"answer {place}"), not isinstance(error, Overran)
            return self._failure(chain, cause, may_pass)

    def _remarks(self, follows: bool) -> Iterator[Event]:
        """The events that the runtime adds to a good answer: a follower's recovery, and alerts of failed documents."""
        service = self.service
        if follows and service.name in service.outages.stale:
            yield FollowerRecovered(service=service.name)
            yield from service.alerts.clear("turn_failed", service.name)
        while self._unshown:
            collection, cause = self._unshown.popitem()
            text = f"A document could not be made, so this report may lack rows or show old ones: {cause}."
            yield from service.alerts.sound("report_failed", collection, text)

    def _failure(self, chain: Chain, cause: str, may_pass: bool) -> Entry:
        """The entry that records a failed answer. A follower whose fault `may_pass` gets one more turn."""
        service, follows = self.service, chain.awaits_follower
        self.must_rebuild = not self._fault
        if not follows:
            return Entry.write(chain.next_place, [turn_failed(chain, cause)])
        events = follower_failed(chain, cause, not may_pass or service.name in service.outages.stale, service.alerts)
        for event in () if self.must_rebuild else events:
            service.apply(event)
        return Entry.write(chain.next_place, events, follows=True)

    def _logged(self, error: BaseException, task: str) -> str:
        log.error("%s could not %s", self.service.name, task, exc_info=error)
        return cause_of(error)

    def mark_published(self, position: tuple[int, int]) -> None:
        """Note that the service's documents up to there are already stored, so that they are not made again."""
        self.published = max(self.published, position)
        if self.position <= self.published:
            self.service.changes.forget()

    def documents(self) -> Iterator[Document]:
        """The documents that have changed. Ask only once the entries behind them are durable."""
        return (Document(*name, self.position, render()) for name, render in self.take_changes().items())

    def take_changes(self) -> dict[tuple[str, str], Render]:
        """How to make each changed document. One that cannot be made is removed, and the next answer alerts of it."""
        while True:
            try:
                changes = self.service.changes.take()
                break
            except Exception as error:
                self._unshown[self.service.name] = self._logged(error, "list its changed documents")
        for collection in {it for it, _ in changes} - _DECLARED:  # it has no topic, and nothing would list it
            self._unshown[collection] = self._logged(LookupError("no service declares it"), f"publish {collection}")
        return {name: partial(self._render, name, it) for name, it in changes.items() if name[0] in _DECLARED}

    def _render(self, name: tuple[str, str], render: Render) -> Body | None:
        try:
            return _with_every_column(name[0], render())
        except Exception as error:
            if name[0] not in self._unshown:
                self._unshown[name[0]] = self._logged(error, f"make the document {'/'.join(name)}")
            return None

    def progress(self) -> Document:
        """The document which says how far the service's others reach. It must be stored after them."""
        self.published = turn, step = self.position
        service = self.service
        body = {"service": service.name, "turn": turn, "step": step, "market_time": local(service.market.now)}
        body |= {"stale": service.outages.described(), "layout": layout_of(service.name)}
        return Document(PROGRESS, service.name, self.position, body)
