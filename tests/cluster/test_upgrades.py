"""Services are upgraded and added one at a time, while the others run on unchanged."""

import asyncio
import json
import sys
from pathlib import Path

import pytest

import plug_in
from clusters import eventually
from forking import REAL
from instances import SERVICES, Instances
from serving import on_cluster, small_market
from upstream import advance, records, report, send
from wattfall_runtime.kafka.journal import kafka_journal

NEWER_UPLIFT = [sys.executable, str(Path(__file__).with_name("newer_uplift.py"))]


def restart(cluster, names, program, **settings):
    cluster.processes.stop(*(it for it in names if it in SERVICES))
    newer = Instances(cluster.processes, cluster.settings | settings, program)
    newer.start(*names)
    cluster.ports |= newer.ports


def lines_of(cluster, name):
    async def read():
        async with kafka_journal(cluster.reach) as journal:
            return [it async for entry in journal.read() for it in entry.lines if it.startswith(name)]

    return asyncio.run(read())


@pytest.mark.slow
def test_one_service_records_a_new_event_and_another_joins(cluster, tmp_path):
    market = small_market(tmp_path)
    cluster.start(*(it for it in SERVICES if it != "statements"))  # as the files of 0.1.0 deploy it
    cluster.wattfall("run", market.folder, "--until", "2025-02-20")
    assert on_cluster(cluster).client("operator").get("/market").json()["stale"] == ""
    cluster.start("statements")

    restart(cluster, ["uplift"], NEWER_UPLIFT)
    market.add(participants="A2 Alder qse ALDER")  # news, or the older uplift's word that it is idle would stand
    cluster.wattfall("run", market.folder, "--until", "2025-02-24")
    assert lines_of(cluster, b"ActivityReviewed") == [
        b'ActivityReviewed 1 {"day":"2025-02-%d"}' % it for it in (21, 24)
    ]

    # Intake must know a new input, and the gateway its route and report.
    restart(cluster, ["complaints", "intake", "gateway"], REAL, PYTHONPATH=plug_in.install(tmp_path / "site-packages"))
    send(cluster, "complaints", {"complaint_id": "C-1", "date": "2025-02-25", "participant_id": "A", "amount": "5"})
    advance(cluster, "2025-02-28T00:00:00-06:00")

    market.play("2025-02-27")
    for name in ("payouts", "trial-balance", "exposure"):
        assert report(cluster, name) == market.rows(name) != []
    [event] = eventually(lambda: records(cluster, f"{cluster.market}.events.complaints"))
    assert json.loads(event.value)["data"]["answer_by"] == "2025-03-07"
    alder = on_cluster(cluster).client("participant", "ALDER")
    assert eventually(lambda: alder.get("/reports/complaints").json()["rows"])[0]["amount"] == "5.00"
    for name in ("payments", "auctions", "statements", "balancing", "credit", "forecast"):
        assert (cluster.role(name), cluster.metric(name, "rebuilds_total")) == ("active", 0)

    # The older release cannot take uplift's place again, as it would not know what uplift has recorded.
    cluster.processes.stop("uplift")
    assert "ActivityReviewed version 1" in "".join(cluster.spawn("service", "uplift").communicate(timeout=120))
