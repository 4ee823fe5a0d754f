"""Text from bytes, in the encodings that editors and spreadsheets save."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def decode(data: bytes) -> str:
    """What cannot be decoded becomes U+FFFD, which is refused in any cell that is read."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    head = data[:200]
    if head.count(0) * 3 > len(head):
        return data.decode("utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Byte by byte, since rows pasted from Windows may sit among rows in UTF-8.
        return data.decode("utf-8-sig", "surrogateescape").translate(_WINDOWS)


def xml_root(start: str) -> str:
    """The name of the root element, from a file's first text. Blank if that is not XML."""
    return found[1] if (found := re.match(r"\s*(?:<[?!][^<]*)*+<(?:\w+:)?(\w+)[\s>/]", start)) else ""
