"""Reading documents back."""

import asyncio
from functools import cache

import pypdfium2
import pytest

from support import PUBLIC_DATA
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.status import SqliteStatus

needs_public_data = pytest.mark.skipif(not PUBLIC_DATA.is_dir(), reason="ERCOT's public files are not beside the clone")


@cache
def schema(name):
    import xmlschema

    return xmlschema.XMLSchema(PUBLIC_DATA / "schemas" / f"{name}.xsd")


def from_status(books, function, *arguments):
    with reading(books.store) as connection:
        return asyncio.run(function(SqliteStatus(connection), *arguments))


def pages_of(pdf):
    """Each page's text, with its spacing evened out."""
    return [" ".join(page.get_textpage().get_text_range().split()) for page in pypdfium2.PdfDocument(pdf)]


def text_of(pdf):
    return " ".join(pages_of(pdf))
