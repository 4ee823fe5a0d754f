"""Changes to the reports' documents, as the gateway's live clients are told of them."""

from collections.abc import Iterable
from typing import NamedTuple

from wattfall_core.catalogue import REPORTS
from wattfall_runtime.ports import Document, StatusStore
from wattfall_runtime.quick_json import dumped


class Update(NamedTuple):
    collection: str
    key: str
    owner: str  # the counter-party that the document is about, or was until it was removed
    body: str  # JSON, which is null for a removal


async def updates_of(documents: Iterable[Document], status: StatusStore) -> list[Update | None]:
    """An update for each document, or None where there is nothing to tell.

    Call it before they are stored, since a removal's owner is found in the old document.
    """
    updates = list[Update | None]()
    for collection, key, _, body in documents:
        known = (body or await status.get(collection, key)) if collection in REPORTS else None
        owner = known.get("counter_party", "") if known else ""
        updates.append(Update(collection, key, owner, dumped(body).decode()) if known else None)
    return updates
