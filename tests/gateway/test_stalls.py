"""When a cluster's gateway says that intake holds the market up. tests/browser stops a real service."""

import time
from datetime import UTC, timedelta
from types import SimpleNamespace

import pytest

from wattfall_core.timetable import next_job
from wattfall_gateway.backends import cluster
from wattfall_runtime.kafka.health import Health
from wattfall_runtime.kafka.settings import Settings
from wattfall_runtime.past import services_as_of
from wattfall_runtime.sqlite.database import reading
from wattfall_runtime.sqlite.journal import SqliteJournal

WAITING = "The market is waiting for intake, which is down or busy."


@pytest.mark.parametrize(
    ("clock", "seconds_late", "seconds_still", "said"),
    [("live", 60, 600, WAITING), ("live", 5, 600, ""), ("live", 60, 0, ""), ("driven", 60, 600, "")],
)
async def test_a_job_that_nobody_begins_names_intake(played, monkeypatch, clock, seconds_late, seconds_still, said):
    with reading(played) as connection:
        chain, workers = await services_as_of(SqliteJournal(connection), ["intake"])
    market = workers["intake"].service.market
    wall = (next_job(market)[0] + timedelta(seconds=seconds_late)).astimezone(UTC)
    monkeypatch.setattr(cluster, "datetime", SimpleNamespace(now=lambda _: wall))
    client = cluster.IntakeClient(Settings(clock=clock), Health("gateway"))
    client._copy = cluster._IntakeCopy(None, workers["intake"], chain)
    client._copy.awaited = chain.next_place, time.monotonic() - seconds_still
    assert client.stall() == said
