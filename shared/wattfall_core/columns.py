"""Amounts by participant as arrays, with which the forecast splits money among thousands in microseconds.

A `Column` stands in for a dict of amounts that is only read. The rules are written for dicts, and the functions of
`money` hand a column to the methods here, which give the same cents. Columns are never stored: only the forecast's
copies of the services make them.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Self, cast

import numpy as np
from numpy.typing import NDArray

from wattfall_core.money import Cents, Vectorised, allocate, less, summed

AsColumn = Callable[[Mapping[str, int]], dict[str, int]]  # `Roster.column`, or `dict` where a market is small
Integers = NDArray[np.int64]
_LIMIT = 2**52  # of a column's sum without signs. Below it a double is exact, and no step here overflows


class Roster:
    """The parties that columns can name, in the order of their ids."""

    def __init__(self, parties: Iterable[str]) -> None:
        self.parties = np.array(sorted(set(parties)), dtype=object)
        self.places: dict[str, int] = {party: place for place, party in enumerate(self.parties.tolist())}

    def column(self, amounts: Mapping[str, int]) -> dict[str, int]:
        """The amounts as a column, or as a dict if a party is not listed or they are too large."""
        if isinstance(amounts, Column) and amounts.roster is self:
            return cast(dict[str, int], amounts)
        if sum(map(abs, amounts.values())) >= _LIMIT or not amounts.keys() <= self.places.keys():
            return dict(amounts.items())
        array = np.zeros(len(self.parties), np.int64)
        array[list(map(self.places.__getitem__, amounts))] = list(amounts.values())
        return self.holding(array)

    def holding(self, array: Integers) -> dict[str, int]:
        """The column of these amounts. It is typed as the dict that it stands in for."""
        return cast(dict[str, int], Column(self, array))


class Column(Vectorised, Mapping[str, int]):
    """An amount for each party of a roster. It never changes, and a party whose amount is zero is not in it."""

    def __init__(self, roster: Roster, array: Integers) -> None:
        self.roster, self.array = roster, array

    def __getitem__(self, party: str) -> int:
        if amount := self.array.item(self.roster.places[party]):
            return amount
        raise KeyError(party)

    def __contains__(self, party: Any) -> bool:
        return party in self.roster.places and bool(self.array.item(self.roster.places[party]))

    def __iter__(self) -> Iterator[str]:
        return iter(self._as_dict)

    def __len__(self) -> int:
        return len(self._named)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Column) and other.roster is self.roster:
            return np.array_equal(self.array, other.array)
        return self._as_dict == other

    __hash__ = None  # type: ignore[assignment]

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __repr__(self) -> str:
        return f"Column({self._as_dict})"

    def items(self) -> Any:
        return self._as_dict.items()

    def values(self) -> Any:
        return self._as_dict.values()

    @cached_property
    def _named(self) -> Integers:
        return np.nonzero(self.array != 0)[0]

    @cached_property
    def _as_dict(self) -> dict[str, int]:
        return dict(zip(self.roster.parties[self._named].tolist(), self.array[self._named].tolist(), strict=True))

    @cached_property
    def _size(self) -> int:
        return int(np.abs(self.array).sum())

    @cached_property
    def _total(self) -> int:
        return int(self.array.sum())

    def total(self) -> int:
        return self._total

    def negated(self) -> dict[str, int]:
        return self.roster.holding(-self.array)

    def positive(self) -> dict[str, int]:
        return self.roster.holding(np.maximum(self.array, 0))

    def less(self, taken: Mapping[str, int]) -> dict[str, int]:
        other = self.roster.column(taken)
        if not isinstance(other, Column) or self._size + other._size >= _LIMIT:
            return less(self._as_dict, taken)
        return self.roster.holding(np.where(self.array, self.array - other.array, 0))

    def added(self, amounts: Sequence[Mapping[str, int]]) -> dict[str, int]:
        columns = [it for it in map(self.roster.column, amounts) if isinstance(it, Column)]
        if len(columns) < len(amounts) or (len(columns) > 1 and sum(it._size for it in columns) >= _LIMIT):
            return summed(part for it in amounts for part in it.items())
        if len(columns) == 1:
            return cast(dict[str, int], columns[0])
        array = columns[0].array + columns[1].array
        for column in columns[2:]:
            array += column.array
        return self.roster.holding(array)

    def allocate(self, total: Cents) -> dict[str, Cents]:
        whole = self._total
        if total == whole:
            return cast(dict[str, Cents], self)
        if abs(total) * self._size >= abs(whole) * _LIMIT // 2:  # also if the weights sum to zero, which is refused
            return allocate(total, self._as_dict)
        weights = self.array[self._named]
        parts, remainders = _floored(abs(total), weights if whole > 0 else -weights, abs(whole))
        if spare := abs(total) - int(parts.sum()):
            least = np.partition(remainders, -spare)[-spare]  # the least remainder that earns a cent
            parts += (larger := remainders > least)
            parts[(remainders == least).nonzero()[0][: spare - np.count_nonzero(larger)]] += 1
        array = np.zeros(len(self.array), np.int64)
        array[self._named] = parts if total > 0 else -parts
        return self.roster.holding(array)


class Groups:
    """Weights within groups, such as each firm's participants, by which each group's own amount is allocated."""

    def __init__(self, roster: Roster, weights: Mapping[str, Mapping[str, int]]) -> None:
        """Raises ValueError unless the weights are positive, fit a column, and name each party once."""
        own = [sorted(it.items()) for it in weights.values()]
        flat = {party: weight for members in own for party, weight in members}
        sizes = np.array([len(it) for it in own], np.int64)
        column = roster.column(flat)
        if not (isinstance(column, Column) and flat and sizes.all() and len(flat) == sizes.sum()):
            raise ValueError("the groups do not fit the roster")
        if min(flat.values()) <= 0:
            raise ValueError("a weight is not positive")
        self._roster, self._names = roster, list(weights)
        self._places = np.array([roster.places[it] for it in flat])
        self._weights, self._starts = column.array[self._places], np.cumsum(sizes) - sizes
        self._group = np.repeat(np.arange(len(sizes)), sizes)
        self._wholes = np.add.reduceat(self._weights, self._starts)[self._group]
        self._ranks = np.arange(len(flat)) - self._starts[self._group]

    def allocate(self, totals: Mapping[str, Cents]) -> dict[str, Cents] | None:
        """What `money.allocate` gives in each group. None if a total is negative, or they are too large."""
        amounts = [totals.get(it, 0) for it in self._names]
        if min(amounts) < 0 or sum(amounts) >= _LIMIT // 2:
            return None
        own = np.array(amounts, np.int64)
        parts, remainders = _floored(own[self._group], self._weights, self._wholes)
        spare = own - np.add.reduceat(parts, self._starts)
        order = np.lexsort((-remainders, self._group))  # it is stable, so a tie goes to the lowest id
        parts[order] += self._ranks < spare[self._group]
        array = np.zeros(len(self._roster.parties), np.int64)
        array[self._places] = parts
        return self._roster.holding(array)


def _floored(total: int | Integers, weights: Integers, whole: int | Integers) -> tuple[Integers, Integers]:
    """The quotients and remainders of total × weight ÷ whole, exactly, though the product may not fit in 64 bits.

    A double finds each quotient to within a few units. What that leaves is small, so it is right although both of
    the products from which it is taken may wrap around.
    """
    nearly: Any = (weights * (total / whole)).astype(np.int64)
    left = total * weights - nearly * whole
    missed = left // whole
    return nearly + missed, left - missed * whole
