"""Commands to suggest, written so that they work when pasted."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path


def command(*arguments: object) -> str:
    words = [*_program(), *(f"./{it}" if isinstance(it, Path) and str(it)[0] == "-" else str(it) for it in arguments)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _program() -> list[str]:
    """Plain `wattfall` only where the PATH leads to this very installation."""
    called, found = Path(sys.argv[0]), shutil.which("wattfall")
    if called.stem != "wattfall":
        return [sys.executable, "-m", "wattfall"]
    if found and Path(found).resolve().parent == called.resolve().parent:
        return ["wattfall"]
    return [sys.argv[0]]
