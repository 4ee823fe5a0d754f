"""The `wattfall` command without its second of imports: each call is forked from one process that has made them.

What a test starts is a small stand-in, which hands over its arguments, streams and signals, and exits as the fork does.
"""

import atexit
import os
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

HERE = Path(__file__).parent
REAL = [sys.executable, "-m", "wattfall"]


def program():
    """The words that start the command. Benchmarks share the tests' helpers, and get the real thing."""
    return [str(stand_in())] if "PYTEST_CURRENT_TEST" in os.environ else REAL


@cache
def stand_in():
    """A program named `wattfall`, in a folder of its own."""
    folder = TemporaryDirectory(prefix="wattfall-")
    file = Path(folder.name) / "wattfall"
    file.write_text(f"#!{sys.executable} -IS\n{(HERE / 'stand_in.py').read_text()}")
    file.chmod(0o700)
    command = [sys.executable, "-P", "-X", "utf8", HERE / "parent.py", file.with_name("socket")]
    parent = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
    assert parent.stdout.readline() == b"ready\n"
    atexit.register(lambda: (parent.communicate(), folder.cleanup()))
    return file
