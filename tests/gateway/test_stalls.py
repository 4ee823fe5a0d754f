"""When a cluster's gateway says that intake holds the market up. tests/browser stops a real service."""

import asyncio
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


async def test_an_intake_with_no_instance_is_named_until_it_is_back(played, monkeypatch):
    with reading(played) as connection:
        chain, workers = await services_as_of(SqliteJournal(connection), ["intake"])
    client = cluster.IntakeClient(Settings(clock="driven"), Health("gateway"))
    client._copy = cluster._IntakeCopy(None, workers["intake"], chain)
    place, long_ago = chain.next_place, time.monotonic() - 600
    client._copy.awaited = place, long_ago
    answers, said = [["intake"], [], ["intake"], [], OSError("no broker"), []], []

    async def running_services(_, among):
        assert among == ["intake"]
        said.append(client.stall())
        if not answers:
            following.cancel()
            await asyncio.Event().wait()
        if isinstance(answer := answers.pop(0), OSError):
            raise answer
        return answer

    monkeypatch.setattr(cluster, "running_services", running_services)
    monkeypatch.setattr(cluster, "LOOK_SECONDS", 0)
    following = asyncio.create_task(client.follow())  # it has not joined, so it opens no connection
    await asyncio.wait([following], timeout=30)
    assert said == ["", "", WAITING, "", WAITING, "", WAITING]
    client._copy.awaited = place._replace(turn=place.turn + 1), long_ago
    assert client.stall() == ""
