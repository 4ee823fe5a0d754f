"""The demo as `make demo` plays it: by a relative path, with no wattfall on the PATH."""

import csv
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

SCRIPTS = Path(sys.executable).parent
ENVIRONMENT = {name: it for name, it in os.environ.items() if not name.startswith("WATTFALL_")} | {"PATH": os.defpath}


def shell(line: str, cwd: Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        line, shell=True, cwd=cwd, env=ENVIRONMENT, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )


@dataclass
class Demo:
    cwd: Path
    story: str

    @property
    def words(self) -> str:
        return " ".join(self.story.split())

    def report(self, name: str) -> list[dict[str, str]]:
        printed = shell(f"bin/wattfall report {name} --format csv --store wattfall-demo/store", self.cwd).stdout
        return list(csv.DictReader(printed.splitlines()))


def played_once(home: Path, own: Path) -> Demo:
    """The first process to ask plays it in `home`. Each gets its own copy, as even a reader adds files to a store."""
    cwd, story = home / "demo", home / "demo.txt"
    with FileLock(home / "demo.lock"):
        if not story.exists():
            cwd.mkdir()
            (cwd / "bin").symlink_to(SCRIPTS)
            done = shell("bin/wattfall demo", cwd)
            assert (done.returncode, done.stderr) == (0, "")
            story.write_text(done.stdout)
    return Demo(shutil.copytree(cwd, own, symlinks=True, dirs_exist_ok=True), story.read_text())
