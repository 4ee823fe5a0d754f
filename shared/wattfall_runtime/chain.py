"""Puts a journal's entries in their one order, and fences out the rest.

Entries run in two lanes. The lead lane is each turn's opening and its answers, and each entry there names the hash of
the one before. Followers may lag, so their entries can lie anywhere later in the journal; the first of a turn names
both that turn's last answer and the last follower's entry. The newest follower's hash so covers everything before it.

A turn is applied whole or not at all. Readers are given its entries only once every answerer has answered, and if one
has failed, they are given them without the job or inputs and without the answers.
"""

from collections import deque
from collections.abc import Iterator

from wattfall_core.events.turns import ServiceExcused, ServiceReturned, TurnFailed
from wattfall_core.problems import BrokenJournal
from wattfall_runtime.entry import Entry, Place, Plan

OPENER = "intake"


class Chain:
    """One reader's position in the journal. Offer it every entry, and it gives back those to apply.

    `void` counts the entries that lost their place to an earlier one.
    """

    def __init__(self, with_followers: bool = True) -> None:
        self._with_followers = with_followers
        self._lead = Place(1, 0, OPENER, ())
        self._plan = Plan((), ())
        self._open: list[Entry] = []  # the turn that waits for an answerer
        self._backlog: deque[Entry] = deque()  # the answered turns that the followers have not reached
        self._trail: Place | None = None
        self._trailed: Entry | None = None  # the opening of the turn that the followers are answering
        self._last_follower: tuple[str, ...] = ()
        self.excused: dict[str, int] = {}  # the followers that have no places, and since which turn
        self.position = (0, 0)
        self._released = ""
        self.void = 0

    @property
    def next_place(self) -> Place:
        """The first empty place."""
        return self._trail or self._lead

    @property
    def awaits_follower(self) -> bool:
        """Whether the first empty place is a follower's, and so in the second lane."""
        return self._trail is not None

    @property
    def opening(self) -> Entry:
        """The opening entry of the turn that the first empty place belongs to."""
        return self._trailed or self._open[0]

    @property
    def open_turn(self) -> list[Entry]:
        """The entries of the unfinished turn. Only its next answerer may read them, since the turn can still fail."""
        return [] if self._trail else list(self._open)

    @property
    def backlog(self) -> list[Entry]:
        """The entries of answered turns that the followers have not reached."""
        return list(self._backlog)

    @property
    def head(self) -> str:
        """The hash of the entry at `reach`."""
        return ahead[-1].hash if (ahead := self._open or self._backlog) else self._released

    @property
    def reach(self) -> tuple[int, int]:
        """The furthest place that is filled, in either lane."""
        return ahead[-1].place.position if (ahead := self._open or self._backlog) else self.position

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
            if ServiceExcused in entry.kinds:
                self.excused[entry.place.author] = entry.place.turn
            ready.append(self._release(entry))
        while self._backlog and self._trail is None:
            ready.append(self._release(self._backlog.popleft()))
        return ready

    def _stands(self, entry: Entry, expected: Place | None, filled: bool) -> bool:
        """Whether the entry takes the expected place. Raises BrokenJournal if it neither does nor is void."""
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
        (turn, step), has_failed = entry.place.position, entry.place.step and TurnFailed in entry.kinds
        self._open.append(entry)
        plan = self._open[0].plan
        assert plan
        if step < len(plan.answerers) and not has_failed:
            self._lead = Place(turn, step + 1, plan.answerers[step], (entry.hash,))
        else:
            self._lead = Place(turn + 1, 0, OPENER, (entry.hash,))
            self._backlog += _what_stands(self._open, plan) if has_failed else self._open
            self._open = []

    def _release(self, entry: Entry) -> Entry:
        self.position, self._released = entry.place.position, entry.hash
        if entry.plan:
            self._plan, self._trailed = entry.plan, entry
            for returned in entry.each(ServiceReturned) if self.excused else ():
                self.excused.pop(returned.service, None)
        self._trail = self._follower_after(entry) if self._with_followers else None
        if self._trail is None and entry.place.step >= len(self._plan.answerers):
            self._trailed = None
        return entry

    def _follower_after(self, entry: Entry) -> Place | None:
        turn, step = entry.place.position
        followers, done = self._plan.followers, step - len(self._plan.answerers)
        if not 0 <= done < len(followers) or followers[done] in self.excused:
            return None
        if followers[done] in followers[:done] and entry.is_empty:
            return None  # a follower that is named again answers only what has been said since
        return Place(turn, step + 1, followers[done], (entry.hash, *(() if done else self._last_follower)))


def _what_stands(failed_turn: list[Entry], plan: Plan) -> Iterator[Entry]:
    """A failed turn as readers are given it: without its job or inputs, and without its answers."""
    opening, *answers, failure = failed_turn
    voided = {line.encode() for it in failure.each(TurnFailed) for line in it.voided}
    yield opening.voiding(voided, plan._replace(answerers=plan.answerers[: failure.place.step]))
    yield from (it.voiding(set(it.lines)) for it in answers)
    yield failure
