"""The controls on real Kafka, and a return of security while credit is down."""

import pytest

from bank_support import ACCOUNTS
from clusters import eventually, market_on
from controlled import controlled, secure
from treasury import decide
from upstream import send

CEDAR = {"participant_id": "C", "name": "Cedar Energy LLC", "role": "qse", "counter_party": "CEDAR"}


@pytest.mark.slow
def test_other_money_moves_while_a_return_waits_for_credit(servers, tmp_path):
    market = controlled(tmp_path / "home", receipts="W1 2025-03-05T12:00 A 600\nW2 2025-03-06T10:00 B 400")
    secure(market, "IN 2025-03-03 KESTREL cash 1000", "OUT 2025-03-04 KESTREL cash -250")
    decide(market, "2025-03-05T12:00 return_security OUT")
    with market_on(servers, tmp_path / "services", patience=3) as cluster:
        cluster.start_all()
        cluster.wattfall("run", market.folder, "--until", "2025-03-04")
        send(cluster, "participants", CEDAR | {"routing_number": "021000021", "account_number": "99990001"})
        eventually(lambda: [it["changed_by"] for it in cluster.report("changes")] == ["in.participants"])

        cluster.processes.stop("credit")
        cluster.wattfall("run", market.folder, "--until", "2025-03-07")
        assert [(it["state"], it["approved_by"]) for it in cluster.report("decisions")] == [("waiting", "desk-2")]
        assert "Released 2 instructions for $1,000.00" in cluster.wattfall("release", "--out", tmp_path / "out")
        [file] = (tmp_path / "out").glob("*.xml")
        assert ACCOUNTS["C"] in file.read_text()

        cluster.start("credit")
        eventually(
            lambda: [it["amount"] for it in cluster.report("instructions") if it["state"] == "ready"] == ["250.00"]
        )
        cluster.wattfall("audit")
