"""Changes to the reports' documents, as the gateway's live clients are told of them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from wattfall_core.catalogue import REPORTS
from wattfall_runtime.ports import Document, VersionedStatus
from wattfall_runtime.quick_json import dumped


class Update(NamedTuple):
    collection: str
    key: str
    owner: str  # the counter-party that the document is about, or was until it was removed
    body: str  # JSON, which is null for a removal


async def updates_of(documents: Sequence[Document], status: VersionedStatus) -> list[Update | None]:
    """An update for each document, or None where there is nothing to tell.

    Call it before they are stored, since a removal's owner is found in the old document.
    """
    removed = defaultdict(set)
    for it in documents:
        if not it.body and it.collection in REPORTS:
            removed[it.collection].add(it.key)
    old = {
        (collection, it.key): it.body
        for collection, keys in removed.items()
        async for batch in status.documents(collection, keys)
        for it in batch
    }
    updates = list[Update | None]()
    for collection, key, _, body in documents:
        if collection in REPORTS and (known := body or old.get((collection, key))):
            updates.append(Update(collection, key, known.get("counter_party", ""), dumped(body).decode()))
        else:
            updates.append(None)
    return updates
