"""The second person for a release, and the alert when nobody releases."""

import pytest

from bank_support import CYCLE, OPERATOR, bai2
from releasing import CONTROLLED, CUT_OFF, MONDAY, NEXT_CYCLE, NEXT_RECEIPT, PAYDAY, ready
from support import wattfall


@pytest.fixture
def market(tmp_path):
    market = ready(tmp_path, settings=f"{CONTROLLED}release_approval = true", invoices=CYCLE + NEXT_CYCLE)
    return market.put("7.bai", bai2(PAYDAY, NEXT_RECEIPT))


def batch(market):
    [subject] = market.lines("release-holds", "subject", kind="approval")
    return subject


def test_a_release_waits_for_two_people_and_so_does_the_next(market):
    [hold] = market.holds()
    assert (hold.code, hold.file) == ("approval", batch(market)) and "2 instructions for $1,000.00" in hold.cause
    market.add_table(
        f"decision_id time action subject reason entered_by\nD0 {CUT_OFF} approve_release {batch(market)} due desk-1"
    )
    assert market.play_to(CUT_OFF).held() == [("approval", hold.file)]
    market.add_table(f"decision_id time approved_by verdict\nD0 {CUT_OFF} desk-2 approve")
    assert market.play(PAYDAY).sent() == ["700.00", "300.00"]
    [hold] = market.play(MONDAY).holds()
    assert hold.code == "approval" and "1 instruction for $40.00" in hold.cause


@pytest.mark.parametrize("change", ["a payout", "an account"])
def test_an_approval_serves_only_for_what_was_ready(tmp_path, change):
    market = ready(tmp_path, settings=f"{OPERATOR}[controls]\nrelease_approval = true", invoices=CYCLE + NEXT_CYCLE)
    approved = batch(market.put("7.bai", bai2(PAYDAY, NEXT_RECEIPT)))
    assert market.decide(CUT_OFF, "approve_release", approved).play(PAYDAY).rows("release-holds") == []
    market.play(MONDAY) if change == "a payout" else market.register(C="99999999").play(PAYDAY)
    assert market.held() == [("approval", batch(market))] and batch(market) != approved
    assert market.decide(PAYDAY, "approve_release", approved).play(MONDAY).last_decision() == "batch_changed"


def test_payouts_that_nobody_releases_raise_an_alert_two_hours_before_their_deadline(tmp_path):
    market = ready(tmp_path)
    assert market.play_to(f"{PAYDAY}T14:59").alerts() == []
    assert market.play_to(f"{PAYDAY}T15:00").alerts() == ["payouts_unreleased payouts"]
    assert f"due by 17:00 on {PAYDAY}" in market.rows("alerts", kind="payouts_unreleased")[0]["text"]
    assert market.sent() and market.alerts() == []


def test_a_script_that_runs_init_run_and_release_pays(tmp_path):
    store = "--store", tmp_path / "store"
    wattfall("init", tmp_path / "market")
    wattfall("run", tmp_path / "market", "--until", "2025-02-26 13:00", *store)
    assert "Released 2 instructions for $700,000.00" in wattfall("release", "--out", tmp_path / "out", *store).stdout
