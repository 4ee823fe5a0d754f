"""The live clock. Nothing here depends on the day, the hour or the machine's speed."""

import json
import sys
from datetime import UTC, datetime, timedelta

import pytest

from clusters import eventually, market_on
from support import Market
from upstream import letters, records, report, rows, send
from wattfall_core.times import DAY, at, day_of, local

# Intake with its wall clock set forward, so that it reads argv[1] when it first looks.
SET_FORWARD = """
import datetime, functools, sys
from wattfall.cli import main
from wattfall_runtime.kafka import intake as intake_loop

start = datetime.datetime.fromisoformat(sys.argv.pop(1))
ahead = functools.cache(lambda: start - datetime.datetime.now(datetime.UTC))

class Forward(datetime.datetime):
    now = staticmethod(lambda zone: ahead() + datetime.datetime.now(zone))

intake_loop.datetime = Forward
main()
"""


@pytest.fixture(scope="module")
def market(servers, tmp_path_factory):
    """Opened with only rules and participants."""
    home = tmp_path_factory.mktemp("live")
    with market_on(servers, home / "services") as cluster:
        cluster.settings["WATTFALL_CLOCK"] = "live"
        cluster.start_all()
        cluster.opened = datetime.now(UTC)
        cluster.wattfall("run", Market(home).folder, "--until", "2099-12-31")
        yield cluster


def published(cluster, kind):
    """Each such event of intake, with the time at which it was sent."""
    found = ((json.loads(it.value), it.timestamp) for it in records(cluster, cluster.topics.events["intake"]))
    return [
        event | {"sent": datetime.fromtimestamp((stamp + 1) / 1000, UTC)}
        for event, stamp in found
        if event["type"] == f"wattfall.{kind}.v1"
    ]


def test_the_market_starts_today_and_runs_no_job_early(market):
    jobs = eventually(lambda: published(market, "JobDue"))
    assert jobs[0]["data"]["job"] == "day_start"
    assert jobs[0]["time"] in {local(at(day_of(it))) for it in (market.opened, datetime.now(UTC))}
    assert all(datetime.fromisoformat(it["time"]) <= it["sent"] for it in jobs)


def test_a_receipt_is_taken_when_its_time_has_come(market):
    now = datetime.now(UTC).replace(microsecond=0)
    times = {"NOW": now, "SOON": now + timedelta(seconds=3), "LATER": now + 30 * DAY}
    send(market, "receipts", *(rows("receipts", f"{name} {local(time)} A 5")[0] for name, time in times.items()))
    eventually(lambda: [it["receipt_id"] for it in report(market, "receipts")] == ["NOW", "SOON"])
    eventually(lambda: [it["key"] for it in report(market, "waiting")] == ["LATER"])
    taken = eventually(lambda: published(market, "ReceiptReported")[1:])
    assert taken[0]["sent"] >= times["SOON"]


def test_the_clock_cannot_be_driven(market):
    place = send(market, "clock", {"until": "2099-01-01"})
    assert letters(market)[place]["reasons"] == [f"{place}: is for the driven clock, and this one is live"]


def test_missed_jobs_are_made_up_and_midnight_comes_by_itself(market):
    """Five days hold a business day. A receipt that was sent while intake was down still acts at its own time."""
    today = day_of(datetime.now(UTC))
    midnight, paid = at(today + 6 * DAY), at(today + 3 * DAY) + timedelta(hours=12)
    market.processes.stop("intake")
    send(market, "receipts", rows("receipts", f"MEANWHILE {local(paid)} B 7"), wait=False)
    start = (midnight - timedelta(seconds=3)).isoformat()
    market.processes.start("intake", [sys.executable, "-c", SET_FORWARD, start, "service", "intake"], market.settings)
    eventually(lambda: published(market, "JobDue")[-1]["time"] == local(midnight))
    jobs = {(it["data"]["job"], it["time"][11:16]) for it in published(market, "JobDue")}
    assert {("day_start", "00:00"), ("due", "17:00")} <= jobs
    assert published(market, "ReceiptReported")[-1]["time"] == local(paid)
    assert "Head hash" in market.wattfall("audit")
