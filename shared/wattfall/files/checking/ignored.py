"""What lies in a market folder and is not read."""

import os
from collections.abc import Collection, Iterator
from itertools import islice
from pathlib import Path

from wattfall.files.containers import NOT_READ
from wattfall.files.findings import printable
from wattfall.files.formats.archives import is_hidden, may_hold_tables
from wattfall.files.listing import name_of, real
from wattfall.files.settings import FILE
from wattfall.problems import Problem

_CLUTTER = {"thumbs.db", "desktop.ini", FILE}
_MOST_FOLDERS = 1_000


def ignored_files(folder: Path, read: Collection[str]) -> Iterator[Problem]:
    """`read` names the files that were opened."""
    opened = {real(folder / name) for name in read}
    for parent, folders, names in islice(os.walk(folder), _MOST_FOLDERS):
        folders[:] = sorted(it for it in folders if not it.startswith((".", "__MACOSX")))
        paths = [path for name in sorted(names) if not is_hidden(path := Path(parent, name))]
        if Path(parent) == folder:
            for path in paths:
                if not (may_hold_tables(path) or path.suffix.lower() == ".md" or path.name.lower() in _CLUTTER):
                    yield Problem(printable(path.name), NOT_READ)
        elif left := [it for it in paths if may_hold_tables(it) and real(it) not in opened]:
            inner = name_of(Path(parent), folder)
            others = f", with {len(left) - 1:,} more in its folder" if len(left) > 1 else ""
            fix = f'to have subfolders read, add a pattern like include = ["{inner}/*"] to {FILE}'
            yield Problem(name_of(left[0], folder), f"is ignored{others}; {fix}")
