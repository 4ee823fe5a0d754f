"""Phrases that messages share."""

from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from itertools import groupby


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def a_few(names: Sequence[str], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A suggestion of the closest known name, to end a message with. Blank if none comes close."""
    spellings = {it.upper(): it for it in sorted(known) if it != name}
    close = get_close_matches(name.upper(), spellings, n=1)
    return f"; did you mean {spellings[close[0]]}?" if close else ""


def runs(numbers: Iterable[int]) -> Iterator[tuple[int, ...]]:
    """The first and last of each run of consecutive numbers, or the one that stands alone."""
    for _, run in groupby(enumerate(numbers), lambda it: it[1] - it[0]):
        first, *others = (number for _, number in run)
        yield first, *others[-1:]
