"""Changes to the reports' documents, as the gateway's live clients are told of them."""

import json
from collections.abc import Iterable
from typing import NamedTuple

from wattfall_core.catalogue import REPORTS
from wattfall_runtime.ports import Document, StatusStore


class Update(NamedTuple):
    collection: str
    key: str
    owner: str  # the counter-party that the document is about, or was until it was removed
    body: str  # JSON, which is null for a removal


async def updates_of(documents: Iterable[Document], status: StatusStore) -> list[Update | None]:
    """An update for each document, or None where there is nothing to tell.

    Call it before they are stored, since a removal's owner is found in the old document.
    """
    encode, updates = json.JSONEncoder(separators=(",", ":")).encode, list[Update | None]()
    for collection, key, _, body in documents:
        known = (body or await status.get(collection, key)) if collection in REPORTS else None
        updates.append(Update(collection, key, known.get("counter_party", ""), encode(body)) if known else None)
    return updates
