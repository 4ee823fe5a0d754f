"""The market that `wattfall init` writes, and the commands that it suggests."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from codes import faults_of_command
from wattfall import starter
from wattfall_intake.folder.reading import read_market

ENVIRONMENT = {name: it for name, it in os.environ.items() if not name.startswith("WATTFALL_")}
ENVIRONMENT["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.defpath])


def shell(line: str, cwd: Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        line, shell=True, cwd=cwd, env=ENVIRONMENT, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )


def test_the_suggested_commands_show_a_short_pay_refunded_and_audited(tmp_path):
    suggested = re.findall(r"^  (wattfall .*)", shell("wattfall init 'my market'", tmp_path).stdout, re.MULTILINE)
    shown = {}
    for line in suggested:
        done = shell(line, tmp_path)
        assert (done.returncode, done.stderr) == (0, ""), line
        shown[line.removeprefix("wattfall ").partition(" --")[0]] = done.stdout
    assert "83333.33" in shown["report claims"] and "166666.67" in shown["report claims"]
    assert all(it in shown["report forecast"] for it in ("card_refund", "uplift"))
    assert all(it in shown["report payouts"] for it in ("card_refund", "balancing_refund", "uplift"))
    assert "Head hash" in shown["audit"]

    def report(name: str) -> list[str]:
        return shell(f"wattfall report {name} --format csv --store 'my market/store'", tmp_path).stdout.splitlines()[1:]

    assert [line.split(",")[-1] for line in report("claims")] == ["0.00", "0.00"]
    others = [line.split(",")[3] for line in report("alerts") if line.split(",")[2] != "credit"]
    assert others == ["payouts_unreleased"]  # credit's are of BRAMBLE's calls, and the missing prices
    assert report("operator") == ["Prairie Grid,Example Bank,110000000,000123456789"]
    assert {line.split(",")[5] for line in report("instructions")} >= {"0004", "0005"}


def test_the_settings_that_are_commented_out_work(tmp_path):
    starter.write(tmp_path)
    settings = tmp_path / "market.toml"
    text, count = re.subn(r"^# (?!include)(\w+ = )", r"\1", settings.read_text(), flags=re.MULTILINE)
    settings.write_text(text)
    assert count >= 6 and read_market(tmp_path)


@pytest.mark.parametrize("existing", ["mine", "mine/market.toml", "mine/notes.txt"])
def test_nothing_is_overwritten(tmp_path, existing):
    own = tmp_path / existing
    own.parent.mkdir(exist_ok=True)
    own.write_text("mine")
    done = shell("wattfall init mine", tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert faults_of_command("init", tmp_path / "mine") == [("bad_argument", str(tmp_path / "mine"), None, None)]
    assert [it for it in tmp_path.rglob("*") if it.is_file()] == [own] and own.read_text() == "mine"


def test_a_fresh_repository_counts_as_empty(tmp_path):
    (tmp_path / ".git").mkdir()
    assert "market.toml" in starter.write(tmp_path)
