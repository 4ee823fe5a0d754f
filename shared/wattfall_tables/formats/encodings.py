"""Text from bytes, in the encodings that editors and spreadsheets save.

chardet names the encoding of whatever is not UTF-8. charset-normalizer, given the same choice, took nearly half of our
short Windows-1252 samples for Windows-1250, which turns Peña into Peńa.
"""

import re
from contextlib import suppress
from typing import NamedTuple

_WIDE = ("utf-16", "utf-16-le", "utf-16-be", "utf-32")
_HEAD_BYTES = 4096  # enough to tell those apart
# The two code pages share their bytes, so Windows-1250 needs several words, and must be clearly the likelier for them.
_LEAST_WORDS, _LEAST_ODDS = 6, 2
_SAMPLE_LENGTH = 1 << 20  # characters in which such words are sought
# A byte that is not UTF-8 is held as a surrogate. Listing ASCII too makes `str.translate` several times faster.
_WINDOWS_1252 = {it + 0xDC00 * (it > 127): bytes([it]).decode("cp1252", "replace") for it in range(256)}
_AMBIGUOUS = re.compile(
    "[{}]".format(
        "".join(
            chr(it) for it, letter in _WINDOWS_1252.items() if letter != bytes([it & 255]).decode("cp1250", "replace")
        )
    )
)
_WORD = re.compile("[A-Za-z\udc80-\udcff]{1,40}")


class Decoded(NamedTuple):
    text: str
    guess: str = ""  # the code page that it was read in, if the other would have given other letters


def decode(data: bytes) -> str:
    """A file's text, with Windows-1252 as the only code page: a guess must not change what a bank's entry says."""
    return decoded(data, may_be_1250=False).text


def decoded(data: bytes, may_be_1250: bool = True) -> Decoded:
    """A table's text. What cannot be decoded becomes U+FFFD, which is refused in any cell that is read."""
    # UTF-16 with no byte-order mark can be valid UTF-8, so it is looked for first.
    if b"\0" in data[:200] and (wide := _confidences(data[:_HEAD_BYTES], _WIDE)):
        return Decoded(data.decode(max(wide, key=wide.__getitem__), "replace"))
    with suppress(UnicodeDecodeError):
        return Decoded(data.decode("utf-8-sig"))
    text = data.decode("utf-8-sig", "surrogateescape")
    first = _AMBIGUOUS.search(text)
    if first and may_be_1250 and _is_central_european(text[max(0, first.start() - 40) : first.end() + _SAMPLE_LENGTH]):
        return Decoded(data.decode("cp1250", "replace"), "Windows-1250")
    # Joined files, and a bank's text from many senders, mix Windows-1252 with UTF-8. No detector reads both at once.
    is_mixed = len(text) < len(data)
    return Decoded(
        text.translate(_WINDOWS_1252) if is_mixed else data.decode("cp1252", "replace"), "Windows-1252" if first else ""
    )


def _is_central_european(text: str) -> bool:
    """Judged by the accented words alone, each once: a table's ids and numbers would sway chardet more than they do."""
    words = sorted(it for it in set(_WORD.findall(text)) if not it.isascii())
    if sum(bool(_AMBIGUOUS.search(it)) for it in words) < _LEAST_WORDS:
        return False
    odds = _confidences(" ".join(words).encode(errors="surrogateescape"), ("cp1250", "cp1252"))
    return odds.get("cp1250", 0) > _LEAST_ODDS * odds.get("cp1252", 0)


def _confidences(sample: bytes, encodings: tuple[str, ...]) -> dict[str, float]:
    """chardet's confidence in each of these encodings that it thinks possible."""
    import chardet  # its models take a tenth of a second to load

    guesses = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=(*encodings, "cp1252", "utf-8"), compat_names=False
    )
    return {name: it["confidence"] for it in guesses if (name := it["encoding"]) and name in encodings}


def xml_root(start: str) -> str:
    """The name of the root element, from a file's first text. Blank if that is not XML."""
    return found[1] if (found := re.match(r"\s*(?:<[?!][^<]*)*+<(?:\w+:)?(\w+)[\s>/]", start)) else ""
