"""A treasurer's commands on real Kafka and Redis give what they give on a store."""

import pytest

from bank_support import SETTLEMENT, BankMarket, bai2, line
from support import wattfall
from upstream import send

DUE, PAYDAY, FILE = "2025-03-06", "2025-03-07", "WF20250307R000001.xml"
WIRE = {"entry_id": "E1", "bank_account": SETTLEMENT, "booking_date": DUE, "amount": "600.00", "text": "INV-1001"}
WIRE |= {"party_account": "70001010"}


@pytest.mark.slow
def test_a_day_with_the_bank(cluster, tmp_path):
    market, out = BankMarket(tmp_path / "home"), tmp_path / "out"
    cluster.start_all()
    cluster.wattfall("run", market.folder, "--until", "2025-03-05")
    send(cluster, "bank_entries", WIRE, WIRE)
    cluster.wattfall("run", market.folder, "--until", DUE)
    market.put("6.bai", bai2(DUE, line(600, "INV-1001", "R1", "A"), line(400, "INV-1002", "R2", "B"), opening=0))
    assert "No problems" in cluster.wattfall("validate", market.folder)
    cluster.wattfall("run", market.folder, "--until", PAYDAY)
    assert sorted(it["outcome"] for it in cluster.report("bank-entries")) == ["receipt", "receipt", "repeat"]

    assert "Released 2 instructions for $1,000.00" in cluster.wattfall("release", "--out", out)
    assert "Nothing is ready" in cluster.wattfall("release", "--out", out)
    assert [it.name for it in out.iterdir()] == [FILE]
    cluster.wattfall("audit")

    market.play(PAYDAY).release()
    assert (out / FILE).read_bytes() == (market.out / FILE).read_bytes()
    for asked in ("invoice INV-1001 --format xml", "statement CEDAR --format csv", "calendar 2025 --kind card"):
        saved = tmp_path / "cluster", tmp_path / "store"
        cluster.wattfall(*asked.split(), "-o", saved[0])
        wattfall(*asked.split(), "-o", saved[1], "--store", market.store)
        assert saved[0].read_text() == saved[1].read_text() != ""
