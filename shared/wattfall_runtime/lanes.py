"""The forecast's own lane of the journal, which rests on the lead lane alone and so may run ahead of credit."""

from collections import deque
from typing import NamedTuple

from wattfall_core.events.turns import ServiceExcused, ServiceReturned
from wattfall_runtime.entry import Entry, Place

AHEAD = "forecast"


class _Turn(NamedTuple):
    """An answered turn that the lane has not passed."""

    turn: int
    step: int  # the forecast's
    author: str
    last_answer: str  # its hash
    has_returned: bool  # whether the turn brings the forecast back from an absence


class OwnLane:
    """Says which place of the forecast is next, and keeps its entries until their turns are reached.

    Each entry names the last answer of its turn, and the entry before it in this lane.
    """

    def __init__(self, last_hash: tuple[str, ...] = (), passed: int = 0, is_excused: bool = False) -> None:
        self.last_hash = last_hash  # empty before its first entry
        self.passed = passed  # the last turn in which its place is filled, or in which it had none
        self.is_excused = is_excused
        self.early: deque[Entry] = deque()  # that stand, and lie beyond the first empty place
        self._turns: deque[_Turn] = deque()

    def note_answered(self, opening: Entry, last_answer: Entry) -> None:
        plan = opening.plan
        if plan and plan.ahead in plan.followers:
            step = last_answer.place.step + 1 + plan.followers.index(plan.ahead)
            returned = [it.service for it in opening.each(ServiceReturned)] if ServiceReturned in opening.kinds else ()
            self._turns.append(_Turn(opening.place.turn, step, plan.ahead, last_answer.hash, plan.ahead in returned))

    def next_place(self) -> Place | None:
        """The lane's first empty place, if that turn has been answered. It has none in turns of its absence."""
        while self._turns and self.is_excused and not self._turns[0].has_returned:
            self.passed = self._turns.popleft().turn
        if not self._turns:
            return None
        turn, step, author, last_answer, _ = self._turns[0]
        return Place(turn, step, author, (last_answer, *self.last_hash), author)

    def take(self, entry: Entry) -> None:
        """Fill the next place."""
        self._turns.popleft()
        self.last_hash, self.passed = (entry.hash,), entry.place.turn
        self.is_excused = ServiceExcused in entry.kinds
        self.early.append(entry)
