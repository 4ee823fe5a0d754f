"""A local cluster runs the services that a short-pay does not pass at a lower priority."""

import os
import sys
from pathlib import Path

from instances import Instances
from processes import Processes


def test_only_the_others_give_way(tmp_path):
    names, processes = ("intake", "payments-2", "credit", "forecast", "valuation-2"), Processes(tmp_path)
    own, lower = os.nice(0), min(19, os.nice(0) + 5)
    try:
        Instances(processes, {}, (sys.executable, "-c", "import time; time.sleep(60)")).start(*names, wait=False)
        assert [processes.find(it).nice() for it in names] == [own] * 3 + [lower] * 2
        if (session := Path(f"/proc/{processes.find('valuation-2').pid}/autogroup")).exists():
            assert session.read_text().split()[-1] == str(lower)
    finally:
        processes.stop(*names)
