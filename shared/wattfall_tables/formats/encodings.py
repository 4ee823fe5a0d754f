"""Text from bytes, in the encodings that editors and spreadsheets save.

chardet names the encoding of whatever is not UTF-8. charset-normalizer, given the same choice, took nearly half of our
short Windows-1252 samples for Windows-1250, which turns Peña into Peńa.
"""

import re
from contextlib import suppress
from typing import NamedTuple

# Each encoding that is read, and the weight of chardet's confidence in it. The two code pages share their bytes, and a
# name or two is thin evidence, so Windows-1250 must be clearly the likelier.
_WEIGHTS = {"cp1252": 1.5, "cp1250": 1, "utf-16": 1, "utf-16-le": 1, "utf-16-be": 1, "utf-32": 1}
_SAME_IN_BOTH = bytes(
    it for it in range(256) if len({bytes([it]).decode(f"cp{n}", "replace") for n in (1250, 1252)}) == 1
)
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


class Decoded(NamedTuple):
    text: str
    guess: str = ""  # the code page that it was read in, if the other would have given other letters


def decode(data: bytes) -> str:
    return decoded(data).text


def decoded(data: bytes) -> Decoded:
    """A file's text. What cannot be decoded becomes U+FFFD, which is refused in any cell that is read."""
    if b"\0" not in data[:200]:  # UTF-16 with no byte-order mark can be valid UTF-8
        with suppress(UnicodeDecodeError):
            return Decoded(data.decode("utf-8-sig"))
    if (encoding := _likeliest(data)).startswith("utf"):
        return Decoded(data.decode(encoding, "replace"))
    guess = f"Windows-{encoding.removeprefix('cp')}" if data.translate(None, _SAME_IN_BOTH) else ""
    if encoding == "cp1250":
        return Decoded(data.decode(encoding, "replace"), guess)
    # Joined files, and a bank's text from many senders, mix Windows-1252 with UTF-8. No detector reads both at once.
    return Decoded(data.decode("utf-8-sig", "surrogateescape").translate(_WINDOWS_1252), guess)


def _likeliest(data: bytes) -> str:
    import chardet  # its models take a tenth of a second to load

    guesses = chardet.detect_all(
        data, ignore_threshold=True, max_bytes=len(data), include_encodings=_WEIGHTS, compat_names=False
    )
    weighted = ((it["confidence"] * _WEIGHTS[name], name) for it in guesses if (name := it["encoding"]) in _WEIGHTS)
    return max(weighted, default=(0, "cp1252"))[1]


def xml_root(start: str) -> str:
    """The name of the root element, from a file's first text. Blank if that is not XML."""
    return found[1] if (found := re.match(r"\s*(?:<[?!][^<]*)*+<(?:\w+:)?(\w+)[\s>/]", start)) else ""
