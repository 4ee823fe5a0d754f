"""The parts of the story, and how they are printed: 80 columns of ASCII, with emphasis only on a terminal."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from rich.console import Console
from rich.text import Text

from wattfall_core.money import Cents, divide

Lines = Iterator[Text]
_WIDTH = 79
_STYLES = {"default": "bold red", "call": "red", "warning": "yellow"}


def heading(title: str) -> Lines:
    yield Text()
    yield Text(title, "bold cyan")


def prose(text: str, style: str = "") -> Lines:
    return (Text(line, style) for line in textwrap.wrap(text, _WIDTH, break_on_hyphens=False))


def table(aligns: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> Lines:
    """`aligns` has a < or > for each column."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, aligns, widths, strict=True)
        text = Text("  ").join(Text(f"{cell:{align}{width}}", _STYLES.get(cell, "")) for cell, align, width in cells)
        text.rstrip()
        yield Text.assemble("  ", text, style="dim" if line is header else "")


def show(lines: Iterable[Text]) -> None:
    """Long lines are left to the terminal, so that a command can be copied whole."""
    Console(highlight=False, soft_wrap=True).print(Text("\n").join(lines))


def figure(amount: Cents, dollars_each: int = 1) -> str:
    return f"{divide(amount, 100 * dollars_each):,}" if amount else "-"


def exact(amount: Cents) -> str:
    return f"{amount // 100:,}.{amount % 100:02d}" if amount else "-"


def about(amount: Cents) -> str:
    return f"${divide(amount, 100):,}"


def short(day: date | str) -> str:
    day = date.fromisoformat(day[:10]) if isinstance(day, str) else day
    return f"{day.day} {day:%b}"
