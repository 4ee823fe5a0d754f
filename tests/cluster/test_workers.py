"""Valuation on workers: however many share the firms, and whichever dies, the books are those of a store."""

import asyncio
import json
import signal
from contextlib import contextmanager
from datetime import date

import pytest

import faults
from bidders import Auction, buy
from clusters import eventually, market_on
from instances import SERVICES, VALUERS
from support import prices
from upstream import report
from wattfall_runtime.kafka.clients import producing


@contextmanager
def with_workers(servers, home, count, **settings):
    with market_on(servers, home / "services", **settings) as cluster:
        cluster.settings["WATTFALL_VALUATION_WORKERS"] = "true"
        cluster.start(*SERVICES, *VALUERS[:count])
        faults.share_among(cluster, *VALUERS[:count])
        yield faults.Trial(cluster, faults.busy_market(home, date(2025, 3, 31)))


def test_two_workers_and_then_one_that_takes_over_in_mid_turn(servers, tmp_path):
    with with_workers(servers, tmp_path, 2) as trial:
        trial.begin(4)
        trial.finish()
        assert any(it["fceobl"] != "0.00" for it in trial.market.rows("exposure"))
        faults.kill_worker_in_mid_turn(trial, "valuation-2", 2)
        trial.finish()
        assert trial.cluster.metric("valuation", "partitions") == 12


@pytest.mark.slow
def test_one_worker_then_four_then_credit_restarts_and_its_standby_takes_over(servers, tmp_path):
    async def send_junk():
        async with producing(cluster.reach) as producer:
            for value in (b"junk", b"[1]\n", None):
                await producer.send_and_wait(cluster.topics.questions["valuation"], value, b"key", partition=3)

    with with_workers(servers, tmp_path, 1) as trial:
        cluster = trial.cluster
        trial.begin(5)
        asyncio.run(send_junk())
        trial.finish()
        faults.share_among(cluster, *VALUERS)
        trial.begin(22)
        faults.kill(trial, "credit")
        trial.finish()
        faults.kill_worker_in_mid_turn(trial, "valuation-3", 3)
        trial.finish()
        cluster.start("credit-2")
        trial.begin(7)
        faults.freeze(trial, "credit")
        trial.finish()


@pytest.mark.slow
def test_credit_waits_for_a_worker_and_says_so_and_can_then_do_without(servers, tmp_path):
    with with_workers(servers, tmp_path, 1) as trial:
        cluster = trial.cluster
        trial.begin(3)
        trial.finish()
        assert cluster.processes.stop("valuation") == {"valuation": 0}
        trial.begin(3, entries=1)
        eventually(lambda: cluster.metric("credit", "waiting_for_workers"))
        assert "no valuation worker has replied" in json.loads(cluster.get("credit", "/readyz"))["problem"]
        assert any(it["event"] == "waiting for workers" for it in cluster.log("credit"))
        cluster.start("valuation")
        trial.finish()
        assert not cluster.metric("credit", "waiting_for_workers")

        cluster.processes.stop("valuation", "credit", by=signal.SIGKILL)
        del cluster.settings["WATTFALL_VALUATION_WORKERS"]
        cluster.start("credit")
        trial.begin(3)
        trial.finish()


@pytest.mark.slow
def test_an_auction_is_held_while_no_worker_is_alive_and_is_then_screened_by_one(servers, tmp_path):
    history = prices("2025-05-01", "2025-06-09", WEST=30, NORTH=27)
    market = Auction(tmp_path / "home", 'rulebook = "ercot-2026"', prices=history).bid(buy("AC", 10, 5))
    market.add_table("counter_party represents commenced\nALDER neither 2024-01-01")
    with with_workers(servers, tmp_path, 1, patience=2) as trial:
        cluster = trial.cluster
        cluster.wattfall("run", market.folder, "--until", "2025-06-11")
        assert cluster.report("bid-screening") == market.play("2025-06-11").rows("bid-screening") != []
        cluster.processes.stop("valuation")
        assert "The reports of credit" in cluster.wattfall("run", market.folder, "--until", "2025-06-12")
        assert [it["subject"] for it in report(cluster, "alerts", kind="service_absent", state="open")] == ["credit"]
        cluster.start("valuation")
        eventually(lambda: [it["state"] for it in report(cluster, "bids")] == ["won"])
        eventually(lambda: not report(cluster, "alerts", kind="service_absent", state="open"))
        cluster.wattfall("audit")
