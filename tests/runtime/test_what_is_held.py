"""A failure must not let a release, an auction or a return of security go wrong, nor leave anything held in silence."""

import pytest

from bidders import Auction, buy
from controlled import controlled, secure
from failing import failing, on_input, on_job
from releasing import PAYDAY, ready
from support import Market, wattfall
from treasury import decide
from wattfall_core.events.controls import CoverCheckDue
from wattfall_core.events.inputs.bank import ReleaseRequested, ReleaseWritten
from wattfall_runtime.worker import Worker

pytestmark = pytest.mark.failing_service
INVOICES = "D1 dam 2025-03-03 A 100\nD2 dam 2025-03-03 C -100"


def on(kind):
    return lambda news: any(isinstance(it, kind) for it in news)


@pytest.mark.parametrize("kind", [ReleaseRequested, ReleaseWritten])
def test_a_release_that_fails_hands_over_nothing_and_the_next_pays_once(tmp_path, kind):
    market = ready(tmp_path)
    with failing("payments", on(kind)), pytest.raises(OSError, match="ask again"):
        market.sent()
    assert (market.alerts(), list(market.out.glob("*.xml"))) == (["turn_failed release"], [])
    assert (market.sent(), market.sent(), market.alerts()) == (["700.00", "300.00"], [], [])


def test_a_retry_makes_no_release_that_nobody_waits_for(tmp_path):
    market = ready(tmp_path)
    with failing("payments", on(ReleaseRequested)), pytest.raises(OSError, match="ask again"):
        market.sent()
    decide(market, f"{PAYDAY}T14:00 retry payments").play(PAYDAY)
    assert (market.states(), market.alerts()) == (["ready", "ready"], ["payouts_unreleased payouts"])


def test_an_auction_waits_for_held_bids_and_takes_no_late_ones(tmp_path):
    market = Auction(tmp_path).bid(buy("AC", 70, 3), buy("BC", 50, 4))
    with failing("auctions", on_input("JUL25.BC.main")):
        assert market.play("2025-06-12").state() == "open"
    decide(market.bid(buy("CC", 50, 9), at="2025-06-13T08:00"), "2025-06-13T09:00 retry auctions").play("2025-06-13")
    assert market.outcomes() == ["AC part 50 3 margin", "BC won 50 3 price", "CC refused - - bid_window"]


def test_an_auction_whose_close_failed_takes_no_late_bids(tmp_path):
    market = Auction(tmp_path).bid(buy("AC", 70, 3))
    with failing("auctions", on_job("auction")):
        market.play("2025-06-12")
    decide(market.bid(buy("CC", 50, 9), at="2025-06-13T08:00"), "2025-06-13T09:00 retry auction").play("2025-06-13")
    assert market.outcomes() == ["AC won 70 0 price", "CC refused - - bid_window"]


def test_a_return_of_security_is_refused_when_its_check_is_withdrawn(tmp_path):
    market = secure(controlled(tmp_path), "IN 2025-03-03 KESTREL cash 1000", "OUT 2025-03-04 KESTREL cash -100")
    decide(market, "2025-03-04T12:00 return_security OUT", "2025-03-05T12:00 withdraw X1")
    with failing("credit", on(CoverCheckDue)):
        market.play("2025-03-05")
    assert market.lines("decisions", "state") == ["refused", "carried_out"]


def test_what_names_a_withdrawn_participant_has_an_alert_until_it_is_withdrawn_too(tmp_path):
    market = decide(Market(tmp_path, invoices=INVOICES), "2025-03-04T09:00 withdraw A")
    with failing("payments", on_input("A")):
        assert market.play("2025-03-04").alerts() == ["turn_failed A"]
    decide(market, "2025-03-05T09:00 withdraw dam-2025-03-03").play("2025-03-05")
    assert (market.alerts(), market.rows("waiting")) == ([], [])


def test_a_report_says_that_a_figure_is_stale(tmp_path):
    with failing("forecast", lambda news: True):
        market = Market(tmp_path, invoices=INVOICES).play("2025-03-03")
    assert "The figures of forecast are stale" in wattfall("report", "forecast", "--store", market.store).stderr


def test_many_failures_do_not_each_read_the_whole_run_again(tmp_path, monkeypatch):
    wires = "\n".join(f"W{it} 2025-03-04T10:00 A 1 D1" for it in range(20))
    market, read, first_turns = Market(tmp_path, invoices=INVOICES, receipts=wires), Worker.read, []

    def counted(worker, entry):
        if worker.service.name == "payments" and entry.place.position == (1, 0):
            first_turns.append(entry)
        read(worker, entry)

    monkeypatch.setattr(Worker, "read", counted)
    monkeypatch.setattr("wattfall_runtime.embedded._SECONDS_PER_COMMIT", 0)
    monkeypatch.setattr("wattfall_runtime.snapshots.DUE_BYTES", 50_000)
    with failing("payments", lambda news: any(getattr(it, "receipt_id", "") for it in news)):
        market.play("2025-03-04")
    assert (len(market.rows("waiting")), len(first_turns) < 6) == (20, True)
