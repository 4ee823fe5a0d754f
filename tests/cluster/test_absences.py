"""The market goes on without credit or the forecast, says so, and takes each back."""

import pytest

from bidders import Auction, buy
from clusters import eventually, market_on
from support import Books, wattfall
from upstream import report

INVOICES = "D1 dam 2025-06-03 A 100\nD2 dam 2025-06-03 B -100"


@pytest.fixture
def cluster(servers, tmp_path):
    with market_on(servers, tmp_path / "services", patience=2) as market:
        market.start_all()
        yield market


def open_alerts(cluster, kind):
    return [it["subject"] for it in report(cluster, "alerts", kind=kind, state="open")]


def imported(cluster, market, home):
    cluster.wattfall("export", home / "export.gz")
    assert wattfall("import", home / "export.gz", "--store", home / "copy").returncode == 0
    return Books(market.folder, home / "copy")


@pytest.mark.slow
def test_exposure_and_an_auction_go_on_without_the_forecast(cluster, tmp_path):
    market = Auction(tmp_path / "home", invoices=INVOICES).bid(buy("BC", 50, 3))
    cluster.wattfall("run", market.folder, "--until", "2025-06-02")
    cluster.processes.stop("forecast")
    said = cluster.wattfall("run", market.folder, "--until", "2025-06-12")
    assert "The figures of forecast are stale since 2025-06-03" in said
    market.play("2025-06-12")
    assert cluster.report("bids") == market.rows("bids") != []
    for ours, theirs in zip(cluster.report("exposure"), market.rows("exposure"), strict=True):
        assert ours == theirs | {"stale": "forecast since 2025-06-03T00:00:00-05:00"}
    assert open_alerts(cluster, "service_absent") == ["forecast"]

    # A store has every service, so books that are imported into one take the forecast back.
    copy = imported(cluster, market, tmp_path)
    assert copy.audit().head in cluster.wattfall("audit")
    assert copy.play("2025-06-13").rows("exposure") == market.play("2025-06-13").rows("exposure")

    cluster.start("forecast")
    eventually(lambda: not open_alerts(cluster, "service_absent"))
    eventually(lambda: {it["stale"] for it in report(cluster, "exposure")} == {""})


@pytest.mark.slow
def test_an_auction_waits_for_credit_while_payouts_are_made(cluster, tmp_path):
    invoices, wire = INVOICES.replace("06-03", "06-10"), "W1 2025-06-13T10:00 A 100 D1"
    market = Auction(tmp_path / "home", invoices=invoices, receipts=wire).bid(buy("BC", 50, 3))
    cluster.wattfall("run", market.folder, "--until", "2025-06-11")
    cluster.processes.stop("credit")
    assert "The reports of credit are behind" in cluster.wattfall("run", market.folder, "--until", "2025-06-16")
    assert cluster.report("payouts") == market.play("2025-06-16").rows("payouts") != []
    assert (open_alerts(cluster, "turn_failed"), open_alerts(cluster, "service_absent")) == (["auction"], ["credit"])
    assert cluster.report("auction-results") == []

    cluster.start("credit")
    eventually(lambda: report(cluster, "auction-results"))
    assert [it["state"] for it in cluster.report("bids")] == ["won"]
    eventually(lambda: not open_alerts(cluster, "turn_failed") + open_alerts(cluster, "service_absent"))
    cluster.wattfall("audit")
