import subprocess
import sys

ABANDONING = """
import asyncio, contextlib, threading
from wattfall_runtime.threads import in_daemon_thread

with contextlib.suppress(TimeoutError):
    asyncio.run(asyncio.wait_for(in_daemon_thread(threading.Event().wait), 0.1))
"""


def test_work_that_never_ends_does_not_delay_the_exit():
    assert subprocess.run([sys.executable, "-c", ABANDONING], timeout=60).returncode == 0
