"""Fonts and page layout for invoices, statements and notices.

Text is drawn and never parsed, so no name can be taken for markup. Tables are laid out here row by row, since
reportlab's own slow down badly over thousands of rows.
"""

import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from functools import cache
from hashlib import sha256
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import reportlab
from reportlab.lib.colors import Color, HexColor
from reportlab.lib.pagesizes import LETTER
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.pdfmetrics import stringWidth
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas

from wattfall_core.problems import BadInput, Problem

_WESTERN = frozenset(it for it in bytes(range(256)).decode("cp1252", "ignore") if it.isprintable())
_LEFT, _TOP, _BOTTOM = 50, LETTER[1] - 50, 62
_WIDTH = LETTER[0] - 2 * _LEFT
_PAD, _LEADING = 4, 1.3
_INK, _GREY, _BLUE, _RULE, _TINT = map(HexColor, ("#1b1f24", "#59636e", "#17406b", "#d3d9df", "#edf2f7"))


class Fonts:
    """Chooses each letter's font: Helvetica, then the user's font, then Vera.

    The machine's own fonts are never looked for, so a PDF is the same everywhere. A letter that none has is shown as
    its code, never as a gap, and is added to `lacking`.
    """

    def __init__(self, own: Path | None = None) -> None:
        vera = Path(reportlab.__file__).parent / "fonts" / "Vera.ttf"
        self._embedded = [_embedded(path) for path in (own, vera) if path]
        self.lacking: set[str] = set()

    def runs(self, text: str, bold: bool = False) -> list[tuple[str, str]]:
        """Split a text into pairs of a font's name and a piece.

        A name looks best in one font, so that is tried first.
        """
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
        raise BadInput([Problem(str(path), f"cannot be opened: {error.strerror}", code="unreadable_file")]) from None
    except Exception:  # a damaged font fails in many ways
        raise BadInput(
            [
                Problem(
                    str(path), "is not a TrueType font that may be embedded; give a .ttf file", code="unreadable_file"
                )
            ]
        ) from None
    pdfmetrics.registerFont(font)
    return font


class Style(NamedTuple):
    size: float = 9
    bold: bool = False
    colour: Color = _INK


BODY, STRONG, LABEL = Style(), Style(bold=True), Style(8, colour=_GREY)
TITLE, LARGE, HEADING = Style(16, True, _BLUE), Style(12, True), Style(10, True, _BLUE)


class Column(NamedTuple):
    title: str
    share: float  # of the page's width, against the other columns
    is_number: bool = False


Cell = Sequence[tuple[str, Style]]  # paragraphs, one under another


class Pages:
    """A PDF that is written from top to bottom, and starts new pages as it needs them."""

    def __init__(self, title: str, author: str, day: date, fonts: Fonts) -> None:
        self._out, self._fonts, self._title, self._y = io.BytesIO(), fonts, title, _TOP
        self._heading = ""
        self._canvas = canvas = Canvas(self._out, LETTER, invariant=True, pageCompression=True)
        canvas.setTitle(title)
        canvas.setAuthor(author)
        canvas.setSubject("")
        canvas.setCreator("Wattfall")
        canvas.setDateFormatter(lambda *_: f"D:{day:%Y%m%d}")

    def masthead(self, title: str, issuer: str) -> None:
        self._row([Column("", 3), Column("", 2, True)], [[(title, TITLE)], [(issuer, LARGE)]])
        self._rule(_BLUE, 1.5)
        self._y -= 8

    def blocks(self, *cells: Cell, shares: Sequence[float] = (), tinted: bool = False) -> None:
        """Add cells side by side. `shares` are their relative widths."""
        self._row([Column("", share) for share in shares or [1] * len(cells)], cells, tinted, pad=7 if tinted else _PAD)
        self._y -= 4

    def heading(self, text: str) -> None:
        self._y -= 10
        if self._y - 80 < _BOTTOM:  # it stays with the start of what it heads
            self._new_page()
        self._heading = text
        self._row([Column("", 1)], [[(text, HEADING)]])

    def paragraph(self, text: str, style: Style = BODY) -> None:
        self._row([Column("", 1)], [[(text, style)]], pad=2)

    def table(
        self, columns: Sequence[Column], rows: Iterable[Sequence[str]], total: Sequence[str] = (), size: float = 9
    ) -> None:
        """Add a table. On each further page its heading and header are repeated."""

        def header() -> None:
            self._row(columns, [[(it.title, Style(size - 0.5, True, _GREY))] for it in columns], tinted=True)

        def continue_table() -> None:
            self.heading(self._heading.removesuffix(", continued") + ", continued")
            header()

        header()
        for row in rows:
            self._row(columns, [[(cell, Style(size))] for cell in row], pad=2.5, on_new_page=continue_table)
            self._rule(_RULE, 0.4)
        if total:
            self._rule(_INK, 0.7)
            self._row(columns, [[(cell, Style(size, True))] for cell in total], on_new_page=continue_table)

    def done(self) -> bytes:
        """Number the pages, and give the file."""
        canvas, count = self._canvas, self._canvas.getPageNumber()
        self._new_page()
        for page in range(1, count + 1):  # each page refers to its number, which is known only now
            canvas.beginForm(f"page{page}")
            self._write(f"Page {page} of {count}", _LEFT + _WIDTH - _PAD, 38, LABEL, from_right=True)
            canvas.endForm()
        canvas.save()
        return self._out.getvalue()

    def _row(
        self,
        columns: Sequence[Column],
        cells: Sequence[Cell],
        tinted: bool = False,
        pad: float = _PAD,
        on_new_page: Callable[[], None] = lambda: None,
    ) -> None:
        unit = _WIDTH / sum(it.share for it in columns)
        lines = [
            [line for text, style in cell for line in self._fitted(text, style, column.share * unit - 2 * _PAD)]
            for column, cell in zip(columns, cells, strict=True)
        ]
        height = max(sum(style.size * _LEADING for _, style in cell) for cell in lines) + 2 * pad
        if self._y - height < _BOTTOM:
            self._new_page()
            on_new_page()
        if tinted:
            self._canvas.setFillColor(_TINT)
            self._canvas.rect(_LEFT, self._y - height, _WIDTH, height, stroke=False, fill=True)
        left = float(_LEFT)
        for column, cell in zip(columns, lines, strict=True):
            y, right = self._y - pad, left + column.share * unit
            for text, style in cell:
                x = right - _PAD if column.is_number else left + _PAD
                self._write(text, x, y - style.size, style, column.is_number)
                y -= style.size * _LEADING
            left = right
        self._y -= height

    def _fitted(self, text: str, style: Style, room: float) -> list[tuple[str, Style]]:
        """Break a text into lines that fit `room`. An amount or a reference is set smaller before it is broken."""
        width = self._fonts.width(text, style.size, style.bold)
        if width <= room:
            return [(text, style)]
        if " " not in text and (width * 0.75 <= room or re.fullmatch(r"[-$\d,.]{1,30}", text)):
            return [(text, style._replace(size=style.size * room / width))]
        lines = [""]
        for word in re.findall(r"\S+\s*", text):
            fits_a_line = self._fonts.width(word.rstrip(), style.size, style.bold) <= room
            for piece in [word] if fits_a_line else word:
                if self._fonts.width((lines[-1] + piece).rstrip(), style.size, style.bold) > room:
                    lines.append("")
                lines[-1] += piece
        return [(line.rstrip(), style) for line in lines]

    def _write(self, text: str, x: float, y: float, style: Style, from_right: bool = False) -> None:
        if not text:
            return
        runs = self._fonts.runs(text, style.bold)
        if from_right:
            x -= sum(stringWidth(run, font, style.size) for font, run in runs)
        drawn = self._canvas.beginText(x, y)
        drawn.setFillColor(style.colour)
        for font, run in runs:
            drawn.setFont(font, style.size)
            drawn.textOut(run)
        if "".join(run for _, run in runs) == text:
            self._canvas.drawText(drawn)
            return
        # A reader copies and searches the letters themselves, where the page shows their codes.
        self._canvas.addLiteral(f"/Span <</ActualText <FEFF{text.encode('utf-16-be', 'replace').hex()}>>> BDC")
        self._canvas.drawText(drawn)
        self._canvas.addLiteral("EMC")

    def _rule(self, colour: Color, width: float) -> None:
        self._canvas.setStrokeColor(colour)
        self._canvas.setLineWidth(width)
        self._canvas.line(_LEFT, self._y, _LEFT + _WIDTH, self._y)

    def _new_page(self) -> None:
        self._write(self._fitted(self._title, LABEL, _WIDTH - 90)[0][0], _LEFT + _PAD, 38, LABEL)
        self._canvas.doForm(f"page{self._canvas.getPageNumber()}")
        self._canvas.showPage()
        self._y = _TOP


def fact(label: str, value: str, style: Style = BODY) -> list[tuple[str, Style]]:
    """A cell that has a value under its label."""
    return [(label, LABEL), (value, style)]


def long_date(day: date) -> str:
    return f"{day:%B} {day.day}, {day.year}"
