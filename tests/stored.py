"""A store's status documents, wherever it keeps them."""

import asyncio

from wattfall_core.catalogue import COLLECTIONS
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.status import SqliteStatus


def stored_documents(store):
    """Every one with its version, even if it has been removed."""

    async def read(status):
        return [it for name in COLLECTIONS async for batch in status.documents(name) for it in batch]

    with reading(store) as connection:
        return asyncio.run(read(SqliteStatus(connection)))
