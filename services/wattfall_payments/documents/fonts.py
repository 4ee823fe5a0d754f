"""Which font shows each letter. The machine's own fonts are never looked for, so a PDF is the same everywhere."""

import io
import unicodedata
from functools import cache
from hashlib import sha256
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import reportlab
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont

from wattfall_core.problems import BadInput, Problem

_WESTERN = frozenset(it for it in bytes(range(256)).decode("cp1252", "ignore") if it.isprintable())


class Fonts:
    """Helvetica, then the user's font, then Vera. A letter that none has is shown as its code, and never as a gap."""

    def __init__(self, own: Path | None = None) -> None:
        vera = Path(reportlab.__file__).parent / "fonts" / "Vera.ttf"
        self._embedded = [_embedded(path) for path in (own, vera) if path]
        self.lacking: set[str] = set()

    def runs(self, text: str, bold: bool = False) -> list[tuple[str, str]]:
        """The text in pieces, each after its font's name. A name looks best in one font, so that is tried first."""
        base = "Helvetica-Bold" if bold else "Helvetica"
        if font := self._font_for(text, base):
            return [(font, text)]
        letters = (self._shown(letter, base) for letter in text)
        return [(font, "".join(it for _, it in run)) for font, run in groupby(letters, itemgetter(0))]

    def width(self, text: str, size: float, bold: bool = False) -> float:
        return sum(pdfmetrics.stringWidth(run, font, size) for font, run in self.runs(text, bold))

    def _font_for(self, text: str, base: str) -> str | None:
        if _WESTERN.issuperset(text):
            return base
        if not text.isprintable() or any(unicodedata.bidirectional(it) in ("R", "AL") for it in text):
            return None  # a script that runs from the right would be drawn backwards
        return next((it.fontName for it in self._embedded if all(map(it.face.charToGlyph.get, map(ord, text)))), None)

    def _shown(self, letter: str, base: str) -> tuple[str, str]:
        if font := self._font_for(letter, base):
            return font, letter
        self.lacking.add(letter)
        return base, f"[U+{ord(letter):04X}]"


@cache
def _embedded(path: Path) -> TTFont:
    try:
        data = path.read_bytes()
        font = TTFont(sha256(data).hexdigest()[:16], io.BytesIO(data))
    except OSError as error:
        raise BadInput([Problem(str(path), f"cannot be opened: {error.strerror}")]) from None
    except Exception:  # a damaged font fails in many ways
        raise BadInput([Problem(str(path), "is not a TrueType font that may be embedded; give a .ttf file")]) from None
    pdfmetrics.registerFont(font)
    return font
