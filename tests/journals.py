"""Reads the events that a played market recorded."""

import asyncio

from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.journal import SqliteJournal


def events_of(books, *kinds):
    return [event for entry in entries_of(books) for event in entry.events(kinds)]


def entries_of(books):
    async def found(journal):
        return [entry async for entry in journal.read()]

    with reading(books.store) as connection:
        return asyncio.run(found(SqliteJournal(connection)))
