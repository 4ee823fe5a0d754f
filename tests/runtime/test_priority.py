"""The services that a short-pay does not pass run at a lower priority."""

import os
import subprocess
import sys


def test_only_the_others_give_way():
    script = """
import os
from wattfall_runtime.kafka.priority import set_priority
for name in ("intake", "payments", "credit", "forecast"):
    set_priority(name)
    print(os.nice(0))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert list(map(int, done.stdout.split())) == [os.nice(0)] * 3 + [min(19, os.nice(0) + 5)]
