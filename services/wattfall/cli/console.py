"""For a person at a terminal: a progress bar on standard error, and suggested commands that work when pasted."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

Show = Callable[[str, int, int], None]  # what is being done, how much is done, and how much there is


@contextmanager
def progress_bar() -> Iterator[Show]:
    if not sys.stderr.isatty():
        yield lambda *_: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda doing, done, total: bar.update(task, description=doing, completed=done, total=total or None)


def command(*arguments: object) -> str:
    """A `wattfall` command line with these arguments, quoted for this system's shell."""
    words = [*_program(), *(f"./{it}" if isinstance(it, Path) and str(it)[0] == "-" else str(it) for it in arguments)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _program() -> list[str]:
    """How to call this installation: plain `wattfall` only where the PATH leads to it."""
    called, found = Path(sys.argv[0]), shutil.which("wattfall")
    if called.stem != "wattfall":
        return [sys.executable, "-m", "wattfall"]
    if found and Path(found).resolve().parent == called.resolve().parent:
        return ["wattfall"]
    return [sys.argv[0]]
