"""Phrases that messages share."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def a_few(names: Sequence[str], most: int = 5) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """The end of a message, or blank if no other name comes close."""
    spellings = {it.upper(): it for it in sorted(known) if it != name}
    close = get_close_matches(name.upper(), spellings, n=1)
    return f"; did you mean {spellings[close[0]]}?" if close else ""
