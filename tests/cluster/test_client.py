"""The manual's client, run as the manual says."""

import ast
import subprocess
import sys

import pytest

from upstream import DOCS, blocks, letters

CLIENT = DOCS / "examples" / "client.py"
TUTORIAL = "tutorials/engineer.md"


def test_it_imports_nothing_of_wattfall():
    nodes = list(ast.walk(ast.parse(CLIENT.read_text())))
    imported = {it.module for it in nodes if isinstance(it, ast.ImportFrom)}
    imported |= {name.name for it in nodes if isinstance(it, ast.Import) for name in it.names}
    assert imported - sys.stdlib_module_names == {"aiokafka"}


@pytest.mark.slow
def test_it_reads_the_short_pay_the_refunds_and_the_exposure(cluster):
    ((_, commands),) = blocks("sh client", TUTORIAL)
    (opening,) = [line.split()[1:] for line in commands.splitlines() if line.startswith("wattfall run")]
    cluster.start_all()
    cluster.wattfall(*(DOCS.parent / it if it.startswith("docs/") else it for it in opening))

    def output():
        command = [sys.executable, CLIENT, cluster.reach.kafka, cluster.market]
        done = subprocess.run(command, capture_output=True, text=True, timeout=240)
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout

    # Security covers $150,000. April's 352 peak hours bring $140,800, split 40:60 among sellers and 70:30 by load.
    lines = (first := output()).splitlines()
    assert lines[0] == "Short-pay: BRAMBLE_Q left 400000.00 of D-1 unpaid at 2025-02-25T17:00:00-06:00"
    assert [line.split()[1:4] for line in lines if line.startswith("Refund")] == [
        ["CLOVER_Q", "bears", "98560.00"],
        ["DUNLIN_Q", "bears", "42240.00"],
        ["FENNEL_Q", "receives", "56320.00"],
        ["GANNET_Q", "receives", "84480.00"],
    ]
    assert "Exposure: BRAMBLE 250000.00 against security of 0.00: default" in lines
    ((_, shown),) = blocks("text client", TUTORIAL)
    assert first.startswith(shown)
    assert output() == first
    assert letters(cluster) == {}
