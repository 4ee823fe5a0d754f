"""Editions: the status documents as they stood at an earlier turn.

A snapshot holds no documents, so a replay that starts from one gives only those that changed after it. An edition gives
the others. `sqlite/editions.py` and `kafka/editions.py` say how each back end keeps them.
"""

from collections.abc import Mapping
from datetime import date
from typing import Any, Protocol, runtime_checkable


class NotKept(LookupError):
    """An edition turns out to lack a document, which only a replay from the first entry can then give."""


class Edition(Protocol):
    @property
    def progress(self) -> Mapping[str, dict[str, Any]]:
        """The progress document of each service that it covers. Those with other reports than today's are left out."""

    @property
    def ends_the_day(self) -> bool | None:
        """Whether it has every turn up to the end of the day that was asked for. None if only the journal can tell."""

    async def documents(self, collection: str, key: str | None = None) -> dict[str, dict[str, Any]]:
        """The bodies of a collection's documents by their keys, or only that of `key`. May raise NotKept."""


@runtime_checkable
class KeepsEditions(Protocol):
    """A journal whose back end keeps editions."""

    async def edition(self, last_day: date) -> Edition | None:
        """The newest edition that has nothing of a later day."""


def day_reached(progress: Mapping[str, Any]) -> date:
    """The market day of a progress document."""
    return date.fromisoformat(progress["market_time"][:10])
