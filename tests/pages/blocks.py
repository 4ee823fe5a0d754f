"""The manual's pages, and the fenced blocks in them."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")), *sorted(ROOT.glob("s*/wattfall*/README.md"))]
_LANGUAGES = {"sh": "sh", "bash": "sh", "shell": "sh", "console": "console", "pycon": "pycon", "python": "python"}


class Block(NamedTuple):
    prose: str  # since the block before
    label: str
    text: str

    @property
    def language(self):
        """Blank if it holds no commands. A block with no label is known by how it starts."""
        if self.label:
            return _LANGUAGES.get(self.label.split()[0], "")
        return "console" if self.text.startswith("$ ") else "sh" * self.text.startswith(("wattfall ", "make "))

    @property
    def file(self):
        """The last file of the folder `market` that the prose before it names."""
        named = re.findall(r"`(market/[^`]+)`", self.prose)
        return named[-1] if named and not self.language else ""


def name_of(page):
    return (
        page.relative_to(ROOT).as_posix().removeprefix("docs/").replace("/", "-") if page != PAGES[0] else "front-page"
    )


def blocks_of(page):
    parts = re.split(r"^```([^\n]*)\n(.*?)^```$", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    return [Block(*parts[start : start + 3]) for start in range(0, len(parts) - 1, 3)]
