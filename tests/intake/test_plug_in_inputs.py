"""Intake treats the input of a service from outside as it does the others, though it has never heard of it."""

import os
import subprocess
import sys
from pathlib import Path
from unittest.mock import patch

from tests.intake.folder.test_validation import checked
from tests.intake.test_withdrawals import DECISIONS, answer, send, withdraw

import plug_in
from folders import Folder, faults, faults_of
from support import Market


def complaint(complaint_id, day, participant_id="A"):
    return {"complaint_id": complaint_id, "date": day, "participant_id": participant_id, "amount": "7"}


def waits_and_is_withdrawn(market):
    send(market, "complaints", [complaint("C1", "2025-02-24"), complaint("C2", "2025-02-24")])
    assert market.lines("waiting", "key waits_for amount") == ["C1 its time 7.00", "C2 its time 7.00"]
    reused = faults_of(send, market, "complaints", complaint("C1", "2025-02-25"), offset=1)
    assert reused == [("id_reused", "in.complaints@1", 1, "complaint_id")]
    assert (withdraw(market, "C2", approved_by=""), answer(market)) == ("waiting", ["carried_out"])
    assert (market.play("2025-02-24").lines("complaints", "complaint_id"), market.rows("waiting")) == (["C1"], [])


def is_held_and_retried(market):
    market.add_table("complaint_id date participant_id amount\nC3 2025-02-25 A 7").add(receipts="W 2025-02-26 A 5")
    with patch("complaints.service.Complaints.decide", side_effect=ValueError("a bug")):
        market.play("2025-02-26")
    assert market.lines("alerts", "subject", kind="turn_failed", state="open") == ["ComplaintFiled C3"]
    assert (market.lines("waiting", "key"), market.total("receipts")) == (["C3"], 5)
    market.add_table(f"{DECISIONS}\nX2 2025-02-27T09:00 retry complaints Mended Ann").play("2025-02-27")
    assert (market.lines("complaints", "complaint_id"), market.rows("waiting")) == (["C1", "C3"], [])


def is_validated(market):
    files = {
        "more.csv": "participant_id,name,role,counter_party\nNEW,New,trader,NEWCO\n",
        "c.csv": "complaint_id,date,participant_id,amount\nC4,2025-03-03,NEW,1\nC5,2025-03-03,NOBODY,1\n",
    }
    verdict = checked(Folder(market.folder), files, market.store)
    assert faults(verdict.problems) == [
        ("unknown_name", "c.csv", 3, "participant_id"),
        ("bad_value", "more.csv", 2, "role"),
    ]
    assert verdict.stock["complaints"].rows == 3


def test_it_waits_is_withdrawn_held_retried_and_validated(tmp_path):
    """In a process of its own, since this one has loaded its services already."""
    path = os.pathsep.join([plug_in.install(tmp_path / "site-packages"), *sys.path, str(Path(__file__).parents[2])])
    command = [sys.executable, "-P", __file__, tmp_path]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


if __name__ == "__main__":
    books = Market(Path(sys.argv[1]), security="2025-02-20 ALDER cash 1").play("2025-02-20")
    for step in (waits_and_is_withdrawn, is_held_and_retried, is_validated):
        step(books)
