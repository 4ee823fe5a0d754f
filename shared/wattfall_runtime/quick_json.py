"""JSON for status documents, which come by the megabyte. Pydantic's codec is several times quicker than `json`."""

import json
from typing import Any

from pydantic_core import from_json, to_json

_encode = json.JSONEncoder(separators=(",", ":")).encode


class Parsed(dict[str, Any]):
    """An object with the JSON that it was read from, which `dumped` gives back. It must not be changed."""

    def __init__(self, fields: dict[str, Any], data: bytes) -> None:
        super().__init__(fields)
        self.data = data


def dumped(value: Any) -> bytes:
    """JSON of plain data, in ASCII and on one line."""
    if isinstance(value, Parsed) and value.data.isascii() and b"\n" not in value.data and b"\r" not in value.data:
        return value.data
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
