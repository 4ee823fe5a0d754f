"""JSON for status documents, which come by the megabyte. Pydantic's codec is several times quicker than `json`."""

import json
from typing import Any

from pydantic_core import from_json, to_json

_encode = json.JSONEncoder(separators=(",", ":")).encode


def dumped(value: Any) -> bytes:
    """Compact JSON in ASCII, of plain data."""
    try:
        if (data := to_json(value)).isascii():
            return data
    except ValueError:  # half a surrogate pair, or very deep nesting
        pass
    return _encode(value).encode()


def loaded(data: bytes) -> Any:
    """What `json.loads` gives or raises."""
    try:
        return from_json(data)
    except ValueError:
        return json.loads(data)
