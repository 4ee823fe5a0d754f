"""What one change of a price or a quantity would turn our amount into ERCOT's.

A statement shows neither, so this is inference. Each price and quantity is tried in turn, and the change that takes the
fewest digits wins: one that is really the cause is seldom round by chance in another's terms.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from wattfall_core.money import PRICE_PLACES, Cents, divide, trimmed
from wattfall_statements.formulas import PER_CENT

CENT, TENTH, THOUSANDTH = 10**4, 10**5, 10**3  # in millionths: the steps of a price, an award and a meter
_COARSEST = 10**9
_ODDEST = 10**5  # a change that is odder than this fits by chance
_RIVAL = 10  # another cause is named too if it is less than so many times as odd


class Lever(NamedTuple):
    """A price or a quantity, in millionths. To move it by one moves the amount by `factor` ÷ PER_CENT cents."""

    kind: Literal["price", "quantity"]
    name: str  # "DASPP at HB_NORTH"
    value: int | None  # None for one that is moved alike in several intervals
    factor: int
    step: int
    quoted: int | None = None  # ERCOT's own figure for it, where an award gives that
    intervals: int = 1
    dropped: int | None = None  # what rounding took from its term, in the units of a product, if that is known


class Amount(NamedTuple):
    """Our amount for an interval or a day. Where deration is not known, it may be anything up to `most`."""

    amount: Cents = 0
    terms: int = 0  # that were rounded
    levers: Callable[[], Iterable[Lever]] = tuple
    most: Callable[[], Cents] | None = None

    def nearest(self, theirs: Cents) -> Cents:
        return min(theirs, self.most()) if self.most and theirs > self.amount else self.amount

    def agrees(self, theirs: Cents) -> bool:
        return abs(theirs - self.amount) <= self.terms or abs(theirs - self.nearest(theirs)) <= self.terms


@dataclass
class Ours:
    """One participant's charge type on one day, by its intervals from 1. Some may lack a price or other data."""

    minutes: int
    intervals: dict[int, Amount] = field(default_factory=dict)
    lacking: dict[int, tuple[str, str]] = field(default_factory=dict)  # the table that is needed, and why
    is_estimate: bool = False

    def over(self, numbers: Iterable[int]) -> Amount:
        """The sum of some intervals."""
        parts = {it: self.intervals[it] for it in numbers if it in self.intervals}
        own = parts.values()
        if len(parts) == 1:
            return next(iter(own))

        def most() -> Cents:
            return sum(it.most() if it.most else it.amount for it in own)

        total, terms = sum(it.amount for it in own), sum(it.terms for it in own)
        return Amount(total, terms, lambda: _of_several(parts), most if any(it.most for it in own) else None)


def _of_several(parts: Mapping[int, Amount]) -> Iterator[Lever]:
    """Each interval's own levers, and each of them in all the intervals at once."""
    alike: dict[str, list[Lever]] = {}
    for number, part in parts.items():
        for it in part.levers():
            alike.setdefault(it.name, []).append(it)
            yield it._replace(name=f"{it.name} in interval {number}")
    for name, own in alike.items():
        factor = sum(it.factor for it in own)
        yield Lever(own[0].kind, f"{name} throughout", None, factor, own[0].step, intervals=len(own))


class _Fit(NamedTuple):
    oddness: float
    lever: Lever
    change: int

    def __str__(self) -> str:
        lever = self.lever
        if lever.value is None:
            return f"{lever.name} were {_shown(abs(self.change))} {'higher' if self.change > 0 else 'lower'}"
        source = ", as ERCOT's award has it" if lever.quoted == lever.value + self.change else ""
        return f"{lever.name} were {_shown(lever.value + self.change)}{source}, and not {_shown(lever.value)}"


class Explained(NamedTuple):
    cause: Literal["price", "quantity"]
    detail: str
    is_found: bool = True


def explained(gaps: Sequence[tuple[Cents, Amount]]) -> list[Explained]:
    """The likely cause of each gap of one line. A change that explains several intervals is the likelier."""
    fits = [_fits(gap, list(ours.levers())) for gap, ours in gaps]
    votes = Counter((it.lever.name, it.change) for own in fits for it in own)

    def oddness(fit: _Fit) -> float:
        return fit.oddness / votes[fit.lever.name, fit.change] ** 2

    causes = []
    for own in fits:
        if min(map(oddness, own), default=_ODDEST) >= _ODDEST:
            causes.append(Explained("quantity", "No one likely price gives ERCOT's amount.", False))
            continue
        best, *others = sorted(own, key=oddness)
        detail = f"ERCOT's amount is as if {best}."
        near = [it for it in others if oddness(it) < _RIVAL * oddness(best)]
        if rival := min(near, key=lambda it: it.lever.kind == best.lever.kind, default=None):
            detail += f" It would also follow if {rival}."
        causes.append(Explained(best.lever.kind, detail))
    return causes


def _fits(gap: Cents, levers: Sequence[Lever]) -> list[_Fit]:
    """Among many levers of a kind, one is likelier to fit by chance."""
    rivals = Counter((it.kind, it.value is None) for it in levers)
    found = filter(None, (_fit(gap, it) for it in levers if it.factor))
    return [it._replace(oddness=it.oddness * rivals[it.lever.kind, it.lever.value is None]) for it in found]


def _fit(gap: Cents, lever: Lever) -> _Fit | None:
    def gives_gap(change: int) -> bool:
        return bool(change) and abs(change * lever.factor - gap * PER_CENT) <= lever.intervals * PER_CENT

    value = lever.value
    if value is not None and lever.quoted is not None and gives_gap(lever.quoted - value):
        return _Fit(0, lever, lever.quoted - value)
    if value is not None and lever.kind == "quantity" and gives_gap(-value):
        return _Fit(0.5, lever, -value)
    sign, step = 1 if lever.factor > 0 else -1, _COARSEST
    while step >= lever.step:
        steps = divide(sign * gap * PER_CENT, abs(lever.factor) * step)
        if gives_gap(change := steps * step):
            oddness = abs(steps) / (2.5 if steps % 5 == 0 else 1)
            if value is not None and abs(change) > abs(value):  # it more than doubles, or changes its sign
                oddness *= 50 if lever.kind == "quantity" and change * value < 0 else 3
            if lever.dropped is not None and 2 * abs(lever.dropped + change * lever.factor - gap * PER_CENT) > PER_CENT:
                oddness *= 30  # it needs ERCOT to round otherwise than we do
            if lever.quoted is not None:
                oddness *= 30  # it needs the statement to depart from ERCOT's own award
            return _Fit(oddness, lever, change)
        step //= 10
    return None


def _shown(millionths: int) -> str:
    return trimmed(millionths, PRICE_PLACES)
