"""One input given to one target, and what was wrong with the answer."""

import re
import signal
import traceback
from pathlib import Path
from typing import NamedTuple

from wattfall_core.problems import BadInput

MOST_SECONDS = 5  # of processor time. A seed takes milliseconds
_INNARDS = re.compile(
    r"object (has no|is not|cannot)|index out of range|not supported between|set_int_max|pydantic\.dev"
)


class Hang(KeyboardInterrupt):
    """Of a kind that no reader catches."""


class Outcome(NamedTuple):
    is_read: bool = False
    fault: str = ""  # the same for inputs that go wrong in the same way
    detail: str = ""


def trial(read, data, folder, most_seconds=MOST_SECONDS):
    before = signal.signal(signal.SIGPROF, _interrupt)
    signal.setitimer(signal.ITIMER_PROF, most_seconds)
    try:
        read(data, folder)
    except BadInput as error:
        fault = (
            "a refusal with no problem" if not error.problems else next(filter(None, map(_flaw, error.problems)), "")
        )
        return Outcome(fault=fault, detail=ascii(str(error)))
    except (Exception, Hang) as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = next(
            (it for it in reversed(frames) if re.search("/(shared|services)/wattfall", it.filename)), frames[-1]
        )
        where = f"{Path(ours.filename).name}, {ours.name}"
        return Outcome(fault=f"{type(error).__name__} in {where}", detail=traceback.format_exc())
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)
    return Outcome(is_read=True)


def _interrupt(*_):
    raise Hang


def _flaw(problem):
    if not (problem.file and problem.cause):
        return "a message with no place or no cause"
    return "a message in Python's words" if _INNARDS.search(problem.cause) else ""
