"""Which processes get the processor first, where several services share a machine."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from wattfall_runtime.chain import OPENER

_FIRST = (OPENER, "payments", "credit")  # a short-pay passes through these on its way to credit status
_NICENESS = 5  # the others get a third as much of a contested core, and all of an idle one
_SWITCH_SECONDS = 0.0002


def set_priority(name: str) -> None:
    """Set up the process of this service. Call it before any thread starts, since threads inherit their priority."""
    if name in _FIRST:
        # Credit reprices in a thread. The event loop would otherwise wait 5 ms for it after every system call.
        sys.setswitchinterval(_SWITCH_SECONDS)
        return
    niceness = os.nice(_NICENESS)
    # Linux may share the processor equally among sessions, and heed niceness only within each. See sched(7).
    if os.getsid(0) == os.getpid():
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(niceness))
