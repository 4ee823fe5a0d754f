"""Puts a journal's entries in their one order, and fences out the rest.

Entries run in two lanes. The lead lane is each turn's opening and its answers, and each entry there names the hash of
the one before. Followers may lag, so their entries can lie anywhere later in the journal; the first of a turn names
both that turn's last answer and the last follower's entry. The newest follower's hash so covers everything before it.
"""

from collections import deque

from wattfall.problems import BrokenJournal
from wattfall.runtime.entry import Entry, Place, Plan

OPENER = "intake"


class Chain:
    def __init__(self, with_followers: bool = True) -> None:
        self._with_followers = with_followers
        self._lead = Place(1, 0, OPENER, ())
        self._lead_plan = self._plan = Plan((), ())
        self._backlog: deque[Entry] = deque()  # the lead lane, where it is ahead of the followers
        self._trail: Place | None = None
        self._last_follower: tuple[str, ...] = ()
        self.position = (0, 0)
        self._released = ""
        self.void = 0

    @property
    def next_place(self) -> Place:
        """The first empty place."""
        return self._trail or self._lead

    @property
    def backlog(self) -> list[Entry]:
        """The accepted entries that the followers have not reached."""
        return list(self._backlog)

    @property
    def head(self) -> str:
        """The hash of the entry at `reach`."""
        return self._backlog[-1].hash if self._backlog else self._released

    @property
    def reach(self) -> tuple[int, int]:
        """The furthest place that is filled, in either lane."""
        return self._backlog[-1].place.position if self._backlog else self.position

    def offer(self, entry: Entry) -> list[Entry]:
        """Take the journal's next entry, and give those that are now ready to be applied, in order.

        The first entry for a place stands and later ones are void. A gap or a wrong hash stops the reader.
        """
        ready = []
        if not entry.follows:
            if self._stands(entry, self._lead, filled=entry.place.position < self._lead.position):
                self._advance_lead(entry)
        elif self._with_followers and self._stands(entry, self._trail, filled=entry.place.position <= self.position):
            self._last_follower = (entry.hash,)
            ready.append(self._release(entry))
        while self._backlog and self._trail is None:
            ready.append(self._release(self._backlog.popleft()))
        return ready

    def _stands(self, entry: Entry, expected: Place | None, filled: bool) -> bool:
        if filled:
            self.void += 1
            return False
        if expected is None or entry.place.position != expected.position:
            raise BrokenJournal(f"an entry is missing before {entry.place}")
        if entry.place.author != expected.author:
            raise BrokenJournal(f"{entry.place} belongs to {expected.author}, but {entry.place.author} wrote it")
        if entry.place.after != expected.after:
            raise BrokenJournal(f"{entry.place} does not follow the hash of the entry before it")
        return True

    def _advance_lead(self, entry: Entry) -> None:
        turn, step = entry.place.position
        self._lead_plan = entry.plan or self._lead_plan
        if step < len(self._lead_plan.answerers):
            self._lead = Place(turn, step + 1, self._lead_plan.answerers[step], (entry.hash,))
        else:
            self._lead = Place(turn + 1, 0, OPENER, (entry.hash,))
        self._backlog.append(entry)

    def _release(self, entry: Entry) -> Entry:
        self.position, self._released = entry.place.position, entry.hash
        self._plan = entry.plan or self._plan
        self._trail = self._follower_after(entry) if self._with_followers else None
        return entry

    def _follower_after(self, entry: Entry) -> Place | None:
        turn, step = entry.place.position
        followers, done = self._plan.followers, step - len(self._plan.answerers)
        if not 0 <= done < len(followers):
            return None
        if followers[done] in followers[:done] and entry.is_empty:
            return None  # a follower that is named again answers only what has been said since
        return Place(turn, step + 1, followers[done], (entry.hash, *(() if done else self._last_follower)))
