"""Puts a journal's entries in their one order, and fences out the rest.

Entries run in three lanes, and each names by their hashes the entries that it rests on.

- The lead lane is each turn's opening and its answers. Each names the one before.
- The forecast's lane names the lead lane and itself, so the forecast never waits for credit (see `lanes.py`).
- Credit's lane names the lead lane, itself and the forecast's lane, so its newest hash covers everything before it.

Followers may lag, so their entries can lie anywhere later in the journal. A turn whose plan names nobody as `ahead` has
the older shape, in which the followers share one lane.

A turn is applied whole or not at all. Readers are given its entries only once every answerer has answered, and if one
has failed, they are given them without the job or inputs and without the answers.
"""

from collections import deque
from collections.abc import Iterator
from typing import Any, Self

from wattfall_core.events.base import check_known
from wattfall_core.events.turns import ServiceExcused, ServiceReturned, TurnFailed
from wattfall_core.problems import BrokenJournal
from wattfall_core.timetable import FOLLOWERS
from wattfall_runtime.entry import Entry, Place, Plan
from wattfall_runtime.lanes import AHEAD, OwnLane

OPENER = "intake"


def is_read_by(entry: Entry, service: str) -> bool:
    """Whether the service's position moves with this entry."""
    if not entry.follows:
        return True
    return entry.place.lane in ("", AHEAD) if service == AHEAD else service in FOLLOWERS


class Chain:
    """One reader's position in the journal. Offer it every entry, and it gives back those to apply.

    `void` counts the entries that lost their place to an earlier one.
    """

    def __init__(self, with_followers: bool = True, with_credit: bool = True) -> None:
        self._with_followers, self._with_credit = with_followers, with_credit
        self._lead = Place(1, 0, OPENER, ())
        self._plan = Plan((), ())
        self._open: list[Entry] = []  # the turn that waits for an answerer
        self._backlog: deque[Entry] = deque()  # the answered turns that the followers have not reached
        self._own = OwnLane()
        self._trail: Place | None = None
        self._trailed: Entry | None = None  # the opening of the turn that the followers are answering
        self._uncovered: tuple[str, ...] = ()  # the followers' entries that no later one names
        self.excused: dict[str, int] = {}  # the followers that have no places, and since which turn
        self.position = (0, 0)
        self._released = self._head = ""
        self._just_voided: dict[str, str] = {}  # the hash of the last entry offered, by its author, if it was void
        self.void = 0
        self._tags: set[bytes] = set()  # of all the events that it has given, also before it was saved

    @classmethod
    def of(cls, service: str) -> Self:
        """A chain with only the lanes that this service reads, so that it waits for no other."""
        return cls(with_followers=service in FOLLOWERS, with_credit=service != AHEAD)

    @property
    def next_place(self) -> Place:
        """The first empty place."""
        return self._trail or self._lead

    @property
    def awaits_follower(self) -> bool:
        """Whether the first empty place is a follower's, and so not in the lead lane."""
        return self._trail is not None

    @property
    def is_between_turns(self) -> bool:
        return not self.next_place.step

    @property
    def opening(self) -> Entry:
        """The opening entry of the turn that the first empty place belongs to."""
        return self._trailed if self._trail and self._trailed else self._open[0]

    @property
    def open_turn(self) -> list[Entry]:
        """The entries of the unfinished turn. Only its next answerer may read them, since the turn can still fail."""
        return [] if self._trail else list(self._open)

    @property
    def backlog(self) -> list[Entry]:
        """The lead lane's entries of answered turns that the followers have not reached."""
        return list(self._backlog)

    @property
    def head(self) -> str:
        """The hash that vouches for the books: that of the last entry, unless that is the forecast's silence.

        Such an entry holds no event, and does not name what credit has said.
        """
        return ahead[-1].hash if (ahead := self._open or self._backlog) else self._head

    @property
    def last(self) -> tuple[tuple[int, int], str]:
        """The furthest place that is filled, in any lane, and the hash of its entry."""
        ends = ((it[-1].place.position, it[-1].hash) for it in (self._open, self._backlog, self._own.early) if it)
        return max([(self.position, self._released), *ends])

    @property
    def reach(self) -> tuple[int, int]:
        """The furthest place that is filled, in any lane."""
        return self.last[0]

    @property
    def ends(self) -> set[str]:
        """Between two turns, the hashes that together cover every entry. The last entry's may not cover credit's."""
        return {*self._lead.after, *self._uncovered, *self._own.last_hash}

    def lead_lane(self) -> "Chain":
        """A new chain of the lead lane alone, which goes on after the last turn that has been answered."""
        lane = Chain(with_followers=False)
        lane._lead, lane._open, lane._just_voided = self._lead, list(self._open), self._just_voided
        lane.position = self._backlog[-1].place.position if self._backlog else self.position
        return lane

    def saved(self) -> dict[str, Any]:
        """The position between two turns, as plain data."""
        assert self.is_between_turns
        hashes = {"lead": self._lead.after, "uncovered": self._uncovered, "own": self._own.last_hash}
        hashes |= {"last": (self._released,), "head": (self._head,)}
        saved = {"position": self.position, "hashes": hashes, "excused": dict(self.excused), "void": self.void}
        return saved | {"tags": sorted(it.decode("latin-1") for it in self._tags)}

    def restored(self, saved: dict[str, Any]) -> Self:
        """Move this new chain to a position that was saved by one with at least its lanes."""
        (turn, step), hashes = saved["position"], {name: tuple(it) for name, it in saved["hashes"].items()}
        self.position, self.excused, self.void = (turn, step), dict(saved["excused"]), saved["void"]
        self._lead, self._uncovered = Place(turn + 1, 0, OPENER, hashes["lead"]), hashes["uncovered"]
        self._own = OwnLane(hashes["own"], turn, AHEAD in self.excused)
        [self._released], [self._head] = hashes["last"], hashes["head"]
        self._tags = {it.encode("latin-1") for it in saved.get("tags", ())}
        return self

    def check_known(self) -> None:
        """Raises NewerJournal unless the type and version of every event so far is known here."""
        for tag in sorted(self._tags):
            check_known(tag)

    def offer(self, entry: Entry) -> list[Entry]:
        """Take the journal's next entry, and give those that are now ready to be applied, in order.

        The first entry for a place stands and later ones are void. A gap or a wrong hash stops the reader.
        """
        ready: list[Entry] = []
        place = entry.place
        if not entry.follows:
            if self._stands(entry, self._lead, filled=place.position < self._lead.position):
                self._advance_lead(entry)
        elif not self._with_followers or (place.lane not in ("", AHEAD) and not self._with_credit):
            return ready
        elif place.lane == AHEAD:
            if self._stands(entry, self._own.next_place(), filled=place.turn <= self._own.passed):
                self._own.take(entry)
        elif self._stands(entry, self._trail, filled=place.position <= self.position):
            ready.append(self._release(entry))
        while True:
            if self._backlog and not self._trail:
                ready.append(self._release(self._backlog.popleft()))
            elif self._own.early and self._own.early[0].place == self._trail:
                ready.append(self._release(self._own.early.popleft()))
            else:
                return ready

    def _stands(self, entry: Entry, expected: Place | None, filled: bool) -> bool:
        """Whether the entry takes the expected place. Raises BrokenJournal if it neither does nor is void.

        A batch has one author, and lies in the journal in one piece. So an entry that names its author's void one just
        before it is no sign of a gap, and is only the rest of a batch that has lost.
        """
        if entry.place == expected:
            self._just_voided = {}
            return True
        if filled or self._just_voided.get(entry.place.author) in entry.place.after:
            self._just_voided = {entry.place.author: entry.hash}
            self.void += 1
            return False
        if expected is None or entry.place.position != expected.position:
            raise BrokenJournal(f"an entry is missing before {entry.place}")
        if entry.place.author != expected.author:
            raise BrokenJournal(f"{entry.place} belongs to {expected.author}, but {entry.place.author} wrote it")
        raise BrokenJournal(f"{entry.place} does not follow the hash of the entry before it")

    def _advance_lead(self, entry: Entry) -> None:
        (turn, step), has_failed = entry.place.position, entry.place.step and TurnFailed in entry.kinds
        self._open.append(entry)
        plan = self._open[0].plan
        assert plan
        left = plan.answerers[step:]
        if left and not has_failed and (left != plan.standing_by or any(it.has_news for it in self._open[1:])):
            self._lead = Place(turn, step + 1, left[0], (entry.hash,))
            return
        self._lead = Place(turn + 1, 0, OPENER, (entry.hash,))
        answered, self._open = list(_what_stands(self._open)) if has_failed else self._open, []
        if left:
            answered[0] = answered[0].answered_by(step)
        self._backlog += answered
        if self._with_followers:
            self._own.note_answered(answered[0], entry)

    def _release(self, entry: Entry) -> Entry:
        place = entry.place
        self.position, self._released = place.position, entry.hash
        if entry.kinds:
            self._tags.update(entry.tags())
        if entry.kinds or place.lane != AHEAD:
            self._head = entry.hash
        if not self._with_followers:
            return entry
        if entry.plan:
            self._plan, self._trailed = entry.plan, entry
            for returned in entry.each(ServiceReturned) if self.excused else ():
                self.excused.pop(returned.service, None)
        elif entry.follows:
            self._uncovered = (entry.hash, *self._uncovered[:1]) if place.lane == AHEAD else (entry.hash,)
            if ServiceExcused in entry.kinds:
                self.excused[place.author] = place.turn
        if not self._plan.ahead:
            self._own.is_excused = AHEAD in self.excused
        self._trail = self._follower_after(entry)
        if self._trail is None and place.step >= len(self._plan.answerers):
            self._trailed = None
        return entry

    def _follower_after(self, entry: Entry) -> Place | None:
        turn, step = entry.place.position
        answerers, followers, ahead, _ = self._plan
        if not 0 <= (done := step - len(answerers)) < len(followers):
            return None
        if ahead and not self._with_credit:
            return self._own_place(turn)
        if (author := followers[done]) == ahead:
            return self._own_place(turn)
        if author in self.excused or (entry.is_empty and author in followers[:done]):
            return None  # a follower that is named again answers only what has been said since
        after = self._uncovered if done else (entry.hash, *self._uncovered)
        return Place(turn, step + 1, author, after, author if ahead else "")

    def _own_place(self, turn: int) -> Place | None:
        """The forecast's place in this turn, unless it has none or has been given to readers."""
        place = self._own.early[0].place if self._own.early else self._own.next_place()
        return place if place and place.turn == turn else None


def _what_stands(failed_turn: list[Entry]) -> Iterator[Entry]:
    """A failed turn as readers are given it: without its job or inputs, and without its answers."""
    opening, *answers, failure = failed_turn
    voided = {line.encode() for it in failure.each(TurnFailed) for line in it.voided}
    yield opening.voiding(voided)
    yield from (it.voiding(set(it.lines)) for it in answers)
    yield failure
