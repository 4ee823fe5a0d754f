"""How a process is set up: its garbage collector, and the variables that it reads straight from the environment.

A store has no settings object, which is why these are here. The other WATTFALL_* variables are the fields of
`kafka.settings.Settings` and of the gateway's settings, and the commands' flags.
"""

import ctypes
import gc
import os
from typing import NamedTuple

from wattfall_core.problems import BadInput, Problem


class Variable(NamedTuple):
    default: str
    description: str


VARIABLES = {
    "WATTFALL_ANSWER_SECONDS": Variable(
        "120", "How long a service may work on one answer before its turn fails; an auction gets 120 times as long."
    ),
}


def answer_seconds() -> int:
    """How long a service may work on one answer."""
    name = "WATTFALL_ANSWER_SECONDS"
    text = os.environ.get(name) or VARIABLES[name].default
    if not (text.isascii() and text.isdigit() and 0 < int(text[:10]) <= 86_400):
        raise BadInput([Problem(name, "give a whole number of seconds, from 1 to 86400", code="bad_setting")])
    return int(text)


def collect_seldom() -> None:
    """Make the garbage collector run seldom. The books hold millions of objects that never form cycles."""
    gc.set_threshold(100_000, 20, 100)


def return_free_memory() -> None:
    """Give freed memory back to the system. glibc keeps it for the thread that freed it, where no other can use it."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
