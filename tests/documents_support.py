"""Reading documents back."""

import asyncio
import json
import shutil
import sqlite3
from contextlib import closing
from functools import cache

import pypdfium2
import pytest

from support import PUBLIC_DATA, Books
from wattfall_runtime.sqlite.database import FILE, reading
from wattfall_runtime.sqlite.status import SqliteStatus

needs_public_data = pytest.mark.skipif(not PUBLIC_DATA.is_dir(), reason="ERCOT's public files are not beside the clone")


@cache
def schema(name):
    import xmlschema

    return xmlschema.XMLSchema(PUBLIC_DATA / "schemas" / f"{name}.xsd")


def from_status(books, function, *arguments, seen_through=SqliteStatus):
    with reading(books.store) as connection:
        return asyncio.run(function(seen_through(connection), *arguments))


class Reworded(SqliteStatus):
    """The status documents, with every description replaced."""

    async def get(self, collection, key):
        return _reworded(await super().get(collection, key))

    async def documents(self, collection, keys=None, mentioning=()):
        async for batch in super().documents(collection, keys, mentioning):
            yield [it._replace(body=_reworded(it.body)) for it in batch]


def _reworded(documents):
    return json.loads(json.dumps(documents), object_hook=lambda it: it | {"description": "Reworded"})


def without_item_cycles(books, home):
    """A copy of the books whose invoices' items name no cycle, as release 0.1.0 wrote them."""
    copy = Books(books.folder, shutil.copytree(books.store, home / "older"))
    with closing(sqlite3.connect(copy.store / FILE)) as connection, connection:
        changed = connection.execute(
            "UPDATE status SET body = json_remove(CAST(body AS TEXT), '$.items[0].cycle_id') "
            "WHERE collection = 'invoices' AND json_extract(CAST(body AS TEXT), '$.items[0].cycle_id') IS NOT NULL"
        )
        assert changed.rowcount
    return copy


def pages_of(pdf):
    """Each page's text, with its spacing evened out."""
    return [" ".join(page.get_textpage().get_text_range().split()) for page in pypdfium2.PdfDocument(pdf)]


def text_of(pdf):
    return " ".join(pages_of(pdf))
