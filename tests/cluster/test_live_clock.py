"""The live clock. Nothing here depends on the day, the hour or the machine's speed."""

import asyncio
import json
import sys
from datetime import UTC, datetime, time, timedelta

import pytest

from bidders import buy, portfolio_xml
from clusters import eventually, market_on
from support import Market
from upstream import letters, producer, records, report, rows, send
from wattfall_core.calendars import Calendar
from wattfall_core.rulebooks import adopt
from wattfall_core.times import DAY, add_months, at, day_of, first_day, last_day, local, month_of
from wattfall_runtime.kafka.feeding import send_to_feed
from wattfall_runtime.kafka.records import upstream_request
from wattfall_runtime.requests import Request

# Intake with its wall clock set forward, so that it reads argv[1] when it first looks. The broker's clock seems
# to it to be argv[2] milliseconds ahead.
SET_FORWARD = """
import datetime, functools, sys
from wattfall.cli import main
from wattfall_runtime.kafka import intake as intake_loop

start = datetime.datetime.fromisoformat(sys.argv.pop(1))
intake_loop._EPOCH += datetime.timedelta(milliseconds=int(sys.argv.pop(1)))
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


def bid_around_a_close(cluster, today):
    """Announce an auction, and send it bids on their topic and, as the API does, on the feed.

    Gives the shift of the broker's clock that puts the close just after the bids of AC, BC and CC were appended.
    """
    rules, month = adopt("test"), add_months(month_of(today), 2)
    day = Calendar(rules.bank_holidays, rules.business_holidays).business_days_after(today, 1)
    close, term = at(day, time(17)), f"PeakWD {first_day(month)} {last_day(month)}"
    notice = {"auction_id": "LIVE", "kind": "monthly", "first_month": month, "last_month": month, "network": "GRID"}
    dates = {"bids_open": str(today), "bids_close": str(day)}
    send(cluster, "auction_notices", notice | dates | {"capacity_percent": 100}, wait=False)

    def portfolio(holder):
        return portfolio_xml(buy(holder, 1, 1, term=term), auction="LIVE").encode()

    async def through_the_api(holder):
        inputs = upstream_request("bids", portfolio(holder), f"api:{holder}/bids").inputs
        await send_to_feed(cluster.reach, Request(inputs, until=at(today)))

    async def sent():
        async with producer(cluster) as sender:
            await sender.send_and_wait(cluster.topics.inputs["bids"], portfolio("AC"), timestamp_ms=4 * 10**12)
            await through_the_api("BC")
            await through_the_api("CC")
            await asyncio.sleep(0.01)
            await sender.send_and_wait(cluster.topics.inputs["bids"], portfolio("EC"), timestamp_ms=1)
            await through_the_api("HC")

    asyncio.run(sent())
    return int(close.timestamp()) * 1000 - records(cluster, cluster.topics.feed)[-2].timestamp


def test_missed_jobs_are_made_up_and_midnight_comes_by_itself(market):
    """Five days hold a business day. A receipt that was sent while intake was down still acts at its own time.

    A bid is late by when the broker appended it, whatever its sender says.
    """
    today = day_of(datetime.now(UTC))
    midnight, paid = at(today + 6 * DAY), at(today + 3 * DAY) + timedelta(hours=12)
    market.processes.stop("intake")
    send(market, "receipts", rows("receipts", f"MEANWHILE {local(paid)} B 7"), wait=False)
    clocks = (midnight - timedelta(seconds=3)).isoformat(), str(bid_around_a_close(market, today))
    market.processes.start("intake", [sys.executable, "-c", SET_FORWARD, *clocks, "service", "intake"], market.settings)
    eventually(lambda: published(market, "JobDue")[-1]["time"] == local(midnight))
    jobs = {(it["data"]["job"], it["time"][11:16]) for it in published(market, "JobDue")}
    assert {("day_start", "00:00"), ("due", "17:00")} <= jobs
    assert published(market, "ReceiptReported")[-1]["time"] == local(paid)
    eventually(lambda: len(report(market, "bids")) == 5)
    assert [f"{it['participant_id']} {it['reason'] or it['state']}" for it in report(market, "bids")] == [
        *("AC standing", "BC standing", "CC standing", "EC bid_window", "HC bid_window"),
    ]
    assert "Head hash" in market.wattfall("audit")
